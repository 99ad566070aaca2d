//! Finds the parts of a body that can be evaluated on their own: to yes or no, or to a set of one variable.

use crate::draft::SetId;
use datalog_ir::graph;
use datalog_ir::order::Conjunct;
use datalog_ir::program::{Atom, Literal, Term, VarId, Vars, bind_all, distinct, vars_of};

const LONG_BODY: usize = 16;

/// Something that is still to be matched.
#[derive(Clone)]
pub enum Subgoal {
    Literal(Literal),
    /// The variable is one of the set, which is not empty.
    In(VarId, SetId),
}

/// A point in the planning of a body.
#[derive(Clone, Default)]
pub struct State {
    pub subgoals: Vec<Subgoal>,
    /// The variables that have one value here.
    pub bound: Vars,
}

impl Conjunct for Subgoal {
    fn literals(&self) -> &[Literal] {
        self.literal().map_or(&[], std::slice::from_ref)
    }

    fn vars(&self) -> Vec<VarId> {
        match self {
            Subgoal::Literal(literal) => literal.vars(),
            Subgoal::In(var, _) => vec![*var],
        }
    }
}

impl Subgoal {
    pub fn literal(&self) -> Option<&Literal> {
        if let Subgoal::Literal(literal) = self { Some(literal) } else { None }
    }

    pub fn has(&self, var: VarId) -> bool {
        match self {
            Subgoal::Literal(literal) => literal.has(&Term::Var(var)),
            Subgoal::In(own, _) => *own == var,
        }
    }

    pub fn atom(&self) -> Option<&Atom> {
        self.literal()?.atom()
    }

    /// Whether it only selects rows: it computes nothing, cannot fail, and may be matched any number of times.
    pub fn is_pure(&self) -> bool {
        matches!(
            self,
            Subgoal::In(..) | Subgoal::Literal(Literal::Atom(_) | Literal::Negated(_) | Literal::Compare(..))
        )
    }

    /// Whether it gives its variables values.
    pub fn generates(&self) -> bool {
        matches!(self, Subgoal::In(..) | Subgoal::Literal(Literal::Atom(_)))
    }
}

impl State {
    /// Before any of a body is matched.
    pub fn of(body: &[Literal]) -> State {
        State { subgoals: body.iter().cloned().map(Subgoal::Literal).collect(), bound: Vars::new() }
    }

    /// The variables of a subgoal that are not bound, with repeats.
    pub fn free(&self, subgoal: usize) -> Vec<VarId> {
        self.subgoals[subgoal].free(&self.bound)
    }

    pub fn numbers(&self) -> std::ops::Range<usize> {
        0..self.subgoals.len()
    }

    /// The subgoals that have the variable.
    pub fn touching(&self, var: VarId) -> Vec<usize> {
        self.numbers().filter(|&subgoal| self.subgoals[subgoal].has(var)).collect()
    }

    /// The number and the set of the subgoal that holds a variable's values.
    pub fn set_of(&self, var: VarId) -> Option<(usize, SetId)> {
        self.subgoals.iter().enumerate().find_map(|(subgoal_number, subgoal)| {
            if let Subgoal::In(own, set) = *subgoal { (own == var).then_some((subgoal_number, set)) } else { None }
        })
    }

    /// Whether what is bound selects the matches of a subgoal. A constant may well select most of a relation.
    pub fn is_anchored(&self, subgoal_number: usize) -> bool {
        let subgoal = &self.subgoals[subgoal_number];
        matches!(subgoal, Subgoal::In(..))
            || subgoal.atom().is_some_and(|atom| atom.vars().any(|var| self.bound.contains(&var)))
    }

    /// What is bound, `given`, or follows from those by operations, records and aggregates.
    pub fn known_with(&self, given: &[VarId]) -> Vars {
        let is_single = |literal: &&Literal| match literal {
            Literal::Compute { op, .. } => !op.generates(),
            other => matches!(other, Literal::Record { .. } | Literal::Aggregate(_)),
        };
        let mut known = Vars::from_iter(self.bound.iter().chain(given).copied());
        bind_all(self.subgoals.iter().filter_map(Subgoal::literal).filter(is_single), &mut known);
        known
    }

    /// Whether an operation or an aggregate makes a column of some atom from a variable.
    pub fn gives_key(&self, var: VarId) -> bool {
        let before = self.known_with(&[]);
        let after = self.known_with(&[var]);
        let results = self.subgoals.iter().filter_map(Subgoal::literal).flat_map(|literal| vars_of(literal.results()));
        let mut gained =
            results.filter(|&result| result != var && after.contains(&result) && !before.contains(&result));
        gained.any(|result| self.touching(result).into_iter().any(|subgoal| self.subgoals[subgoal].atom().is_some()))
    }

    /// Whether a variable is a record whose fields other subgoals need.
    pub fn is_opened(&self, var: VarId) -> bool {
        self.touching(var).into_iter().any(|subgoal| match self.subgoals[subgoal].literal() {
            Some(Literal::Record { whole, fields, .. }) if whole.var() == Some(var) => {
                vars_of(fields).any(|field| !self.bound.contains(&field) && self.touching(field).len() > 1)
            }
            _ => false,
        })
    }

