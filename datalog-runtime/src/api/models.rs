//! The models of a program with choice, as an iterator.

use crate::{Error, Options};
use datalog_engine::ModelSearch;
use std::fmt;

type Step<'a, M> = dyn FnMut(&mut ModelSearch) -> Option<Result<M, Error>> + 'a;

/// The different models of a program, each once. Each is computed when it is asked for, and an error is the last item.
///
/// ```
/// # use datalog_runtime::datalog;
/// datalog! {
///     struct Rota;
///     .decl free(day: String, person: String)
///     .input free
///     .decl on_call(day: String, person: String) choice-domain day
///     .output on_call
///     on_call(day, person) :- free(day, person).
/// }
/// let mut rota = Rota::default();
/// rota.free.extend([("Mon", "Ada"), ("Mon", "Alan"), ("Tue", "Ada"), ("Tue", "Grace")]);
/// let models = rota.models().collect::<Result<Vec<_>, _>>()?;
/// assert_eq!(models.len(), 4);
/// # Ok::<(), datalog_runtime::Error>(())
/// ```
#[must_use = "models are computed only when they are asked for"]
pub struct Models<'a, M> {
    /// Nothing after the last item.
    search: Option<ModelSearch>,
    step: Box<Step<'a, M>>,
}

impl<'a, M> Models<'a, M> {
    #[doc(hidden)]
    pub fn new(options: &Options, step: impl FnMut(&mut ModelSearch) -> Option<Result<M, Error>> + 'a) -> Self {
        Models { search: Some(ModelSearch::new(options)), step: Box::new(step) }
    }
}

impl<M> Iterator for Models<'_, M> {
    type Item = Result<M, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut search = self.search.take()?;
        let model = (self.step)(&mut search)?;
        self.search = model.is_ok().then_some(search);
        Some(model)
    }
}

impl<M> std::iter::FusedIterator for Models<'_, M> {}

impl<M> fmt::Debug for Models<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Models").finish_non_exhaustive()
    }
}
