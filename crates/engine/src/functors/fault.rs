//! A term that has no value.

use crate::{Error, ErrorKind};
use datalog_ir::Site;

/// What the `?` in a rule's Rust converts an error to.
pub type UserError = Box<dyn std::error::Error + Send + Sync>;

/// Why a term failed. It becomes an [`Error`] only if the rest of the rule's body has a match.
pub struct Fault(Box<Cause>);

enum Cause {
    BuiltIn(String),
    User(UserError),
    /// A generated function has failed, and has named the rule already.
    Reported(Error),
}

impl Fault {
    #[cold]
    pub(super) fn new(what: std::fmt::Arguments) -> Fault {
        Fault(Box::new(Cause::BuiltIn(what.to_string())))
    }

    #[cfg(not(all(feature = "dates", feature = "regex")))]
    pub(super) fn lacks_feature(feature: &str) -> Fault {
        Fault::new(format_args!("this needs the feature `{feature}` of the crate datalog-runtime"))
    }

    #[cold]
    pub fn user(error: UserError) -> Fault {
        Fault(Box::new(Cause::User(error)))
    }

    #[cold]
    pub(crate) fn reported(error: Error) -> Fault {
        Fault(Box::new(Cause::Reported(error)))
    }

    #[cold]
    pub fn at(self, site: &Site) -> Error {
        let (kind, what, source) = match *self.0 {
            Cause::BuiltIn(what) => (ErrorKind::Arithmetic, what, None),
            Cause::User(source) => (ErrorKind::User, source.to_string(), Some(source)),
            Cause::Reported(error) => return error,
        };
        let message = format!("{what}\n  in the rule at {}: {}", site.location, site.rule);
        Error::new(kind, message).in_relation(site.relation).caused_by(source)
    }
}
