//! A WebSocket, once both sides have switched to it.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, split};

use super::activity::Activity;
use super::listener::Peer;

/// Holding `_peer` keeps the tunnel counted among the open connections.
pub async fn run(client: OnUpgrade, service: OnUpgrade, idle: Duration, _peer: Option<Arc<Peer>>) {
    let activity = Activity::new();
    let both_ways = async {
        let (client, service) = tokio::try_join!(client, service).map_err(io::Error::other)?;
        let ((from_client, to_client), (from_service, to_service)) =
            (split(TokioIo::new(client)), split(TokioIo::new(service)));
        tokio::try_join!(
            relay(from_client, to_service, &activity),
            relay(from_service, to_client, &activity)
        )
    };
    // Either side hanging up is how a WebSocket ends, so an error is no news.
    tokio::select! {
        _ = both_ways => {}
        () = activity.stalled_for(idle) => {}
    }
}

async fn relay(
    mut from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
    activity: &Activity,
) -> io::Result<()> {
    let mut buffer = Vec::with_capacity(8192);
    while from.read_buf(&mut buffer).await? > 0 {
        to.write_all(&buffer).await?;
        to.flush().await?;
        buffer.clear();
        activity.touch();
    }
    to.shutdown().await
}
