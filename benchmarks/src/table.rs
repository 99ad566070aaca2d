//! Markdown tables, and the way figures are written in them.

use crate::trial::Outcome;

pub struct Table {
    title: String,
    /// The heading is the first row.
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new<'a>(title: &str, heading: impl IntoIterator<Item = &'a str>) -> Table {
        Table { title: title.into(), rows: vec![heading.into_iter().map(String::from).collect()] }
    }

    pub fn row(&mut self, label: &str, cells: impl IntoIterator<Item = String>) {
        self.rows.push(std::iter::once(label.into()).chain(cells).collect());
    }

    /// Prints labels flush left and figures flush right, padded so that the table also reads well in a terminal.
    pub fn print(&self) {
        let width = |column: usize| self.rows.iter().map(|row| row[column].chars().count()).fold(3, usize::max);
        let widths: Vec<usize> = (0..self.rows[0].len()).map(width).collect();
        println!("{}\n", self.title);
        for (nth, row) in self.rows.iter().enumerate() {
            let figures = row.iter().zip(&widths).skip(1).map(|(cell, &width)| format!(" {cell:>width$} |"));
            println!("| {:1$} |{2}", row[0], widths[0], String::from_iter(figures));
            if nth == 0 {
                let rules = widths[1..].iter().map(|width| "-".repeat(width + 1) + ":|");
                println!("|{}|{}", "-".repeat(widths[0] + 2), String::from_iter(rules));
            }
        }
        println!();
    }
}

/// Three significant digits, or all that come before the point.
fn figure(value: f64) -> String {
    let decimals = [100.0, 10.0].into_iter().filter(|&limit| value < limit).count();
    format!("{value:.decimals$}")
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        1.0.. => format!("{} s", figure(seconds)),
        0.001.. => format!("{} ms", figure(seconds * 1e3)),
        _ => format!("{} µs", figure(seconds * 1e6)),
    }
}

pub fn ratio(value: f64) -> String {
    format!("{}×", figure(value))
}

/// A count with commas between thousands.
pub fn count(value: u64) -> String {
    if value < 1000 { value.to_string() } else { format!("{},{:03}", count(value / 1000), value % 1000) }
}

/// Something that is measured of every trial.
pub struct Quantity {
    pub name: &'static str,
    pub of: fn(Outcome) -> f64,
    show: fn(f64) -> String,
}

pub const TIME: Quantity = Quantity { name: "Time", of: |outcome| outcome.seconds, show: duration };

pub const MEMORY: Quantity = Quantity {
    name: "Peak memory",
    of: |outcome| outcome.kilobytes as f64 / 1024.0,
    show: |megabytes| if megabytes > 0.0 { format!("{megabytes:.0} MB") } else { "unknown".into() },
};

impl Quantity {
    pub fn cell(&self, outcome: Outcome) -> String {
        (self.show)((self.of)(outcome))
    }

    /// How many times ours the other's quantity is, if both are known.
    pub fn ratio(&self, other: Outcome, ours: Outcome) -> Option<f64> {
        Some((self.of)(other) / (self.of)(ours)).filter(|ratio| ratio.is_normal())
    }

    /// Another contender's quantity with its ratio to ours, or nothing if it does not compete.
    pub fn beside(&self, other: Option<Outcome>, ours: Outcome) -> String {
        let Some(other) = other else { return String::new() };
        self.cell(other) + &self.ratio(other, ours).map_or(String::new(), |times| format!(" ({})", ratio(times)))
    }
}

/// Nothing if there are no ratios.
pub fn geometric_mean(ratios: impl Iterator<Item = f64>) -> String {
    let logarithms: Vec<f64> = ratios.map(f64::ln).collect();
    let mean = logarithms.iter().sum::<f64>() / logarithms.len() as f64;
    if logarithms.is_empty() { String::new() } else { ratio(mean.exp()) }
}
