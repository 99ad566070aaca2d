//! Relations that queries need whole, kept from one call to the next.

use super::table::Table;
use crate::Error;
use std::sync::{Arc, PoisonError, RwLock};

/// A derived relation, and the state of everything that it was computed from.
#[derive(Default)]
pub struct Kept(RwLock<Option<(Vec<[u64; 2]>, Arc<Table>)>>);

impl Clone for Kept {
    fn clone(&self) -> Kept {
        Kept::default()
    }
}

impl Kept {
    /// The relation as of `versions`, computed now unless it was kept.
    ///
    /// No lock is held while computing: a caller never waits beyond its own deadline for another's work.
    pub fn get(
        &self,
        versions: &[[u64; 2]],
        compute: impl FnOnce() -> Result<Table, Error>,
    ) -> Result<Arc<Table>, Error> {
        if let Some((known, table)) = &*self.0.read().unwrap_or_else(PoisonError::into_inner)
            && known == versions
        {
            return Ok(table.clone());
        }
        let table = Arc::new(compute()?);
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = Some((versions.to_vec(), table.clone()));
        Ok(table)
    }
}
