//! The pages of the manual, so that their Rust examples run as doc tests.

#[doc = include_str!("../../README.md")]
mod readme {}

#[doc = include_str!("../../datalog-runtime/README.md")]
mod package_readme {}

#[doc = include_str!("../../docs/rust.md")]
mod rust {}

#[doc = include_str!("../../docs/dynamic.md")]
mod dynamic {}

#[doc = include_str!("../../docs/choice.md")]
mod choice {}

#[doc = include_str!("../../docs/queries.md")]
mod queries {}

#[doc = include_str!("../../docs/tutorial.md")]
mod tutorial {}

#[doc = include_str!("../../docs/why.md")]
mod why {}

#[doc = include_str!("../../docs/ascent-and-crepe.md")]
mod ascent_and_crepe {}

#[doc = include_str!("../../docs/live.md")]
mod live {}
