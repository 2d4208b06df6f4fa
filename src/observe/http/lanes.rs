//! The threads on which requests are answered. Scrapes have their own, and so never wait behind pages.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use tokio::sync::Semaphore;

/// Few, so that a crowd of readers cannot starve the worker.
pub static PAGES: Lane = Lane(Semaphore::const_new(3));
pub static SCRAPES: Lane = Lane(Semaphore::const_new(2));

/// So many requests are worked on at once.
pub struct Lane(Semaphore);

impl Lane {
    /// Responds on another thread than the one that answers the probes. A request whose client leaves
    /// while it waits for its turn is dropped, with its body.
    pub async fn run(
        &'static self,
        respond: impl FnOnce() -> Response + Send + 'static,
    ) -> Response {
        let turn = self.0.acquire().await;
        let respond = move || {
            let _turn = turn;
            respond()
        };
        let response = tokio::task::spawn_blocking(respond).await;
        response.unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::mpsc::channel;

    use super::*;

    #[tokio::test]
    async fn a_request_that_is_given_up_while_it_waits_is_dropped_and_holds_up_no_other_lane() {
        static FULL: Lane = Lane(Semaphore::const_new(1));
        let (release, released) = channel::<()>();
        let busy =
            tokio::spawn(FULL.run(move || released.recv().is_ok().to_string().into_response()));
        let body = Arc::new(());
        let own = body.clone();
        let waiting = tokio::spawn(FULL.run(move || panic!("{own:?} was worked on")));
        tokio::task::yield_now().await;
        waiting.abort();
        assert!(waiting.await.unwrap_err().is_cancelled());
        assert_eq!(Arc::strong_count(&body), 1);
        assert_eq!(SCRAPES.run(|| "up".into_response()).await.status(), StatusCode::OK);
        release.send(()).unwrap();
        assert_eq!(busy.await.unwrap().status(), StatusCode::OK);
    }
}
