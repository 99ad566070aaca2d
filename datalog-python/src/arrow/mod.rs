//! Tables in and out through Arrow's C stream, a column at a time.

pub mod export;
pub mod import;

/// The name of a capsule that holds such a stream.
const CAPSULE: &std::ffi::CStr = c"arrow_array_stream";
