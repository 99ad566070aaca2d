//! How closures get ids, codes and values, and what they do with those that they find.

use super::Translator;
use super::frame::Frame;
use super::numbers::{self, Decode, Encode};
use crate::storage::keys::with_row;
use crate::values::Store;
use datalog_ir::plan::{self, Action, Argument, MapId, Target};
use datalog_ir::program::Type;

/// Gives an id or a code.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    Register(usize),
    Code(u32),
    CodeOfId { register: usize, domain: usize },
    CodeOfValue { register: usize, encode: Encode },
    IdOfConstant { domain: usize, number: usize },
}

impl Operand {
    #[inline(always)]
    pub fn get(&self, frame: &Frame) -> u32 {
        match *self {
            Operand::Register(register) => frame.ids[register],
            Operand::Code(code) => code,
            _ => self.convert(frame),
        }
    }

    #[inline(never)]
    fn convert(&self, frame: &Frame) -> u32 {
        match *self {
            Operand::Register(register) => frame.ids[register],
            Operand::Code(code) => code,
            Operand::CodeOfId { register, domain } => frame.reads.domain(domain).code(frame.ids[register]),
            Operand::CodeOfValue { register, encode } => encode(frame.values[register], frame.reads.store()),
            Operand::IdOfConstant { domain, number } => frame.reads.constants(domain)[number],
        }
    }
}

/// Calls `take` with the row that some operands give.
#[inline(always)]
pub(super) fn with_operands<R>(operands: &[Operand], frame: &Frame, take: impl FnOnce(&[u32]) -> R) -> R {
    with_row(operands, |operand| operand.get(frame), take)
}

/// The same, for a `take` that changes the frame.
#[inline(always)]
pub(super) fn with_operands_mut<'f, 'c, 'r, R>(
    operands: &[Operand],
    frame: &mut Frame<'f, 'c, 'r>,
    take: impl FnOnce(&[u32], &mut Frame<'f, 'c, 'r>) -> R,
) -> R {
    let mut short = [0; 8];
    let long: Vec<u32>;
    let row = match short.get_mut(..operands.len()) {
        Some(row) => {
            row.iter_mut().zip(operands).for_each(|(place, operand)| *place = operand.get(frame));
            &*row
        }
        None => {
            long = operands.iter().map(|operand| operand.get(frame)).collect();
            &long
        }
    };
    take(row, frame)
}

/// Gives a number, `bool` or `char` as its order key, and any other value as its code.
#[derive(Clone, Copy)]
pub(super) enum Value {
    Register(usize),
    Constant(u128),
    Decoded(Operand, Decode),
    Code(Operand),
}

impl Value {
    #[inline(always)]
    pub fn get(&self, frame: &Frame) -> u128 {
        match self {
            Value::Register(register) => frame.values[*register],
            Value::Constant(key) => *key,
            Value::Decoded(code, decode) => decode(code.get(frame), frame.reads.store()),
            Value::Code(code) => code.get(frame).into(),
        }
    }

    #[inline]
    pub fn text<'c>(&self, frame: &Frame<'_, 'c, '_>) -> &'c str {
        frame.reads.store().text(self.get(frame) as u32)
    }
}

/// The code of what a [`Value`] of this type gives.
pub(super) fn encoder(ty: Type) -> Encode {
    if let Type::Scalar(scalar) = ty { numbers::encoder(scalar) } else { |code, _: &Store| code as u32 }
}

/// The reverse.
pub(super) fn decoder(ty: Type) -> Decode {
    if let Type::Scalar(scalar) = ty { numbers::decoder(scalar) } else { |code, _: &Store| code.into() }
}

/// Orders what two [`Value`]s of a built-in type give.
#[inline(always)]
pub(super) fn compare(ty: Type, left: u128, right: u128, store: &Store) -> std::cmp::Ordering {
    if let Type::Scalar(_) = ty { left.cmp(&right) } else { store.compare(ty.kind(), left as u32, right as u32) }
}

/// Finds the slot of a key.
pub(super) enum Slot {
    /// The operand is the slot.
    Direct(Operand),
    Hashed(Vec<Operand>),
}

impl Slot {
    #[inline(always)]
    pub fn find(&self, frame: &Frame, find: impl FnOnce(&[u32]) -> u32) -> u32 {
        match self {
            Slot::Direct(slot) => slot.get(frame),
            Slot::Hashed(key) => Slot::find_hashed(key, frame, find),
        }
    }

    /// Out of line, it leaves the steps that look up a dense key with few registers to save.
    #[inline(never)]
    fn find_hashed(key: &[Operand], frame: &Frame, find: impl FnOnce(&[u32]) -> u32) -> u32 {
        with_operands(key, frame, find)
    }

