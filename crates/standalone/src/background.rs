//! A thread that lasts as long as a value.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// Dropping this wakes the thread, and waits for its end. The default has none.
#[derive(Default)]
pub(super) struct Background(Option<(Sender<()>, JoinHandle<()>)>);

impl Background {
    /// `work` gets a function that sleeps, and says whether it did so for all the time that it was given.
    ///
    /// Such work is a courtesy, so it is left out if the system has no thread to spare.
    pub fn start(work: impl FnOnce(&dyn Fn(Duration) -> bool) + Send + 'static) -> Background {
        let (stop, stopped) = mpsc::channel();
        let sleep = move |time| stopped.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
        Background(thread::Builder::new().spawn(move || work(&sleep)).ok().map(|thread| (stop, thread)))
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            _ = thread.join();
        }
    }
}