    /// Makes `_` of each free variable that occurs in one place of one atom, which can then be tested without a loop.
    pub fn forget_singletons(&mut self) {
        let free = Vec::from_iter(self.numbers().flat_map(|subgoal| self.free(subgoal)));
        let is_singleton = |var: VarId| free.iter().filter(|&&other| other == var).count() == 1;
        for subgoal in &mut self.subgoals {
            if let Subgoal::Literal(Literal::Atom(atom)) = subgoal {
                atom.args.iter_mut().filter(|arg| arg.var().is_some_and(is_singleton)).for_each(|arg| *arg = Term::Any);
            }
        }
    }

    /// Removes the subgoals with these numbers, and returns them with what is bound.
    pub fn split_off(&mut self, numbers: &[usize]) -> State {
        let (part, rest): (Vec<_>, Vec<_>) = std::mem::take(&mut self.subgoals)
            .into_iter()
            .enumerate()
            .partition(|(subgoal_number, _)| numbers.contains(subgoal_number));
        self.subgoals = rest.into_iter().map(|(_, subgoal)| subgoal).collect();
        State { subgoals: part.into_iter().map(|(_, subgoal)| subgoal).collect(), bound: self.bound.clone() }
    }

    /// The subgoals in groups that share no free variable, except perhaps `cut`.
    pub fn pieces(&self, cut: Option<VarId>) -> Vec<Vec<usize>> {
        let mut links = Vec::from_iter(self.numbers().map(|subgoal| self.free(subgoal)));
        links.iter_mut().for_each(|vars| vars.retain(|&var| Some(var) != cut));
        graph::connected(&links)
    }

    /// Whether a piece is pure, and its variables other than `cut` matter to nothing else.
    fn is_closed(&self, piece: &[usize], cut: Option<VarId>, needed: &Vars) -> bool {
        piece.iter().all(|&subgoal| {
            self.subgoals[subgoal].is_pure()
                && self.free(subgoal).iter().all(|var| Some(*var) == cut || !needed.contains(var))
        })
    }

    /// The variables to try [`State::projection`] on. That takes time in proportion to the body, so in a long one they
    /// are only those within two subgoals of what is bound.
    pub fn worth_projecting(&self) -> Vec<VarId> {
        let free_in = |is_near: &dyn Fn(usize) -> bool| {
            distinct(self.numbers().filter(|&subgoal| is_near(subgoal)).flat_map(|subgoal| self.free(subgoal)))
        };
        let next = free_in(&|subgoal| self.subgoals.len() <= LONG_BODY || self.is_anchored(subgoal));
        free_in(&|subgoal| self.free(subgoal).iter().any(|var| next.contains(var)))
    }

    /// A piece of which only its having a match matters. Where no variable is needed it `may_compute`.
    pub fn existential(&self, needed: &Vars, may_compute: bool) -> Option<Vec<usize>> {
        let closed = self.pieces(None).into_iter().filter(|piece| may_compute || self.is_closed(piece, None, needed));
        closed.min_by_key(|piece| (!piece.iter().any(|&subgoal| self.is_anchored(subgoal)), piece.len()))
    }

    /// The subgoals that say something of `var` and of nothing else that matters, if they can find its values.
    ///
    /// While others have `var` too, these must start from what is bound; otherwise they do better as a test later.
    pub fn projection(&self, var: VarId, needed: &Vars) -> Option<Vec<usize>> {
        let touching = self.touching(var);
        let mut pieces = self.pieces(Some(var));
        pieces.retain(|piece| {
            piece.iter().any(|subgoal| touching.contains(subgoal)) && self.is_closed(piece, Some(var), needed)
        });
        let is_anchored = |piece: &Vec<usize>| piece.iter().any(|&subgoal| self.is_anchored(subgoal));
        let only_reads = |subgoal: usize| match self.subgoals[subgoal].literal() {
            Some(Literal::Compute { results, .. }) => !results.contains(&Term::Var(var)),
            Some(Literal::Aggregate(aggregate)) => aggregate.result != Term::Var(var),
            _ => false,
        };
        let has_all =
            touching.iter().all(|subgoal| only_reads(*subgoal) || pieces.iter().any(|piece| piece.contains(subgoal)));
        if !has_all
            && self.numbers().any(|subgoal| {
                self.is_anchored(subgoal) || !self.subgoals[subgoal].is_pure() && touching.contains(&subgoal)
            })
        {
            pieces.iter().find(|piece| is_anchored(piece))?;
            // Where a later subgoal has other anchors, it may well be the better start.
            let rivals = self.pieces(None).into_iter().find(|piece| piece.contains(&touching[0]))?;
            let is_rival = |subgoal: &usize| {
                matches!(self.subgoals[*subgoal], Subgoal::In(..))
                    && !pieces.iter().any(|piece| piece.contains(subgoal))
            };
            if rivals.iter().any(is_rival) {
                return None;
            }
        } else if !has_all {
            return None;
        }
        let numbers = pieces.concat();
        numbers
            .iter()
            .any(|&subgoal| self.subgoals[subgoal].generates() && touching.contains(&subgoal))
            .then_some(numbers)
    }
}
