//! Why the command ends with status 1.

use crate::diagnose::Refused;
use std::fmt::Display;
use std::io::Write;

#[derive(Debug)]
pub enum Failure {
    /// The program has errors, which have been printed.
    Refused,
    Message(String),
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    /// Prints it, unless that has been done.
    pub fn report(self) {
        if let Failure::Message(message) = self {
            _ = writeln!(std::io::stderr(), "error: {message}");
        }
    }
}

impl From<datalog_engine::Error> for Failure {
    fn from(error: datalog_engine::Error) -> Failure {
        Failure::Message(error.to_string())
    }
}

impl From<Refused> for Failure {
    fn from(_: Refused) -> Failure {
        Failure::Refused
    }
}

pub trait Context<T> {
    /// Turns an error into "cannot ACTION OBJECT: CAUSE".
    fn cannot(self, action: &str, object: impl Display) -> Result<T>;
}

impl<T, E: Display> Context<T> for std::result::Result<T, E> {
    fn cannot(self, action: &str, object: impl Display) -> Result<T> {
        self.map_err(|cause| Failure::Message(format!("cannot {action} {object}: {cause}")))
    }
}
