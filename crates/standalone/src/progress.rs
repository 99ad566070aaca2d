//! A line on the terminal that says what takes so long.

use super::background::Background;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

/// What ends sooner than this is not announced.
const PATIENCE: Duration = Duration::from_millis(500);
const INTERVAL: Duration = Duration::from_millis(200);
/// A longer line could wrap, and then a carriage return would not reach its start.
const WIDTH: usize = 72;

/// Shows the seconds so far and a text, if standard error is a terminal. Dropping it clears the line.
pub struct StatusLine {
    _painter: Background,
}

impl StatusLine {
    pub fn start(text: impl Fn() -> String + Send + 'static) -> StatusLine {
        let started = Instant::now();
        let paint_often = move |sleep: &dyn Fn(Duration) -> bool| {
            let mut wait = PATIENCE;
            while sleep(wait) {
                let line = format!("{:5.1} s  {}", started.elapsed().as_secs_f64(), text());
                paint(&String::from_iter(line.chars().filter(|each| !each.is_control()).take(WIDTH)));
                wait = INTERVAL;
            }
            if wait != PATIENCE {
                clear_line();
            }
        };
        StatusLine { _painter: if is_watched() { Background::start(paint_often) } else { Background::default() } }
    }
}

fn is_watched() -> bool {
    io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

pub(super) fn clear_line() {
    if is_watched() {
        paint("");
    }
}

fn paint(line: &str) {
    _ = io::stderr().write_all(format!("\r\x1b[K{line}").as_bytes());
}
