//! Serving HTTP so that no client can hold on to a connection, or keep others from getting one.

use std::collections::VecDeque;
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use axum::Router;
use hyper::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

const MOST_CONNECTIONS: usize = 128;
/// How long a request's head may take, and so also how long a connection may be idle.
const HEAD_TIMEOUT: Duration = Duration::from_secs(10);
/// A connection takes requests for this long, and then has as long again to finish the last.
const LIFE: Duration = Duration::from_secs(20);

/// The other end of a request's connection, which no header can change.
#[derive(Clone, Copy)]
pub struct Peer(pub IpAddr);

struct Connection {
    task: JoinHandle<()>,
    /// Whether its last request was a scrape or a probe.
    is_monitor: Arc<AtomicBool>,
}

pub async fn serve(listener: TcpListener, routes: Router) {
    let mut open = VecDeque::<Connection>::new();
    loop {
        let (stream, peer) = match listener.accept().await {
            Ok((stream, address)) => (stream, Peer(address.ip())),
            Err(error) => {
                tracing::warn!("cannot accept an HTTP connection: {error}");
                sleep(Duration::from_secs(1)).await;
                continue;
            }
        };
        open.retain(|connection| !connection.task.is_finished());
        // Refusing the newest would lock out the probes. So an old one goes, if possible no monitor's.
        if open.len() == MOST_CONNECTIONS {
            let mut older = open.iter().take(MOST_CONNECTIONS / 2);
            let at = older.position(|own| !own.is_monitor.load(Relaxed)).unwrap_or(0);
            open.remove(at).iter().for_each(|own| own.task.abort());
        }
        let is_monitor = Arc::<AtomicBool>::default();
        let task = tokio::spawn(answer(stream, peer, is_monitor.clone(), routes.clone()));
        open.push_back(Connection { task, is_monitor });
        tokio::task::yield_now().await;
    }
}

async fn answer(stream: TcpStream, peer: Peer, is_monitor: Arc<AtomicBool>, routes: Router) {
    let routes = TowerToHyperService::new(routes);
    let service = service_fn(move |mut request: Request<Incoming>| {
        is_monitor
            .store(matches!(request.uri().path(), "/metrics" | "/healthz" | "/readyz"), Relaxed);
        request.extensions_mut().insert(peer);
        routes.call(request)
    });
    let mut connection = std::pin::pin!(
        http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(HEAD_TIMEOUT)
            .serve_connection(TokioIo::new(stream), service)
    );
    if timeout(LIFE, connection.as_mut()).await.is_err() {
        connection.as_mut().graceful_shutdown();
        let _ = timeout(LIFE, connection).await;
    }
}
