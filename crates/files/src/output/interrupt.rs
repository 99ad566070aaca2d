//! Defers the signals that end a process, so that Ctrl-C leaves no temporary file and no half-replaced outputs.

use std::ffi::c_int;
use std::io;
use std::sync::atomic::{AtomicI32, Ordering};

/// The signal that has been deferred, or 0.
static PENDING: AtomicI32 = AtomicI32::new(0);

/// While this lives, such a signal only makes [`check`] fail. Dropping it lets the signal take effect.
pub(super) struct Deferral {
    /// Each signal, with its earlier handler.
    #[cfg(unix)]
    handlers: [(c_int, libc::sighandler_t); 4],
}

#[inline]
pub(super) fn check() -> io::Result<()> {
    if PENDING.load(Ordering::Relaxed) == 0 { Ok(()) } else { Err(io::Error::other("the run was interrupted")) }
}

#[cfg(not(unix))]
impl Deferral {
    pub fn start() -> Deferral {
        Deferral {}
    }
}

#[cfg(unix)]
impl Deferral {
    pub fn start() -> Deferral {
        extern "C" fn note(signal: c_int) {
            PENDING.store(signal, Ordering::Relaxed);
        }
        let defer = |signal| {
            let earlier = set_handler(signal, libc::SIG_IGN);
            // What `nohup` or a shell ignores stays ignored. Without `SIGXFSZ`, a file past its limit is an error.
            if earlier != libc::SIG_IGN && signal != libc::SIGXFSZ {
                set_handler(signal, note as extern "C" fn(c_int) as libc::sighandler_t);
            }
            (signal, earlier)
        };
        Deferral { handlers: [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGXFSZ].map(defer) }
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
impl Drop for Deferral {
    fn drop(&mut self) {
        for (signal, earlier) in self.handlers {
            set_handler(signal, earlier);
        }
        match PENDING.swap(0, Ordering::Relaxed) {
            0 => {}
            // SAFETY: a foreign call that takes any signal.
            signal => _ = unsafe { libc::raise(signal) },
        }
    }
}

/// Returns the earlier handler.
#[cfg(unix)]
#[allow(unsafe_code)]
fn set_handler(signal: c_int, handler: libc::sighandler_t) -> libc::sighandler_t {
    // SAFETY: a foreign call. The handler is one that the process had, or one that only stores to an atomic.
    unsafe { libc::signal(signal, handler) }
}
