//! HTTP/1.1 over bare sockets, so that tests control and see every byte.

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::assert_may_listen;

/// Only there so that a broken test ends.
pub const TEST_TIMEOUT: Duration = Duration::from_secs(60);

#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(result) = attempt() {
            return result;
        }
        assert!(start.elapsed() < TEST_TIMEOUT, "waited in vain for {what}");
        std::thread::sleep(
            (start.elapsed() / 4).clamp(Duration::from_millis(1), Duration::from_millis(200)),
        );
    }
}

/// Waits until `condition` holds, and fails the test if it never does.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    eventually(what, || condition().then_some(()));
}

pub const FORM: &str = "application/x-www-form-urlencoded";

/// A request or a response.
#[derive(Debug, Clone, Default)]
pub struct Http {
    pub head: String,
    pub body: Vec<u8>,
}

impl Http {
    pub fn request(method: &str, target: &str) -> Self {
        Self {
            head: format!("{method} {target} HTTP/1.1\r\nHost: sp.example.com\r\n"),
            body: Vec::new(),
        }
    }

    /// An answer with this status, and with no body yet.
    pub fn answer(status: u16) -> Self {
        Self { head: format!("HTTP/1.1 {status} Answer\r\n"), body: Vec::new() }
    }

    pub fn get(target: &str) -> Self {
        Self::request("GET", target)
    }

    pub fn post(target: &str, form: impl Into<Vec<u8>>) -> Self {
        Self::request("POST", target).with_body(FORM, form)
    }

    pub fn with_body(self, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        let body = body.into();
        let Self { head, .. } =
            self.with("Content-Type", content_type).with("Content-Length", &body.len().to_string());
        Self { head, body }
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.head += &format!("{name}: {value}\r\n");
        self
    }

    pub fn for_host(self, host: &str) -> Self {
        Self { head: self.head.replace("Host: sp.example.com", &format!("Host: {host}")), ..self }
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        let mut fields = self.head.lines().filter_map(|line| line.split_once(':'));
        let (_, value) = fields.find(|(field, _)| field.eq_ignore_ascii_case(name))?;
        Some(value.strip_prefix(' ').unwrap_or(value))
    }

    /// A request's target, or a response's status.
    pub fn target(&self) -> &str {
        self.head.split(' ').nth(1).unwrap()
    }

    pub fn status(&self) -> u16 {
        self.target().parse().unwrap()
    }

    /// False if the sender was cut off in mid-body.
    pub fn is_whole(&self) -> bool {
        self.header("Content-Length") == Some(&self.body.len().to_string())
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    /// A parameter of the form body or the query.
    pub fn field(&self, name: &str) -> Option<String> {
        let query = self.target().split_once('?').unwrap_or_default().1;
        let mut pairs =
            form_urlencoded::parse(&self.body).chain(form_urlencoded::parse(query.as_bytes()));
        pairs.find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
    }

    pub fn write_to(&self, stream: &mut impl Write) {
        // The peer may answer and close before it has read it all.
        stream.write_all(&[self.head.as_bytes(), b"\r\n", &self.body].concat()).ok();
    }

    pub fn read_head(reader: &mut impl BufRead) -> Option<Self> {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            reader.read_line(&mut head).ok().filter(|&length| length > 0)?;
        }
        head.truncate(head.len() - 2);
        Some(Self { head, body: Vec::new() })
    }

    pub fn read(reader: &mut impl BufRead) -> Option<Self> {
        let mut message = Self::read_head(reader)?;
        if message.header("Transfer-Encoding").is_some() {
            while let chunk @ [_, ..] = read_chunk(reader)?.as_slice() {
                message.body.extend(chunk);
            }
        } else {
            let length =
                message.header("Content-Length").map_or(0, |length| length.parse().unwrap());
            reader.take(length).read_to_end(&mut message.body).ok()?;
        }
        Some(message)
    }

    pub fn send_to(&self, address: SocketAddr) -> Self {
        let mut connection = connect(address);
        self.write_to(connection.get_mut());
        Self::read(&mut connection).expect("no answer")
    }
}

/// Frames these bytes as one chunk. An empty one ends the body.
pub fn chunk(bytes: &[u8]) -> Vec<u8> {
    [format!("{:x}\r\n", bytes.len()).as_bytes(), bytes, b"\r\n"].concat()
}

