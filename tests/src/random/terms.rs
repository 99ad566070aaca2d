//! Random terms. Each holds a variable, so that its type never hangs on how a bare constant is read.

use super::data::constant;
use super::draft::Draft;
use datalog_reference::{Functor::*, *};

#[derive(Clone, Copy, PartialEq)]
pub enum Risk {
    /// The term has a value whatever its variables are.
    Total,
    MayFail,
}

impl Draft<'_> {
    /// A term of this type over some of `vars`, if they allow one.
    pub fn term(&mut self, ty: Type, vars: &[Var], risk: Risk) -> Option<Term> {
        match ty {
            Type::Bool | Type::Char => None,
            Type::Pair | Type::List | Type::Tree => Some(self.construction(ty, vars)),
            Type::Symbol => self.text(vars).filter(|_| self.is_extended),
            Type::Float => self.float(vars),
            _ if risk == Risk::MayFail => self.fallible(ty, vars),
            _ => self.total(ty, vars),
        }
    }

    fn var(&mut self, ty: Type, vars: &[Var]) -> Option<Term> {
        self.rng.try_pick(&self.of_type(vars, ty)).map(Term::Var)
    }

    fn operand(&mut self, ty: Type, vars: &[Var]) -> Term {
        let var = self.var(ty, vars).filter(|_| self.rng.percent(60));
        var.unwrap_or_else(|| Term::Constant(constant(self.rng, ty)))
    }

    fn digit(&mut self, least: usize, most: usize) -> Term {
        Term::integer(self.rng.between(least, most) as i128)
    }

    /// An integer of one digit.
    pub fn small(&mut self, ty: Type, vars: &[Var]) -> Option<Term> {
        let text = self.var(Type::Symbol, vars).filter(|_| ty == Type::Number && self.is_extended);
        let large = self.var(ty, vars).or(text.map(|text| Term::Apply(Strlen, ty, vec![text])))?;
        Some(Term::Apply(Remainder, ty, vec![large, self.digit(2, 9)]))
    }

    fn total(&mut self, ty: Type, vars: &[Var]) -> Option<Term> {
        let small = self.small(ty, vars)?;
        let Some(var) = self.var(ty, vars) else { return Some(small) };
        let (functor, args) = match self.rng.below(if self.is_extended { 8 } else { 4 }) {
            0 => return Some(small),
            1 => (Add, [small, self.digit(1, 3)]),
            2 => (self.rng.pick(&[Add, Multiply]), [small, self.small(ty, vars)?]),
            3 => (Divide, [var, self.digit(2, 3)]),
            4 if self.rng.percent(50) => return Some(Term::Apply(Abs, ty, vec![small])),
            5 if ty == Type::Number && self.rng.percent(30) => {
                return Some(Term::Apply(ToDays, ty, vec![self.date(small)]));
            }
            4 => (ShiftRight, [var, self.digit(0, 7)]),
            _ => (
                self.rng.pick(&[Min, Max, BitAnd, BitOr, BitXor, LogicalAnd, LogicalOr]),
                [var, self.operand(ty, vars)],
            ),
        };
        Some(Term::Apply(functor, ty, args.into()))
    }

    /// Adds a division, and a guard against zero that must be computed too, so that a plan may come to it second.
    pub fn guarded_division(&mut self) {
        let ty = self.rng.pick(&[Type::Number, Type::Number, Type::Unsigned, Type::I32, Type::U8]);
        let Some(var) = self.var(ty, &self.bound.clone()) else { return };
        for (functor, args) in [(Divide, [Term::integer(6), var.clone()]), (Multiply, [var, Term::integer(1)])] {
            let test = Literal::Compare(Term::Apply(functor, ty, args.into()), Comparison::Unequal, Term::integer(0));
            self.rule.body.push(test);
        }
    }

    /// Equates a variable of an atom with a quotient, so that a plan may come to either first.
    pub fn joined_division(&mut self) {
        let atoms = self.rule.body.iter().filter(|literal| matches!(literal, Literal::Atom(_)));
        let joined = Vec::from_iter(atoms.flat_map(Literal::vars));
        let [Some(result), Some(divisor)] = [(); 2].map(|()| self.var(Type::Number, &joined)) else { return };
        let quotient = Term::Apply(Divide, Type::Number, vec![Term::integer(2), divisor]);
        self.rule.body.push(Literal::Compare(result, Comparison::Equal, quotient));
    }

    fn fallible(&mut self, ty: Type, vars: &[Var]) -> Option<Term> {
        if let Some(conversion) = self.conversion(ty, vars).filter(|_| self.rng.percent(50)) {
            return Some(conversion);
        }
        let first = if self.rng.percent(20) { self.fallible(ty, vars) } else { self.var(ty, vars) }?;
        let is_signed = matches!(ty, Type::Number | Type::I32);
        let (functor, args) = match self.rng.below(12) {
            0 if is_signed => (self.rng.pick(&[Negate, Abs]), vec![first]),
            1 => (Power, vec![first, self.digit(0, 3)]),
            _ => {
                let args = [first, self.operand(ty, vars)];
                (self.rng.pick(&[Add, Add, Subtract, Multiply, Divide, Remainder]), self.rng.shuffled(args))
            }
        };
        Some(Term::Apply(functor, ty, args))
    }

    /// From another of Soufflé's numeric types.
    fn conversion(&mut self, ty: Type, vars: &[Var]) -> Option<Term> {
        let numeric = [Type::Number, Type::Unsigned, Type::Float];
        let from = Some(self.rng.pick(&numeric)).filter(|&from| from != ty && numeric.contains(&ty))?;
        Some(Term::Apply(Convert, ty, vec![self.var(from, vars)?]))
    }

    fn float(&mut self, vars: &[Var]) -> Option<Term> {
        let Some(var) = self.var(Type::Float, vars) else { return self.conversion(Type::Float, vars) };
        if self.is_extended && self.rng.percent(30) {
            let function = self.rng.pick(&[Abs, Floor, Ceil, Round, Sqrt, Exp, Ln]);
            return Some(Term::Apply(function, Type::Float, vec![var]));
        }
        let functor = self.rng.pick(&[Add, Subtract, Multiply, Divide, Min, Max, Negate]);
        let args = if functor == Negate { vec![var] } else { vec![var, self.operand(Type::Float, vars)] };
        Some(Term::Apply(functor, Type::Float, self.rng.shuffled(args)))
    }

    /// Text of bounded length, so that recursion cannot double it each round.
    fn text(&mut self, vars: &[Var]) -> Option<Term> {
        let apply = |functor, args| Term::Apply(functor, Type::Symbol, args);
        let Some(var) = self.var(Type::Symbol, vars).filter(|_| self.rng.percent(85)) else {
            let number = self.var(Type::Number, vars)?;
            let small = self.small(Type::Number, vars).filter(|_| self.rng.percent(30));
            return Some(small.map_or(apply(Convert, vec![number]), |small| self.date(small)));
        };
        let start = apply(Substr, vec![var, self.digit(0, 1), self.digit(1, 3)]);
        let other = Term::Constant(constant(self.rng, Type::Symbol));
        Some(match self.rng.below(8) {
            0..3 => start,
            3..6 => apply(Cat, self.rng.shuffled([start, other])),
            6 => apply(self.rng.pick(&[Lower, Upper, Trim]), vec![start]),
            _ => apply(Replace, vec![start, self.fragment(), self.fragment()]),
        })
    }

    /// A constant that many texts hold.
    pub fn fragment(&mut self) -> Term {
        Term::Constant(Value::Text(self.rng.pick(&["s", "1", "s1", "a", ""]).into()))
    }

    /// A day within two years of 1970, from an integer of one digit.
    fn date(&mut self, small: Term) -> Term {
        let days = Term::Apply(Multiply, Type::Number, vec![small, self.digit(1, 90)]);
        Term::Apply(ToDate, Type::Symbol, vec![days])
    }

    /// At most one field is a variable of the same type, for the same reason.
    fn construction(&mut self, ty: Type, vars: &[Var]) -> Term {
        let constructor = self.rng.pick(ty.constructors());
        let field =
            |(nth, &field): (usize, &Type)| self.operand(field, if field == ty && nth == 0 { &[] } else { vars });
        Term::Build(constructor, constructor.fields().iter().enumerate().map(field).collect())
    }
}
