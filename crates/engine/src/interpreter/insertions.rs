//! The steps that put a row into the routine's target.

use super::frame::Frame;
use super::numbers;
use super::operands::{Operand, compare, decoder, encoder, with_operands, with_operands_mut};
use super::{Closure, Exit, Translator, closure};
use crate::values::Tie;
use crate::{Queue, Target};
use datalog_ir::plan::{self, Argument, Improvement, Insertion, Offer, Values};
use datalog_ir::program::{Direction, Join, Type};
use std::cmp::Ordering;

/// Whether a new value replaces the old one, given how it compares with that.
fn improves(join: &Join) -> fn(Ordering) -> bool {
    match join {
        Join::Min => Ordering::is_lt,
        Join::Max => Ordering::is_gt,
        Join::First => |_| false,
        Join::Last => Ordering::is_ne,
        Join::Trait | Join::Function(_) => unreachable!("a join in Rust is always compiled"),
    }
}

fn queue<'a, 'r>(frame: &'a Frame<'_, '_, 'r>) -> &'a Queue<'r> {
    let Target::Queue(queue) = &frame.target else { unreachable!("the plan says that it writes to a queue") };
    queue
}

impl Translator<'_> {
    pub(super) fn insert(&self, insertion: &Insertion) -> Closure {
        match insertion {
            &Insertion::Add(ref slot, Values::One(id)) => {
                let slot = self.slot(slot);
                let id = self.operand(id);
                closure(move |frame, meter| {
                    let slot = slot.make(frame, |key, frame| frame.head().slot_of_key(key));
                    let id = id.get(frame);
                    Ok(frame.head().insert(slot, id, meter)?)
                })
            }
            &Insertion::Add(ref slot, Values::Set(set)) => {
                let slot = self.slot(slot);
                closure(move |frame, meter| {
                    let slot = slot.make(frame, |key, frame| frame.head().slot_of_key(key));
                    let place = frame.sets[set.0];
                    let (head, others) = frame.split_at_head();
                    Ok(head.union(slot, others.get(place), meter)?)
                })
            }
            Insertion::Equate(left, right) => {
                let sides = [*left, *right].map(|side| self.operand(side));
                closure(move |frame, meter| {
                    let [left, right] = sides.map(|side| side.get(frame));
                    Ok(frame.head().exclusive().equate(left, right, meter)?)
                })
            }
            Insertion::Improve(improvement) => self.improve(improvement),
            &Insertion::Append { ref row, is_chosen } => {
                let row = self.operands(row);
                closure(move |frame, meter| {
                    with_operands_mut(&row, frame, |row, frame| {
                        let log = frame.target.log();
                        Ok(if is_chosen { log.append(row, meter) } else { log.insert(row, meter) }?)
                    })
                })
            }
            Insertion::Push(slot, row) => self.push(slot, row),
            Insertion::Offer(offer) => self.offer(offer),
        }
    }

    fn push(&self, slot: &plan::Slot, row: &[plan::Operand]) -> Closure {
        let slot = self.slot(slot);
        let row = self.operands(row);
        closure(move |frame, meter| {
            let slot = slot.make(frame, |key, frame| frame.target.lookup().slot_of_key(key));
            Ok(with_operands_mut(&row, frame, |row, frame| frame.target.lookup().push_row(slot, row, meter))?)
        })
    }

    fn improve(&self, improvement: &Improvement) -> Closure {
        let Improvement { domain, best, value: Argument { ty, .. }, .. } = *improvement;
        let slot = self.slot(&improvement.slot);
        let value = self.value(&improvement.value);
        let stored = self.operand(improvement.stored);
        let improves = improves(&improvement.join);
        let decode = decoder(ty);
        let as_float =
            best.map(|direction| (numbers::as_float(ty), if direction == Direction::Least { 1.0 } else { -1.0 }));
        closure(move |frame, meter| {
            let slot = slot.make(frame, |key, frame| frame.head().slot_of_key(key));
            let new = value.get(frame);
            let store = frame.reads.store();
            if let Some(old) = frame.map(None).value(slot) {
                let old = domain.map_or(old, |domain| frame.reads.domain(domain.0).code(old));
                if !improves(compare(ty, new, decode(old, store), store)) {
                    return Ok(());
                }
            }
            let cost = as_float.map_or(0.0, |(as_float, sign)| sign * as_float(new));
            let stored = stored.get(frame);
            Ok(frame.head().improve(slot, stored, cost, meter)?)
        })
    }

    fn offer(&self, offer: &Offer) -> Closure {
        let sides = Vec::from_iter(offer.sides.iter().map(|sides| sides.each_ref().map(|side| self.operands(side))));
        let bits = |ty: Type| if let Type::Scalar(scalar) = ty { scalar.key_bits() } else { 0 };
        let key = offer
            .is_keyed_cost
            .then(|| Vec::from_iter(offer.cost.iter().map(|part| (self.value(part), bits(part.ty)))));
        let cost_codes: Vec<Operand> = offer.cost.iter().map(|part| self.operand(part.code)).collect();
        let values = Vec::from_iter(offer.values.iter().map(|value| (self.value(value), value.ty)));
        let row = self.operands(&offer.row);
        closure(move |frame, meter| {
            for (dependency, [left, right]) in sides.iter().enumerate() {
                let allows = |left: &[u32]| {
                    with_operands(right, frame, |right| queue(frame).admission.allows(dependency, left, right))
                };
                if !with_operands(left, frame, allows) {
                    return Ok(());
                }
            }
            let order = queue(frame).admission.order;
            let cost = match &key {
                Some(parts) => {
                    order.of_key(parts.iter().fold(0, |key, (part, bits)| key.unbounded_shl(*bits) | part.get(frame)))
                }
                None => with_operands(&cost_codes, frame, |codes| order.of_codes(codes)),
            };
            if let Some([left, _]) = sides.first()
                && !with_operands_mut(left, frame, |left, frame| {
                    frame.target.queue().admission.admits(left, cost, meter)
                })?
            {
                return Ok(());
            }
            let store = frame.reads.store();
            let tie = values.iter().fold(Tie::new(meter.seed()), |tie, (value, ty)| match *ty {
                Type::Scalar(scalar) => numbers::hash_rank(tie, scalar, value.get(frame)),
                Type::Text => tie.with(value.text(frame)),
                record => tie.with(store.fingerprint(record.kind(), value.get(frame) as u32)),
            });
            Ok(with_operands_mut(&row, frame, |row, frame| frame.target.queue().offer(cost, tie.finish(), row, meter))?)
        })
    }

    pub(super) fn return_row(&self, row: &[plan::Operand]) -> Closure {
        let row = self.operands(if row.is_empty() { &[plan::Operand::Code(0)] } else { row });
        closure(move |frame, meter| {
            with_operands_mut(&row, frame, |row, frame| match &mut frame.target {
                Target::Visitor(visit) => visit(row, meter)?.then_some(()).ok_or(Exit::Found),
                results => {
                    results.results().extend_from_slice(row);
                    Ok(())
                }
            })
        })
    }

    pub(super) fn return_join(&self, join: &Join, sides: &[Argument; 2]) -> Closure {
        let ty = sides[0].ty;
        let improves = improves(join);
        let sides = sides.each_ref().map(|side| self.value(side));
        closure(move |frame, _| {
            let store = frame.reads.store();
            let [old, new] = sides.map(|side| side.get(frame));
            let joined = if improves(compare(ty, new, old, store)) { new } else { old };
            frame.target.results().push(encoder(ty)(joined, store));
            Ok(())
        })
    }
}
