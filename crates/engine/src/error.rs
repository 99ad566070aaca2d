//! Why a run, a query or a load failed.

use std::fmt;

/// An error in the data or in a run. Its message says what happened and where.
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    message: String,
    relation: Option<&'static str>,
    source: Option<Box<dyn std::error::Error + Send + Sync>>,
}

/// The cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A term had no value: overflow, division by zero, a conversion out of range, a bad pattern.
    Arithmetic,
    /// The deadline or the timeout passed.
    Deadline,
    /// The cancel flag was set.
    Cancelled,
    /// The run derived more tuples than allowed.
    TupleLimit,
    /// The run needed more memory than allowed, or more values or rows than can be numbered.
    MemoryLimit,
    /// The `counting` method, or a recursion that is `acyclic`, met a cycle.
    CyclicData,
    /// A file or a value does not fit its relation.
    Data,
    /// A file could not be read or written.
    Io,
    /// A `?` in a rule's Rust returned an error, which is the [`source`](std::error::Error::source).
    User,
}

impl Error {
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, message: String) -> Error {
        Error(Box::new(Details { kind, message, relation: None, source: None }))
    }

    #[doc(hidden)]
    pub fn deadline() -> Error {
        Error::new(ErrorKind::Deadline, "the run passed its deadline (timeout)".into())
    }

    /// Names the relation that got a tuple last, unless none has.
    #[doc(hidden)]
    pub fn while_growing(mut self, name: &'static str) -> Error {
        if name.is_empty() {
            return self;
        }
        self.0.message += &format!(" while `{name}` was growing");
        self.in_relation(name)
    }

    #[doc(hidden)]
    pub fn in_relation(mut self, name: &'static str) -> Error {
        self.0.relation = Some(name);
        self
    }

    #[doc(hidden)]
    pub fn caused_by(mut self, source: Option<Box<dyn std::error::Error + Send + Sync>>) -> Error {
        self.0.source = source;
        self
    }

    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The relation that was growing when a limit was reached, or whose rule failed.
    pub fn relation(&self) -> Option<&str> {
        self.0.relation
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

/// The same as `Display`, since this is what `main` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}
