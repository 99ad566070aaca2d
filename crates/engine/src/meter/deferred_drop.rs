//! Frees the memory of a stopped run on another thread, since a gigabyte takes over a tenth of a second.

use super::Meter;

/// So many bytes are freed in some milliseconds.
const MUCH: usize = if cfg!(test) { 1 << 16 } else { 32 << 20 };

/// It is freed all at once, when the meter goes. Earlier, the system would make the run's other frees wait for it.
#[derive(Default)]
pub(super) struct DeferredDrop(Vec<Box<dyn Send + Sync>>);

impl Drop for DeferredDrop {
    #[inline]
    fn drop(&mut self) {
        if !self.0.is_empty() {
            free_aside(std::mem::take(&mut self.0));
        }
    }
}

/// Where no thread can be started, that failure drops `deferred`.
#[cold]
fn free_aside(deferred: Vec<Box<dyn Send + Sync>>) {
    _ = std::thread::Builder::new().name("datalog-free".into()).spawn(move || drop(deferred));
}

impl Meter<'_> {
    /// Says whether a run that has failed holds enough to [`Meter::abandon`] its containers. If so, the dictionaries
    /// are abandoned.
    #[cold]
    pub(crate) fn gives_up_much(&mut self) -> bool {
        let is_much = self.bytes + self.interned() >= MUCH;
        if is_much {
            self.abandon(&mut self.dictionaries.clone());
        }
        is_much
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn abandon<T: Default + Send + Sync + 'static>(&mut self, container: &mut T) {
        self.deferred.0.push(Box::new(std::mem::take(container)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::mpsc::{Sender, channel};
    use std::thread::{ThreadId, current};

    struct TellsItsThread(Sender<ThreadId>);

    impl Drop for TellsItsThread {
        fn drop(&mut self) {
            self.0.send(current().id()).unwrap();
        }
    }

    #[test]
    fn what_is_abandoned_is_freed_by_another_thread_once_the_meter_has_gone() {
        let (sender, receiver) = channel();
        let options = crate::Options::new();
        let mut meter = Meter::start(&options).unwrap();
        assert!(!meter.gives_up_much());
        meter.charge(MUCH).unwrap();
        assert!(meter.gives_up_much());
        meter.abandon(&mut Some(TellsItsThread(sender)));
        assert!(receiver.try_recv().is_err());
        drop(meter);
        assert_ne!(receiver.recv().unwrap(), current().id());
    }
}
