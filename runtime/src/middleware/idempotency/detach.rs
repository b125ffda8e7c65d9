//! Work that must not stop halfway.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use tokio::{runtime::Handle, time::timeout};
use tracing::Instrument;

/// A future that goes on in a task of its own if it is dropped before its end. It costs no task otherwise.
pub(super) struct Detaching<T: Send + 'static> {
    work: Option<Pin<Box<dyn Future<Output = T> + Send>>>,
    /// How long it may go on.
    limit: Duration,
}

impl<T: Send> Detaching<T> {
    pub(super) fn new(limit: Duration, work: impl Future<Output = T> + Send + 'static) -> Self {
        Self { work: Some(Box::pin(work)), limit }
    }
}

impl<T: Send> Future for Detaching<T> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<T> {
        let work = self.work.as_mut().expect("a future is not polled after it is ready");
        let output = ready!(work.as_mut().poll(cx));
        self.work = None;
        Poll::Ready(output)
    }
}

impl<T: Send> Drop for Detaching<T> {
    fn drop(&mut self) {
        // After a panic in the work itself, it must not be polled again.
        if let Some(work) = self.work.take().filter(|_| !std::thread::panicking()) {
            let limit = self.limit;
            spawn(async move { _ = timeout(limit, work).await });
        }
    }
}

/// Runs `work` in the background, in the present span. A runtime that has shut down runs nothing, and
/// this does not panic then, so it can be called while something is dropped.
pub(crate) fn spawn(work: impl Future<Output = ()> + Send + 'static) {
    if let Ok(runtime) = Handle::try_current() {
        runtime.spawn(work.in_current_span());
    }
}
