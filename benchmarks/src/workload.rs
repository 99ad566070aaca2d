//! A problem, and the implementations that compete on it.

use crate::Result;
use crate::trial::Trial;

/// The name of our contender, which is the first of its workload.
pub const OURS: &str = "datalog!";

/// Reads its inputs, solves the problem inside [`Trial::time`], and records its result.
pub type Contender = (&'static str, fn(&mut Trial) -> Result);

pub struct Workload {
    pub name: &'static str,
    pub contenders: &'static [Contender],
}