/// Frames a whole body as chunks of this size, and ends it.
pub fn chunked(body: &[u8], size: usize) -> Vec<u8> {
    body.chunks(size).chain([&[][..]]).flat_map(chunk).collect()
}

pub fn read_chunk(reader: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut size = String::new();
    reader.read_line(&mut size).ok()?;
    let mut chunk = vec![0; usize::from_str_radix(size.trim(), 16).ok()? + 2];
    reader.read_exact(&mut chunk).ok()?;
    chunk.truncate(chunk.len() - 2);
    Some(chunk)
}

pub fn buffered(stream: TcpStream) -> BufReader<TcpStream> {
    stream.set_read_timeout(Some(TEST_TIMEOUT)).unwrap();
    stream.set_nodelay(true).unwrap();
    BufReader::new(stream)
}

pub fn connect(address: SocketAddr) -> BufReader<TcpStream> {
    assert_may_listen();
    buffered(TcpStream::connect(address).unwrap())
}

/// Returns whether the peer has yet to close the connection. It does not wait.
///
/// Whatever the peer sent must have been read, because unread bytes hide the end of the stream.
pub fn is_open(connection: &BufReader<TcpStream>) -> bool {
    let stream = connection.get_ref();
    stream.set_nonblocking(true).unwrap();
    let peeked = stream.peek(&mut [0]);
    stream.set_nonblocking(false).unwrap();
    match peeked {
        Ok(length) => length > 0,
        Err(error) => error.kind() == ErrorKind::WouldBlock,
    }
}

/// Waits for the next connection to `listener`, and fails the test if none comes.
#[track_caller]
pub fn accept(listener: &TcpListener) -> BufReader<TcpStream> {
    listener.set_nonblocking(true).unwrap();
    let (stream, _) = eventually("a connection", || listener.accept().ok());
    listener.set_nonblocking(false).unwrap();
    buffered(stream)
}

pub fn listen() -> (TcpListener, SocketAddr) {
    assert_may_listen();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

/// A free port that stays free while nothing listens, being below those that the kernel hands out.
pub fn free_port() -> u16 {
    static NEXT: AtomicU16 = AtomicU16::new(28_000);
    assert_may_listen();
    let mut candidates = std::iter::repeat_with(|| NEXT.fetch_add(1, Ordering::Relaxed));
    candidates.find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok()).unwrap()
}

/// A server that keeps the requests it gets.
pub struct Recorder {
    pub address: SocketAddr,
    requests: Arc<Mutex<Vec<Http>>>,
}

impl Recorder {
    pub fn start() -> Self {
        Self::start_at(([127, 0, 0, 1], 0).into())
    }

    pub fn start_at(address: SocketAddr) -> Self {
        assert_may_listen();
        let answer = Http::answer(200).with_body("text/plain", "the SP");
        Self::answering(TcpListener::bind(address).unwrap(), move |_| answer.clone())
    }

    /// Passes each request on, as a tap on the wire.
    pub fn relaying(listener: TcpListener, to: SocketAddr) -> Self {
        Self::answering(listener, move |request| {
            let mut answer = request.send_to(to);
            if answer.header("Transfer-Encoding").is_some() {
                let length = format!("Content-Length: {}", answer.body.len());
                answer.head = regex::Regex::new("(?i)Transfer-Encoding: chunked")
                    .unwrap()
                    .replace(&answer.head, length)
                    .into();
            }
            answer
        })
    }

    pub fn answering(
        listener: TcpListener,
        answer: impl Fn(&Http) -> Http + Clone + Send + 'static,
    ) -> Self {
        let recorder = Self { address: listener.local_addr().unwrap(), requests: Arc::default() };
        let requests = Arc::clone(&recorder.requests);
        std::thread::spawn(move || {
            for mut connection in listener.incoming().flatten().map(buffered) {
                let requests = Arc::clone(&requests);
                let answer = answer.clone();
                std::thread::spawn(move || {
                    while let Some(request) = Http::read(&mut connection) {
                        requests.lock().unwrap().push(request.clone());
                        let answer = answer(&request);
                        answer.write_to(connection.get_mut());
                        if answer.header("Connection") == Some("close") {
                            break;
                        }
                    }
                });
            }
        });
        recorder
    }

    /// The requests since the last call.
    pub fn take(&self) -> Vec<Http> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }

    #[track_caller]
    pub fn only(&self) -> Http {
        let [request] = self.take().try_into().expect("exactly one request");
        request
    }
}
