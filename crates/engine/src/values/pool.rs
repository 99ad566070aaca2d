//! The values of a program that lives long, which are dropped once no row refers to them.
//!
//! A dictionary lends its values, so it cannot lose any. A *sweep* puts a pruned copy in its place, in which the values that
//! are held keep their codes. Models and answers go on with the dictionary that they were made from.

use super::dictionary::Dictionary;
use super::references::{Change, Class, References};
use super::store::Store;
use crate::Rows;
use datalog_ir::program::Type;
use datalog_ir::schema::Kind;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock, RwLockReadGuard};

/// A dictionary is swept once it has so many values that are not held, and half as many as are. So the time for
/// each value that is dropped is constant.
const FEWEST_DROPPED: usize = 1024;

/// So many dropped values take megabytes.
const WORTH_A_TRIM: usize = 1 << 16;

/// A program's inputs and its clones all have the same one.
#[derive(Clone)]
pub struct Pool(Arc<Shared>);

struct Shared {
    store: RwLock<Store>,
    references: Mutex<References>,
    /// How many texts, wide numbers and records are the program's constants.
    constants: [usize; 3],
    /// Each [`Pin`] has a clone.
    pins: OnceLock<Arc<()>>,
}

/// Prevents sweeps, for one who has codes that are not counted.
#[derive(Clone)]
pub struct Pin(#[expect(dead_code, reason = "only its count of references is read")] Arc<()>);

/// What a dictionary of one of the user's types needs to take part in a sweep.
pub struct Sweep<'p> {
    references: &'p mut References,
    /// The rows that are about to be added.
    expected: usize,
    has_pruned: bool,
    dropped: usize,
}

impl Pool {
    /// All values that `store` has now stay for good.
    pub fn new(store: Store) -> Pool {
        let constants = [store.text.count(), store.wide.count(), store.records.count()];
        Pool(Arc::new(Shared {
            store: store.into(),
            references: Mutex::default(),
            constants,
            pins: Default::default(),
        }))
    }

    /// No sweep happens while this is held. Who interns into it must count the codes before letting go.
    #[inline]
    pub fn store(&self) -> RwLockReadGuard<'_, Store> {
        self.0.store.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_same(&self, other: &Pool) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn pin(&self) -> Pin {
        Pin(self.0.pins.get_or_init(Arc::default).clone())
    }

    /// The store, which stays the pool's for as long as the pin lives. A sweep that is under way ends first.
    pub fn pinned_store(&self) -> (Pin, Store) {
        let pin = self.pin();
        (pin, self.store().clone())
    }

    /// Counts the values in the rows from number `first` on.
    #[inline]
    pub(crate) fn count(&self, types: &[Type], rows: &Rows, first: usize, change: Change) {
        for (column, class) in types.iter().enumerate().filter_map(|(column, &ty)| Some((column, Class::of(ty)?))) {
            let codes = &rows.column(column)[first..];
            if codes.iter().any(|&code| class.number(code).is_some()) {
                let store = self.store();
                self.0.references.lock().unwrap_or_else(PoisonError::into_inner).change(class, codes, change, &store);
            }
        }
    }

    /// Drops the values that are not held from each dictionary that has many. `own` does that for the user's types. It is
    /// also to be called before many rows are added, with their `expected` number.
    ///
    /// Returns false if it has to be put off, since the store is in use.
    pub fn sweep(&self, expected: usize, own: impl FnOnce(&mut Sweep)) -> bool {
        let Shared { store, references, constants, pins } = &*self.0;
        // A writer that waited would block readers who already hold the lock and take it again.
        let Ok(mut store) = store.try_write() else { return false };
        if pins.get().is_some_and(|pins| Arc::strong_count(pins) > 1) {
            return false;
        }
        let mut references = references.lock().unwrap_or_else(PoisonError::into_inner);
        let mut sweep = Sweep { references: &mut references, expected, has_pruned: false, dropped: 0 };
        let replaced = (
            sweep.prune(&mut store.text, |class| class == Class::Text, constants[0]),
            sweep.prune(&mut store.wide, |class| class == Class::Wide, constants[1]),
            sweep.prune(&mut store.records, |class| matches!(class, Class::Huge | Class::Record(_)), constants[2]),
        );
        // A record does not say of which of the user's types a field is, so what it refers to is not counted.
        let mut fields = store.shapes.iter().flat_map(|shape| &shape.branches).flat_map(|branch| &branch.fields);
        if fields.all(|field| field.1 != Kind::Opaque) {
            own(&mut sweep);
        }
        let Sweep { has_pruned, dropped, .. } = sweep;
        store.generation += u64::from(has_pruned);
        // Freeing takes longest, and no one needs to wait for it.
        drop((references, store));
        drop(replaced);
        if dropped >= WORTH_A_TRIM {
            trim_heap();
        }
        true
    }
}

impl Sweep<'_> {
    /// For the dictionary of the user's type with this number.
    pub fn prune_own<T: Clone>(&mut self, dictionary: &mut Arc<Dictionary<T>>, own: usize) {
        self.prune(dictionary, |class| class == Class::Own(own), 0);
    }

    /// Returns the dictionary that it has replaced.
    fn prune<T: Clone>(
        &mut self,
        dictionary: &mut Arc<Dictionary<T>>,
        is_meant: impl Fn(Class) -> bool,
        constants: usize,
    ) -> Option<Arc<Dictionary<T>>> {
        let held = self.references.held(&is_meant) + constants;
        let count = dictionary.count();
        // A model keeps its dictionary alive, which must not go on growing with the program's.
        let outgrows_models =
            Arc::strong_count(dictionary) > 1 && count + self.expected >= 2 * dictionary.inherited + FEWEST_DROPPED;
        if count < held + FEWEST_DROPPED.max(held / 2) && !outgrows_models {
            return None;
        }
        let pruned = dictionary.pruned(&self.references.mark(is_meant, constants));
        self.has_pruned = true;
        self.dropped += count - pruned.count();
        Some(std::mem::replace(dictionary, pruned))
    }
}

/// Of its own accord, glibc gives back only the top of its heap. After three million names that left 123 MB resident.
fn trim_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        // SAFETY: this is the function's signature in `malloc.h`, and it may be called with any number at any time.
        #[allow(unsafe_code)]
        unsafe extern "C" {
            safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}
