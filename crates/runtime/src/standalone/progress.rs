//! A line on the terminal that says what takes so long.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// What ends sooner than this is not announced.
const PATIENCE: Duration = Duration::from_millis(500);
const INTERVAL: Duration = Duration::from_millis(200);
/// A longer line could wrap, and then a carriage return would not reach its start.
const WIDTH: usize = 72;

/// Shows the seconds so far and a text, if standard error is a terminal. Dropping it clears the line.
pub struct StatusLine(Option<(Sender<()>, JoinHandle<()>)>);

impl StatusLine {
    pub fn start(text: impl Fn() -> String + Send + 'static) -> StatusLine {
        if !io::stderr().is_terminal() || std::env::var_os("TERM").is_some_and(|name| name == "dumb") {
            return StatusLine(None);
        }
        let ((stop, stopped), started) = (mpsc::channel(), Instant::now());
        let painter = thread::Builder::new().spawn(move || {
            let mut wait = PATIENCE;
            while stopped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                let line = format!("{:5.1} s  {}", started.elapsed().as_secs_f64(), text());
                paint(&String::from_iter(line.chars().filter(|each| !each.is_control()).take(WIDTH)));
                wait = INTERVAL;
            }
            if wait != PATIENCE {
                paint("");
            }
        });
        StatusLine(painter.ok().map(|painter| (stop, painter)))
    }
}

fn paint(line: &str) {
    _ = io::stderr().write_all(format!("\r\x1b[K{line}").as_bytes());
}

impl Drop for StatusLine {
    fn drop(&mut self) {
        if let Some((stop, painter)) = self.0.take() {
            drop(stop);
            _ = painter.join();
        }
    }
}
