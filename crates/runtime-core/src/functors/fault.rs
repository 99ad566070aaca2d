//! A term that has no value.

use crate::{Error, ErrorKind};

/// What the `?` in a rule's Rust converts an error to.
pub type UserError = Box<dyn std::error::Error + Send + Sync>;

/// Why a term failed. It becomes an [`Error`] only if the rest of the rule's body has a match.
pub struct Fault(Box<(String, Option<UserError>)>);

/// A rule, as an error names it.
pub struct Site {
    pub relation: &'static str,
    pub rule: &'static str,
    pub location: &'static str,
}

impl Fault {
    #[cold]
    pub(super) fn new(what: std::fmt::Arguments) -> Fault {
        Fault(Box::new((what.to_string(), None)))
    }

    #[cold]
    pub fn user(error: UserError) -> Fault {
        Fault(Box::new((error.to_string(), Some(error))))
    }

    #[cold]
    pub fn at(self, site: &Site) -> Error {
        let (what, source) = *self.0;
        let kind = if source.is_some() { ErrorKind::User } else { ErrorKind::Arithmetic };
        let message = format!("{what}\n  in the rule at {}: {}", site.location, site.rule);
        Error::new(kind, message).in_relation(site.relation).caused_by(source)
    }
}
