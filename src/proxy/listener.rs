//! Accepts connections, with or without TLS, in HTTP/1.1 or HTTP/2. None can stay for ever, and
//! beyond a number they are turned away.

use std::convert::Infallible;
use std::net::{IpAddr, SocketAddr};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use hyper::body::Incoming;
use hyper::header::{CONNECTION, HeaderValue};
use hyper::service::service_fn;
use hyper::{Request, Response, Version};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto;
use openssl::ssl::SslAcceptor;
use prometheus_client::metrics::counter::Counter;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::activity::{Activity, Streams};
use super::body::Body;
use super::{handshake, page};
use crate::config::Timeouts;

/// Accepting fails when file descriptors run out; they come back as connections end.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(500);
/// So many connections beyond the limit are kept for a moment, to be told 503. Any more are closed.
const OVERFLOW: usize = 256;
const OVERFLOW_TIMEOUT: Duration = Duration::from_secs(2);
const GRACE: Duration = Duration::from_secs(1);
const MOST_STREAMS: u32 = 100;

/// Asked for at each connection, so that a reload applies to the next.
pub struct Rules {
    pub tls: Option<SslAcceptor>,
    pub timeouts: Timeouts,
    pub most_connections: usize,
    pub shed: Counter,
}

/// Ends a server gently.
#[derive(Clone, Default)]
pub struct Shutdown {
    pub begun: CancellationToken,
    /// What is worth waiting for.
    pub tasks: TaskTracker,
}

/// The connection that a request came on.
pub struct Peer {
    pub address: IpAddr,
    /// The address, written out once for all its requests.
    pub header_value: HeaderValue,
    pub has_tls: bool,
    /// The connection counts as open for as long as anyone holds this.
    _place: Arc<()>,
}

pub async fn listen(address: SocketAddr) -> Result<TcpListener, String> {
    TcpListener::bind(address).await.map_err(|error| format!("cannot listen on {address}: {error}"))
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            tls: None,
            timeouts: Timeouts::default(),
            most_connections: 256,
            shed: Counter::default(),
        }
    }
}

/// Returns, and closes the listener, once `shutdown` has begun. `handle` must end by itself.
pub async fn accept<H, F>(
    listener: TcpListener,
    shutdown: Shutdown,
    rules: impl Fn() -> Rules,
    handle: H,
) where
    H: Fn(Request<Body>, Arc<Peer>) -> F + Clone + Send + Sync + 'static,
    F: Future<Output = Response<Body>> + Send + 'static,
{
    let places = Arc::new(());
    while let Some(accepted) = shutdown.begun.run_until_cancelled(listener.accept()).await {
        let (stream, address) = match accepted {
            Ok(accepted) => accepted,
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                sleep(PAUSE_AFTER_FAILURE).await;
                continue;
            }
        };
        let rules = rules();
        let excess = Arc::strong_count(&places).saturating_sub(rules.most_connections);
        if excess > 0 {
            rules.shed.inc();
        }
        let address = address.ip().to_canonical();
        if excess <= OVERFLOW
            && let Ok(header_value) = address.to_string().try_into()
        {
            let (has_tls, _place) = (rules.tls.is_some(), Arc::clone(&places));
            let peer = Arc::new(Peer { address, header_value, has_tls, _place });
            let connection = Connection {
                peer,
                rules,
                is_excess: excess > 0,
                stopping: shutdown.begun.child_token(),
                handle: handle.clone(),
            };
            shutdown.tasks.spawn(connection.run(stream));
        }
    }
}

enum Interruption {
    Stall,
    Shutdown,
}

struct Connection<H> {
    peer: Arc<Peer>,
    rules: Rules,
    is_excess: bool,
    stopping: CancellationToken,
    handle: H,
}

impl<H, F> Connection<H>
where
    H: Fn(Request<Body>, Arc<Peer>) -> F + Send + Sync + 'static,
    F: Future<Output = Response<Body>> + Send + 'static,
{
    async fn run(self, stream: TcpStream) {
        // Only a matter of latency, so a failure is no reason to drop the client.
        stream.set_nodelay(true).ok();
        let lifetime = if self.is_excess { OVERFLOW_TIMEOUT } else { Duration::MAX };
        let work = async {
            match &self.rules.tls {
                None => self.serve(stream).await,
                Some(acceptor) => {
                    let handshake = handshake::accept(stream, acceptor);
                    let stream = timeout(self.rules.timeouts.request, handshake).await??;
                    self.serve(stream).await
                }
            }
        };
        if let Ok(Err(error)) = timeout(lifetime, work).await {
            tracing::debug!(%error, "connection ended");
        }
    }

    async fn serve(
        self,
        stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    ) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        let Self { peer, rules: Rules { timeouts, .. }, is_excess, stopping, handle } = self;
        let (activity, handlers, has_spoken) =
            (Activity::new(), Arc::new(()), AtomicBool::new(false));
        let streams = Streams::default();
        let service = service_fn(|request: Request<Incoming>| {
            has_spoken.store(true, Ordering::Relaxed);
            let (activity, handler, version) =
                (activity.clone(), Arc::clone(&handlers), request.version());
            let response = (!is_excess).then(|| {
                handle(
                    request.map(|body| Body::streaming(body).watched_by(&activity)),
                    Arc::clone(&peer),
                )
            });
            let streams = (version == Version::HTTP_2).then(|| streams.clone());
            async move {
                let response = if let Some(response) = response {
                    response.await
                } else {
                    turned_away(version)
                };
                activity.touch();
                drop(handler);
                let watchers = [Some(activity), streams.map(|streams| streams.add())];
                Ok::<_, Infallible>(
                    response.map(|body| watchers.iter().flatten().fold(body, Body::watched_by)),
                )
            }
        });
        let watchdog = async {
            sleep(timeouts.request.min(timeouts.idle)).await;
            while has_spoken.load(Ordering::Relaxed) {
                activity.stalled_for(timeouts.idle).await;
                // A handler that is at work has time-outs of its own.
                if Arc::strong_count(&handlers) == 1 {
                    break;
                }
                activity.touch();
            }
        };
        let told_to_stop = async {
            stopping.cancelled().await;
            // hyper would close a new connection whose first request is still on its way.
            if !has_spoken.load(Ordering::Relaxed) {
                sleep(GRACE).await;
            }
        };
        let mut builder = auto::Builder::new(TokioExecutor::new());
        builder
            .http1()
            .timer(TokioTimer::new())
            .header_read_timeout(timeouts.request)
            .preserve_header_case(true);
        builder.http2().timer(TokioTimer::new()).max_concurrent_streams(MOST_STREAMS);
        let mut connection =
            pin!(builder.serve_connection_with_upgrades(TokioIo::new(stream), service));
        // In a set, it is polled only when it is woken, and not with every read and write.
        let mut interruption = FuturesUnordered::from_iter([async {
            tokio::select! {
                () = watchdog => Interruption::Stall,
                () = streams.one_stalled_for(timeouts.idle) => Interruption::Stall,
                () = told_to_stop => Interruption::Shutdown,
            }
        }]);
        tokio::select! {
            biased;
            cause = interruption.next() => match cause {
                Some(Interruption::Shutdown) => connection.as_mut().graceful_shutdown(),
                Some(Interruption::Stall) | None => return Ok(()),
            },
            result = &mut connection => return result,
        }
        connection.await
    }
}

fn turned_away(version: Version) -> Response<Body> {
    let mut response = page::busy();
    if version < Version::HTTP_2 {
        response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
    }
    response
}
