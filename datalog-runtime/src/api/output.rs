//! The output relations of a model, and the answers of a query.

use super::row::{CanDebug, CanOrder, Columns, Each, FromRow, Prefix, Row, Shown};
use datalog_engine::values::{Kind, Store};
use datalog_engine::{Error, Found, Rows, Stats, Walk};
use datalog_ir::schema::Heading;
use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};

/// A finished set of rows. `C` is a tuple of the types in [`column`](crate::column), and `N` names its fields.
///
/// A row is a tuple, or a bare value for one column. The order of rows repeats from run to run but means nothing; see
/// [`Output::sorted`].
///
/// ```
/// # use datalog_runtime::datalog;
/// datalog! {
///     struct Graph;
///     .decl path(from: u32, to: u32)
///     .output path
///     path(1, 2). path(2, 3).
///     path(x, z) :- path(x, y), path(y, z).
/// }
/// let path = Graph::default().run()?.path;
/// assert_eq!(path.sorted(), [(1, 2), (1, 3), (2, 3)]);
/// assert!(path.contains((1, 3)));
/// assert_eq!(path.get(1).count(), 2);
/// assert_eq!(path.rows().map(|row| row.to).max(), Some(3));
/// # Ok::<(), datalog_runtime::Error>(())
/// ```
pub struct Output<C, N = ()> {
    shared: Arc<Shared<C>>,
    names: PhantomData<fn() -> N>,
}

struct Shared<C> {
    found: Found,
    heading: &'static Heading,
    columns: C,
    store: Store,
    stats: Stats,
    /// The rows in the order of their codes, made for the first look-up by leading columns.
    by_code: OnceLock<Rows>,
}

/// Turns a row that is a `T` into a struct with named fields.
pub trait Named<T> {
    type Row;

    fn name(row: T) -> Self::Row;
}

impl<C, N> Clone for Output<C, N> {
    fn clone(&self) -> Self {
        Output { shared: self.shared.clone(), names: PhantomData }
    }
}

impl<C: Columns, N> Output<C, N> {
    #[doc(hidden)]
    pub fn new(found: Found, heading: &'static Heading, columns: C, store: Store, stats: Stats) -> Self {
        let store = store.into_layer();
        Output {
            shared: Arc::new(Shared { found, heading, columns, store, stats, by_code: OnceLock::new() }),
            names: PhantomData,
        }
    }

    /// The same for one of the many outputs of a model. Inlined, a thousand of these take rustc a minute.
    #[doc(hidden)]
    #[inline(never)]
    pub fn of_model(
        found: &mut Found,
        output: &'static datalog_ir::Output,
        columns: C,
        store: &Store,
        stats: &Stats,
    ) -> Self {
        Output::new(std::mem::take(found), &output.heading, columns, store.clone(), stats.clone())
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.shared.found.len()
    }

    /// Whether there are no rows. For a relation without columns: whether it is false.
    pub fn is_empty(&self) -> bool {
        self.shared.found.is_empty()
    }

    /// Whether the row is there.
    pub fn contains(&self, row: impl Row<C>) -> bool {
        let Shared { found, heading, columns, store, .. } = &*self.shared;
        let codes = row.find(columns, &heading.columns, store).and_then(Result::ok);
        codes.is_some_and(|codes| found.contains(codes.as_ref().to_vec()))
    }

