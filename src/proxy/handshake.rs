//! TLS handshakes. Each takes a private-key operation that a client can ask for at no cost, so they
//! have threads of their own.

use std::io;
use std::pin::Pin;
use std::sync::LazyLock;

use openssl::ssl::{Ssl, SslAcceptor};
use tokio::net::TcpStream;
use tokio::runtime::{Builder, Runtime};
use tokio_openssl::SslStream;
use tokio_util::task::AbortOnDropHandle;

use super::connector::Failure;
use crate::sync::cores;

/// It only runs tasks. Their sockets stay with the runtime that accepted them.
static THREADS: LazyLock<io::Result<Runtime>> = LazyLock::new(|| {
    Builder::new_multi_thread()
        .worker_threads(cores().div_ceil(2))
        .thread_name("handshakes")
        .build()
});

pub async fn accept(
    stream: TcpStream,
    acceptor: &SslAcceptor,
) -> Result<SslStream<TcpStream>, Failure> {
    let mut stream = SslStream::new(Ssl::new(acceptor.context())?, stream)?;
    let handshake = async move { Pin::new(&mut stream).accept().await.map(|()| stream) };
    Ok(AbortOnDropHandle::new(THREADS.as_ref()?.spawn(handshake)).await??)
}
