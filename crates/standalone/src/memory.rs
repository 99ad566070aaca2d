//! Ends the process in good order when the system refuses it memory, where Rust would abort.

use datalog_engine::growing;
use datalog_files::output::remove_temporary_files;
use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

/// The system's allocator. Stable Rust has no other hook for an allocation that fails.
pub struct Allocator;

// SAFETY: each method passes its arguments on to `System`, and returns what that does or never returns.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}

#[inline]
fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { out_of_memory() } else { memory }
}

/// Nothing here allocates.
#[cold]
fn out_of_memory() -> ! {
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    if IS_ENDING.swap(true, Ordering::Relaxed) {
        // Another thread was first, and is given the time to finish.
        std::thread::sleep(std::time::Duration::from_secs(1));
    } else {
        _ = match growing() {
            "" => writeln!(io::stderr(), "error: the system ran out of memory"),
            relation => writeln!(io::stderr(), "error: the system ran out of memory while `{relation}` was growing"),
        };
        remove_temporary_files();
    }
    std::process::exit(1)
}