    #[inline(always)]
    pub fn make(&self, frame: &mut Frame, make: impl FnOnce(&[u32], &mut Frame) -> u32) -> u32 {
        match self {
            Slot::Direct(slot) => slot.get(frame),
            Slot::Hashed(key) => with_operands_mut(key, frame, |key, frame| make(key, frame)),
        }
    }
}

/// Matches a row. A test may read a register that the same row binds, so all bindings go first.
pub(super) struct Pattern {
    /// Each has a place in the row.
    pub binds: Vec<(usize, usize)>,
    pub tests: Vec<(usize, Operand)>,
}

impl Pattern {
    #[inline(always)]
    pub fn matches(&self, frame: &mut Frame, cell: impl Fn(usize) -> u32) -> bool {
        for &(place, register) in &self.binds {
            frame.ids[register] = cell(place);
        }
        self.tests.iter().all(|(place, known)| known.get(frame) == cell(*place))
    }
}

/// Matches what a [`Value`] would give.
pub(super) enum Receiver {
    Bind(usize),
    Test(Value),
    Code(Encode, Pattern),
}

impl Receiver {
    #[inline(always)]
    pub fn matches(&self, frame: &mut Frame, value: u128) -> bool {
        match self {
            Receiver::Bind(register) => {
                frame.values[*register] = value;
                true
            }
            Receiver::Test(known) => known.get(frame) == value,
            Receiver::Code(encode, pattern) => {
                let code = encode(value, frame.reads.store());
                pattern.matches(frame, |_| code)
            }
        }
    }
}

impl Translator<'_> {
    pub(super) fn operand(&self, operand: plan::Operand) -> Operand {
        match operand {
            plan::Operand::Register(register) => Operand::Register(self.places[register.0]),
            plan::Operand::Code(code) | plan::Operand::Constant { code, .. } => Operand::Code(code),
            plan::Operand::CodeOfId(register, domain) => {
                Operand::CodeOfId { register: self.places[register.0], domain: domain.0 }
            }
            plan::Operand::CodeOfValue(register) => Operand::CodeOfValue {
                register: self.places[register.0],
                encode: encoder(self.routine.registers[register.0].ty),
            },
            plan::Operand::IdOfConstant { domain, number, .. } => Operand::IdOfConstant { domain: domain.0, number },
        }
    }

    pub(super) fn operands(&self, operands: &[plan::Operand]) -> Vec<Operand> {
        operands.iter().map(|&operand| self.operand(operand)).collect()
    }

    pub(super) fn value(&self, argument: &Argument) -> Value {
        match (argument.ty, argument.code, &argument.constant) {
            (Type::Scalar(scalar), _, Some(constant)) => {
                Value::Constant(numbers::key_of_constant(scalar, &constant.value))
            }
            (_, plan::Operand::CodeOfValue(register), _) => Value::Register(self.places[register.0]),
            (Type::Scalar(scalar), code, _) => Value::Decoded(self.operand(code), numbers::decoder(scalar)),
            (_, code, _) => Value::Code(self.operand(code)),
        }
    }

    pub(super) fn slot(&self, slot: &plan::Slot) -> Slot {
        match slot {
            plan::Slot::Only => Slot::Direct(Operand::Code(0)),
            plan::Slot::Dense(id) => Slot::Direct(self.operand(*id)),
            plan::Slot::Hashed(key) => Slot::Hashed(self.operands(key)),
        }
    }

    pub(super) fn pattern(&self, row: &[plan::Match]) -> Pattern {
        let mut pattern = Pattern { binds: Vec::new(), tests: Vec::new() };
        for (place, each) in row.iter().enumerate() {
            match *each {
                plan::Match::Bind(register) => pattern.binds.push((place, self.places[register.0])),
                plan::Match::Test(known) => pattern.tests.push((place, self.operand(known))),
                plan::Match::Ignore => {}
            }
        }
        pattern
    }

    pub(super) fn receiver(&self, outcome: &plan::Outcome) -> Receiver {
        match &outcome.action {
            Action::BindValue(register) => Receiver::Bind(self.places[register.0]),
            Action::TestValue(known) => Receiver::Test(self.value(known)),
            Action::MatchCode(code) => Receiver::Code(encoder(outcome.ty), self.pattern(&[*code])),
        }
    }

    /// A map as [`Frame::map`] takes it.
    pub(super) fn map(&self, map: MapId) -> Option<usize> {
        (self.routine.writes != Target::Map(map)).then_some(map.0)
    }
}
