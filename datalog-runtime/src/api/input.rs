//! The input relations of a program.

use super::row::{CanDebug, CanRead, Columns, Each, Row, Shown, bad_row_error};
use datalog_engine::threads::Threads;
use datalog_engine::values::{BadRow, Store};
use datalog_engine::{Error, ErrorKind, Options, Refusal, Rows, State, Table};
use datalog_ir::schema::Heading;
use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// A set of rows that a program reads. `C` is a tuple of the types in [`column`](crate::column).
///
/// A row is a tuple, or a bare value for one column.
///
/// ```
/// # use datalog_runtime::datalog;
/// datalog! {
///     struct Office;
///     .decl desk(person: String, floor: u8)
///     .input desk
/// }
/// let mut office = Office::default();
/// office.desk.extend([("Ada", 1), ("Ada", 1), ("Grace", 3), ("Edsger", 3)]);
/// assert_eq!(office.desk.len(), 3);
/// assert!(office.desk.remove(("Grace", 3)));
/// office.desk.retain(|(_, floor)| floor > 1);
/// assert_eq!(office.desk.iter().collect::<Vec<_>>(), [("Edsger", 3)]);
/// ```
#[derive(Clone)]
pub struct Input<C> {
    pub(crate) heading: Arc<Heading>,
    pub(crate) columns: C,
    pub(crate) store: Store,
    pub(crate) table: Table,
    /// Why rows were left out, if any were. Runs report these, since adding a row cannot fail.
    refusal: Option<Refusal>,
    bad_rows: BTreeSet<BadRow>,
}

impl<C: Columns> Input<C> {
    #[doc(hidden)]
    #[inline(never)]
    pub fn new(state: &State, number: usize, columns: C) -> Self {
        let heading = state.program.planned.inputs[number].heading.clone();
        let table = state.program.new_table(number);
        Input { heading, columns, store: state.store.clone(), table, refusal: None, bad_rows: BTreeSet::new() }
    }

    /// The rows, for the program that has `store`.
    #[doc(hidden)]
    #[inline(never)]
    pub fn table(&self, store: &Store) -> Result<&Table, Error> {
        let is_whole = self.refusal.is_none() && self.bad_rows.is_empty();
        if is_whole && self.store.is_same(store) { Ok(&self.table) } else { Err(self.unusable()) }
    }

    #[cold]
    fn unusable(&self) -> Error {
        let name = self.heading.name;
        match (self.refusal, self.bad_rows.first()) {
            (Some(refusal), _) => refusal.error(name),
            (None, Some(bad)) => bad_row_error(bad, name, &self.store),
            (None, None) => Error::new(
                ErrorKind::Data,
                format!("the input `{name}` was moved here from another program; copy its rows with `extend` instead"),
            ),
        }
    }

    /// The codes of a row that is to follow `pending` others. A row that cannot be added is noted.
    #[inline]
    fn admit(&mut self, row: impl Row<C>, pending: usize) -> Option<C::Codes> {
        if let Err(refusal) = Refusal::unless_room(&self.store, self.table.listed() + pending) {
            self.refusal = Some(refusal);
            return None;
        }
        row.encode(&self.columns, &self.store).map_err(|bad| self.bad_rows.insert(bad)).ok()
    }

    /// Adds a row. Adding one that is there already changes nothing.
    ///
    /// While the input has a row whose text spells no record, runs and queries fail and show that text.
    /// [`remove`](Input::remove) and [`clear`](Input::clear) take such a row away.
    pub fn insert(&mut self, row: impl Row<C>) {
        if let Some(codes) = self.admit(row, 0) {
            self.table.insert(codes.as_ref());
        }
    }

    /// Adds many rows, more quickly than one at a time.
    pub fn extend<R: Row<C>>(&mut self, rows: impl IntoIterator<Item = R>) {
        let rows = rows.into_iter();
        let mut columns: Vec<Vec<u32>> =
            self.heading.columns.iter().map(|_| Vec::with_capacity(rows.size_hint().0)).collect();
        if columns.is_empty() {
            return rows.for_each(|row| self.insert(row));
        }
        for row in rows {
            if let Some(codes) = self.admit(row, columns[0].len()) {
                columns.iter_mut().zip(codes.as_ref()).for_each(|(column, &code)| column.push(code));
            }
        }
        self.table.append(Rows::from_columns(columns));
    }

    /// Adds the rows of a fact file, read with the options of the relation's `.input`. After an error nothing is added.
    pub fn load<'a>(&mut self, path: impl AsRef<Path>) -> Result<(), Error>
    where
        C: Each<dyn CanRead + 'a>,
    {
        self.load_with(path, &Options::new())
    }

    /// The same, with the [threads](Options::threads) of `options`.
    pub fn load_with<'a>(&mut self, path: impl AsRef<Path>, options: &Options) -> Result<(), Error>
    where
        C: Each<dyn CanRead + 'a>,
    {
        let columns = self.columns.each();
        let parse_opaque = |column: usize, text: &str| columns[column].parse(text, &self.store);
        let rows = datalog_files::load(path.as_ref(), &self.heading, &self.store, &parse_opaque, Threads::of(options))?;
        Refusal::unless_room(&self.store, self.table.listed() + rows.len())
            .map_err(|full| full.error(self.heading.name))?;
        self.table.append(rows);
        Ok(())
    }

    /// Removes a row, and says whether it was there.
    pub fn remove(&mut self, row: impl Row<C>) -> bool {
        match row.find(&self.columns, &self.store) {
            Some(Ok(codes)) => self.table.remove(codes.as_ref()),
            Some(Err(bad)) => self.bad_rows.remove(&bad),
            None => false,
        }
    }

    /// Removes the rows for which `keep` is false.
    pub fn retain(&mut self, mut keep: impl FnMut(C::Ref<'_>) -> bool) {
        let doomed: Vec<_> = self.table.iter().filter(|row| !keep(self.columns.decode(row, &self.store))).collect();
        doomed.iter().for_each(|row| _ = self.table.remove(row));
    }

    /// Removes all rows.
    pub fn clear(&mut self) {
        self.table.clear();
        self.refusal = None;
        self.bad_rows.clear();
    }

    /// Whether the row is there.
    pub fn contains(&self, row: impl Row<C>) -> bool {
        row.find(&self.columns, &self.store)
            .and_then(Result::ok)
            .is_some_and(|codes| self.table.contains(codes.as_ref()))
    }

    /// The number of distinct rows.
    pub fn len(&self) -> usize {
        self.table.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    /// The distinct rows, oldest first.
    pub fn iter(&self) -> impl Iterator<Item = C::Ref<'_>> {
        self.table.iter().map(|row| self.columns.decode(&row, &self.store))
    }
}

impl<C: Columns, R: Row<C>> Extend<R> for Input<C> {
    fn extend<I: IntoIterator<Item = R>>(&mut self, rows: I) {
        Input::extend(self, rows);
    }
}

impl<'a, C: Each<dyn CanDebug + 'a>> fmt::Debug for Input<C> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let columns = self.columns.each();
        f.debug_set().entries(self.table.iter().map(|row| Shown(&columns, row, &self.store))).finish()
    }
}