    /// The rows, with text and the user's values lent.
    pub fn iter(&self) -> Iter<'_, C> {
        Iter { shared: &self.shared, walk: self.shared.found.walk(), left: self.len() }
    }

    /// The rows as structs, with a field for each column.
    pub fn rows<'a>(&'a self) -> impl ExactSizeIterator<Item = N::Row> + 'a
    where
        N: Named<C::Ref<'a>, Row: 'a>,
    {
        self.iter().map(N::name)
    }

    /// The rows as a struct with [`#[derive(Row)]`](derive@crate::Row). Only a record that does not fit its field is an error.
    pub fn rows_as<'a, T: FromRow<'a, C>>(&'a self) -> Result<Vec<T>, Error> {
        let Shared { found, heading, columns, store, .. } = &*self.shared;
        let mut walk = found.walk();
        let rows = std::iter::from_fn(|| Some(T::from_row(walk.next_row()?, columns, &heading.columns, store)));
        rows.collect::<Result<_, _>>().map_err(|error| error.in_relation(heading.name))
    }

    /// The rows as values that borrow nothing.
    pub fn to_vec(&self) -> Vec<C::Owned> {
        let Shared { found, columns, store, .. } = &*self.shared;
        let mut walk = found.walk();
        std::iter::from_fn(|| Some(columns.owned(walk.next_row()?, store))).collect()
    }

    /// The rows in order, compared column by column.
    pub fn sorted<'a>(&'a self) -> Vec<C::Ref<'a>>
    where
        C: Each<dyn CanOrder + 'a>,
    {
        let rows = self.shared.found.rows();
        let columns = self.shared.columns.each();
        let store = &self.shared.store;
        let rows = rows.sorted_by(&|position, codes| match self.shared.heading.columns[position].1 {
            Kind::Opaque | Kind::Record(_) => codes.sort_unstable_by(|&a, &b| columns[position].compare(a, b, store)),
            built_in => store.sort(built_in, codes),
        });
        let mut row = Vec::new();
        (0..rows.len()).map(|position| self.decode(&rows, position, &mut row)).collect()
    }

    /// The rows whose first column is `first`. The first look-up builds an index.
    pub fn get<V>(&self, first: V) -> impl ExactSizeIterator<Item = C::Ref<'_>>
    where
        (V,): Prefix<C>,
    {
        self.starting_with((first,))
    }

    /// The rows whose leading columns, up to four, are the tuple `prefix`. The first look-up builds an index.
    pub fn starting_with<P: Prefix<C>>(&self, prefix: P) -> impl ExactSizeIterator<Item = C::Ref<'_>> {
        let Shared { found, columns, store, by_code, .. } = &*self.shared;
        let rows = by_code.get_or_init(|| found.rows().sorted_by_code());
        let mut row = Vec::new();
        prefix
            .find(columns, store)
            .map_or(0..0, |codes| rows.starting_with(&codes))
            .map(move |row_number| self.decode(rows, row_number, &mut row))
    }

    /// Writes the rows to a file, with the options of the relation's first `.output`. The user's types are written by
    /// `Display`. The file is replaced in one step, and after an error it is as it was.
    #[cfg(feature = "save")]
    pub fn save<'a>(&self, path: impl AsRef<std::path::Path>) -> Result<(), Error>
    where
        C: Each<dyn super::row::CanWrite + 'a>,
    {
        let Shared { found, heading, columns, store, .. } = &*self.shared;
        super::save::save(path.as_ref(), heading, found.rows(), &columns.each(), store)
    }

    /// What the run or the query that made these rows did.
    pub fn stats(&self) -> &Stats {
        &self.shared.stats
    }

    fn decode(&self, rows: &Rows, row_number: usize, row: &mut Vec<u32>) -> C::Ref<'_> {
        rows.read(row_number, row);
        self.shared.columns.decode(row, &self.shared.store)
    }
}

/// The rows of an [`Output`].
pub struct Iter<'a, C> {
    shared: &'a Shared<C>,
    walk: Walk<'a>,
    left: usize,
}

impl<'a, C: Columns> Iterator for Iter<'a, C> {
    type Item = C::Ref<'a>;

    fn next(&mut self) -> Option<Self::Item> {
        let row = self.walk.next_row()?;
        self.left -= 1;
        Some(self.shared.columns.decode(row, &self.shared.store))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<C: Columns> ExactSizeIterator for Iter<'_, C> {}

impl<'a, C: Columns, N> IntoIterator for &'a Output<C, N> {
    type Item = C::Ref<'a>;
    type IntoIter = Iter<'a, C>;

    fn into_iter(self) -> Iter<'a, C> {
        self.iter()
    }
}

impl<C: Columns, N> IntoIterator for Output<C, N> {
    type Item = C::Owned;
    type IntoIter = std::vec::IntoIter<C::Owned>;

    fn into_iter(self) -> Self::IntoIter {
        self.to_vec().into_iter()
    }
}

impl<'a, C: Each<dyn CanDebug + 'a>, N> fmt::Debug for Output<C, N> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let columns = self.shared.columns.each();
        let mut walk = self.shared.found.walk();
        let rows = std::iter::from_fn(|| Some(Shown(&columns, walk.next_row()?.to_vec(), &self.shared.store)));
        f.debug_set().entries(rows).finish()
    }
}
