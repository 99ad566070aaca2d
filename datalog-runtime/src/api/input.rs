//! The input relations of a program.

#[cfg(feature = "save")]
use super::row::CanWrite;
use super::row::{CanDebug, CanRead, Columns, Each, Row, Shown, bad_row_error};
use datalog_engine::threads::Threads;
use datalog_engine::values::{BadRow, Pin, Pool, Store};
use datalog_engine::{CountedTable, Error, ErrorKind, Options, Refusal, Rows, State, Table};
use datalog_ir::schema::Heading;
use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;
use std::sync::{Arc, OnceLock};

/// A set of rows that a program reads. `C` is a tuple of the types in [`column`](crate::column).
///
/// A row is a tuple, a struct with [`#[derive(Row)]`](derive@crate::Row), or a bare value for one column.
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
    pub(crate) pool: Pool,
    pub(crate) table: CountedTable,
    /// The dictionaries as they were when values were first lent after the last edit.
    lender: OnceLock<Box<(C, Store)>>,
    /// Why rows were left out, if any were. Runs report these, since adding a row cannot fail.
    refusal: Option<Refusal>,
    /// Their values are not counted, so each keeps all from being dropped.
    bad_rows: BTreeMap<BadRow, Pin>,
}

impl<C: Columns> Input<C> {
    /// Inlined, this and `table` would take rustc minutes in a program with thousands of inputs.
    #[doc(hidden)]
    #[inline(never)]
    pub fn new(state: &State, number: usize, columns: C) -> Self {
        let heading = state.program.planned.inputs[number].heading.clone();
        Input {
            heading,
            columns,
            pool: state.pool.clone(),
            table: state.new_table(number),
            lender: OnceLock::new(),
            refusal: None,
            bad_rows: BTreeMap::new(),
        }
    }

    /// The rows, for the program that has `state`.
    #[doc(hidden)]
    #[inline(never)]
    pub fn table(&self, state: &State) -> Result<&Table, Error> {
        let is_whole = self.refusal.is_none() && self.bad_rows.is_empty();
        if is_whole && self.pool.is_same(&state.pool) { Ok(&self.table) } else { Err(self.unusable()) }
    }

    #[cold]
    fn unusable(&self) -> Error {
        let name = self.heading.name;
        self.check_rows().err().unwrap_or_else(|| {
            let message =
                format!("the input `{name}` was moved here from another program; copy its rows with `extend` instead");
            Error::new(ErrorKind::Data, message)
        })
    }

    /// Fails if a row has been left out.
    pub(super) fn check_rows(&self) -> Result<(), Error> {
        let name = self.heading.name;
        match (self.refusal, self.bad_rows.keys().next()) {
            (Some(refusal), _) => Err(refusal.error(name)),
            (None, Some(bad)) => Err(bad_row_error(bad, name, &self.pool.store())),
            (None, None) => Ok(()),
        }
    }

    fn lender(&self) -> (&C, &Store) {
        let (columns, store) =
            &**self.lender.get_or_init(|| Box::new((self.columns.snapshot(), self.pool.store().clone())));
        (columns, store)
    }

    /// Drops the values that edits have left in no row, when there are many.
    #[inline]
    pub(crate) fn end_edit(&mut self) {
        self.lender.take();
        self.table.end_edit(|sweep| self.columns.sweep(sweep));
    }

    /// Gets ready for about so many more rows.
    fn expect_rows(&mut self, rows: usize) {
        self.lender.take();
        self.table.expect_rows(rows, |sweep| self.columns.sweep(sweep));
    }

    /// The codes of a row that is to follow `pending` others. A row that cannot be added is noted.
    #[inline]
    fn admit(&mut self, row: impl Row<C>, pending: usize, store: &Store) -> Option<C::Codes> {
        if let Err(refusal) = Refusal::unless_room(store, self.table.listed() + pending) {
            self.refusal = Some(refusal);
            return None;
        }
        let codes = row.encode(&self.columns, &self.heading.columns, store);
        codes.map_err(|bad| self.bad_rows.insert(bad, self.pool.pin())).ok()
    }

    /// Makes an edit that may intern values. No sweep comes between that and their rows' entry into the table.
    #[inline]
    fn edit<T>(&mut self, edit: impl FnOnce(&mut Self, &Store) -> T) -> T {
        let pool = self.pool.clone();
        let outcome = edit(self, &pool.store());
        self.end_edit();
        outcome
    }

    /// Adds a row. Adding one that is there already changes nothing.
    ///
    /// While the input has a row with a value that does not fit its record type, runs and queries fail and show it.
    /// [`remove`](Input::remove) and [`clear`](Input::clear) take such a row away.
    pub fn insert(&mut self, row: impl Row<C>) {
        self.edit(|input, store| {
            if let Some(codes) = input.admit(row, 0, store) {
                input.table.insert(codes.as_ref());
            }
        });
    }

    /// Adds many rows, more quickly than one at a time.
    pub fn extend<R: Row<C>>(&mut self, rows: impl IntoIterator<Item = R>) {
        let rows = rows.into_iter();
        let mut columns: Vec<Vec<u32>> =
            self.heading.columns.iter().map(|_| Vec::with_capacity(rows.size_hint().0)).collect();
        if columns.is_empty() {
            return rows.for_each(|row| self.insert(row));
        }
        self.expect_rows(rows.size_hint().0);
        self.edit(|input, store| {
            for row in rows {
                if let Some(codes) = input.admit(row, columns[0].len(), store) {
                    columns.iter_mut().zip(codes.as_ref()).for_each(|(column, &code)| column.push(code));
                }
            }
            input.table.append(Rows::from_columns(columns));
        });
    }

    /// Adds all the rows, or after an error none.
    #[cfg(feature = "serde")]
    pub(super) fn try_extend<R: Row<C>>(&mut self, rows: impl ExactSizeIterator<Item = R>) -> Result<(), Error> {
        self.expect_rows(rows.len());
        self.edit(|Input { heading, columns, table, .. }, store| {
            let mut encoded = Rows::new(heading.columns.len());
            for row in rows {
                Refusal::unless_room(store, table.listed() + encoded.len()).map_err(|full| full.error(heading.name))?;
                let codes = super::user::encode_argument(heading.name, &heading.columns, row, columns, store)?;
                encoded.push(codes.as_ref());
            }
            table.append(encoded);
            Ok(())
        })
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
        self.expect_rows(datalog_files::likely_rows(path.as_ref()));
        self.edit(|Input { heading, columns, table, .. }, store| {
            let columns = columns.each();
            let parse_opaque = |column: usize, text: &str| columns[column].parse(text, store);
            let rows = datalog_files::load(path.as_ref(), heading, store, &parse_opaque, Threads::of(options))?;
            Refusal::unless_room(store, table.listed() + rows.len()).map_err(|full| full.error(heading.name))?;
            table.append(rows);
            Ok(())
        })
    }

    /// Writes the rows to a fact file that [`load`](Input::load) reads back. The user's types are written by
    /// `Display`. The file is replaced in one step, and after an error it is as it was.
    #[cfg(feature = "save")]
    pub fn save<'a>(&self, path: impl AsRef<Path>) -> Result<(), Error>
    where
        C: Each<dyn CanWrite + 'a>,
    {
        self.check_rows()?;
        let store = self.pool.store().layer();
        super::save::save(
            path.as_ref(),
            &self.heading,
            self.table.distinct_rows(),
            &self.columns.snapshot().each(),
            &store,
        )
    }

    /// Removes a row, and says whether it was there.
    pub fn remove(&mut self, row: impl Row<C>) -> bool {
        self.edit(|input, store| match row.find(&input.columns, &input.heading.columns, store) {
            Some(Ok(codes)) => input.table.remove(codes.as_ref()),
            Some(Err(bad)) => input.bad_rows.remove(&bad).is_some(),
            None => false,
        })
    }

    /// Removes the rows for which `keep` is false.
    pub fn retain(&mut self, mut keep: impl FnMut(C::Ref<'_>) -> bool) {
        let (columns, store) = self.lender();
        let doomed: Vec<_> = self.table.iter().filter(|row| !keep(columns.decode(row, store))).collect();
        doomed.iter().for_each(|row| _ = self.table.remove(row));
        self.end_edit();
    }

    /// Removes all rows.
    pub fn clear(&mut self) {
        self.table.clear();
        self.refusal = None;
        self.bad_rows.clear();
        self.end_edit();
    }

    /// Whether the row is there.
    pub fn contains(&self, row: impl Row<C>) -> bool {
        row.find(&self.columns, &self.heading.columns, &self.pool.store())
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
        let (columns, store) = self.lender();
        self.table.iter().map(move |row| columns.decode(&row, store))
    }
}

impl<C: Columns, R: Row<C>> Extend<R> for Input<C> {
    fn extend<I: IntoIterator<Item = R>>(&mut self, rows: I) {
        Input::extend(self, rows);
    }
}

impl<'a, C: Each<dyn CanDebug + 'a>> fmt::Debug for Input<C> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let snapshot = self.columns.snapshot();
        let columns = snapshot.each();
        let store = self.pool.store().clone();
        f.debug_set().entries(self.table.iter().map(|row| Shown(&columns, row, &store))).finish()
    }
}
