//! Numbers the values of a domain 0..n, so that a look-up is an array index and a set is dense.

use crate::Error;
use crate::fixpoint::reverse_postorder::{graph_of, reverse_postorder};
use crate::fixpoint::sweep::inverse;
use crate::meter::{MOST_ROWS, Meter};
use crate::sets::set::{Bits, word};
use crate::sets::vector::vectorised;
use crate::storage::grouping::counts_to_starts;
use crate::storage::index::Index;
use crate::storage::keys::{ABSENT, Keys};
use crate::storage::rows::{Rows, mapped};
use datalog_ir::plan::Clustering;
use std::borrow::Cow;

/// A two-way map between the codes of a domain and its ids. The default maps every code to itself.
#[derive(Default)]
pub struct Domain {
    len: usize,
    /// The code of each id; empty where ids are codes.
    codes: Vec<u32>,
    ids: Ids,
}

#[derive(Default)]
enum Ids {
    #[default]
    Codes,
    Ranked(Ranks),
    Hashed(Keys),
    /// The codes are in order.
    Sorted,
    /// Indexed by the ids of an earlier numbering.
    Clustered(Box<Domain>, Vec<u32>),
}

/// Codes are ranked in a bitmap where the largest is at most this many times the number of values.
const RANKED_SPREAD: usize = 64;
/// A numbering is given up if more of its links than this span a sixteenth of the domain. Road maps and program facts
/// in their own order measure up to 56, where a new numbering costs as often as it pays; shuffled ones 45 to 81.
const FAR_PERCENT: usize = 55;
/// A walk that numbers this many nodes is seldom in the way of another.
const NODES_PER_WALK: usize = 1 << 14;

impl Domain {
    /// Numbers `constants` and the values in `columns`, each a source and one of its columns, and replaces the codes
    /// in those columns by ids.
    pub fn number(
        sources: &mut [Rows],
        columns: &[(usize, usize)],
        constants: &[u32],
        meter: &Meter,
    ) -> Result<Domain, Error> {
        let lists = || columns.iter().map(|&(source, column)| sources[source].column(column)).chain([constants]);
        let total: usize = lists().map(<[u32]>::len).sum();
        meter.check_time()?;
        let threads = meter.threads().for_rows(total);
        let span = match threads.count() {
            1 => lists().map(largest).max(),
            _ => threads.map(lists().flat_map(|list| list.chunks(1 << 18)), largest).into_iter().max(),
        };
        let span = span.unwrap_or(0) as usize + 1;
        if span <= 256 {
            return Ok(Domain { len: span, ..Domain::default() });
        }
        if span > RANKED_SPREAD * total + 4096 {
            let is_one_list = (1 << 16..MOST_ROWS).contains(&total) && lists().any(|list| list.len() > total / 8 * 7);
            let method = if is_one_list { Domain::by_sorting } else { Domain::by_arrival };
            return method(sources, columns, constants, meter);
        }
        let Some(ranks) = Ranks::unless_dense(span, lists(), meter)? else {
            return Ok(Domain { len: span, ..Domain::default() });
        };
        for &(source, column) in columns {
            sources[source].map_column(column, meter, |code| ranks.id(code))?;
        }
        let codes = ranks.codes();
        Ok(Domain { len: codes.len(), codes, ids: Ids::Ranked(ranks) })
    }

    /// Values that are near each other in the input get ids that are too, which keeps sets dense.
    fn by_arrival(
        sources: &mut [Rows],
        columns: &[(usize, usize)],
        constants: &[u32],
        meter: &Meter,
    ) -> Result<Domain, Error> {
        let mut keys = Keys::default();
        for &(source, column) in columns {
            sources[source].map_column(column, meter, |code| keys.slot(&[code]))?;
            meter.afford_rows(keys.len(), 1)?;
        }
        constants.iter().for_each(|&code| _ = keys.slot(&[code]));
        let codes = (0..keys.len() as u32).map(|id| keys.key(id, 1)[0]).collect();
        Ok(Domain { len: keys.len(), codes, ids: Ids::Hashed(keys) })
    }

    /// One long column has no neighbours to keep, and sorting it misses the cache far less than hashing it.
    ///
    /// The longest source of one column is left in order, so that what reads it walks forwards and need not sort again.
    fn by_sorting(
        sources: &mut [Rows],
        columns: &[(usize, usize)],
        constants: &[u32],
        meter: &Meter,
    ) -> Result<Domain, Error> {
        let lists = columns.iter().copied().filter(|&(source, _)| sources[source].arity() == 1);
        let longest = lists.max_by_key(|&(source, _)| sources[source].len());
        let others = Vec::from_iter(columns.iter().copied().filter(|&column| Some(column) != longest));
        // The other values keep their places, so each is sorted with its position in its low half.
        let mut placed = Vec::new();
        for list in others.iter().map(|&(source, column)| sources[source].column(column)).chain([constants]) {
            meter.in_stretches(list.len(), |range| {
                let positioned = list[range].iter().zip(placed.len() as u64..);
                placed.extend(positioned.map(|(&code, position)| u64::from(code) << 32 | position));
            })?;
        }
        let code_of = |entry: u64| (entry >> 32) as u32;
        let entries = sort_by_code(Cow::Owned(placed), code_of, meter)?;
        let unsorted = longest.map_or(&[][..], |(source, column)| sources[source].column(column));
        let mut reordered = sort_by_code(Cow::Borrowed(unsorted), |code| code, meter)?;

        let mut codes = Vec::with_capacity(entries.len() + reordered.len());
        let mut id_of = |code: u32| {
            if codes.last() != Some(&code) {
                codes.push(code);
            }
            codes.len() as u32 - 1
        };
        let mut ids = vec![0; entries.len()];
        let [mut next_entry, mut next_reordered] = [0, 0];
        meter.in_stretches(entries.len() + reordered.len(), |range| {
            for _ in range {
                match (entries.get(next_entry), reordered.get_mut(next_reordered)) {
                    (entry, Some(code)) if entry.is_none_or(|&entry| *code <= code_of(entry)) => {
                        *code = id_of(*code);
                        next_reordered += 1;
                    }
                    _ => {
                        let entry = entries[next_entry];
                        ids[entry as u32 as usize] = id_of(code_of(entry));
                        next_entry += 1;
                    }
                }
            }
        })?;
        drop(entries);
        let mut ids = ids.into_iter();
        for (source, column) in others {
            sources[source].map_column(column, meter, |_| ids.next().unwrap_or(ABSENT))?;
        }
        if let Some((source, _)) = longest {
            sources[source] = Rows::from_columns(vec![reordered]);
        }
        Ok(Domain { len: codes.len(), codes, ids: Ids::Sorted })
    }

    /// Numbers the domain again, if that fills the words of its sets better.
    ///
    /// Values that end up in one set tend to be linked, so if linked ids are mostly far apart, the new order is that of
    /// a depth-first walk of the links. The linking rows are then put in that order too, so that a scan of them looks
    /// up ids that are close together. If only a few of the values can be in sets at all, they come first.
    pub fn cluster(
        self,
        sources: &mut [Rows],
        columns: &[(usize, usize)],
        Clustering { links, members }: &Clustering,
        meter: &Meter,
    ) -> Result<Domain, Error> {
        if self.len < 1024 {
            return Ok(self);
        }
        let is_walked = self.has_far_links(sources, links);
        let is_member = self.few_in(sources, members, meter)?;
        let mut order = match (is_walked, &is_member) {
            (true, _) => self.walk(sources, links, meter)?,
            (false, Some(_)) => Vec::from_iter(0..self.len as u32),
            (false, None) => return Ok(self),
        };
        if let Some(is_member) = is_member {
            let (first, rest): (Vec<u32>, Vec<u32>) = order.into_iter().partition(|&id| is_member[id as usize]);
            order = [first, rest].concat();
        }
        let ids = inverse(&order, meter)?;
        for &(source, column) in columns {
            sources[source].map_column(column, meter, |old| ids[old as usize])?;
        }
        if is_walked {
            for of_one_source in links.chunk_by(|a, b| a.0 == b.0) {
                let (source, first, _) = of_one_source[0];
                sources[source] = Index::in_order(&sources[source], first, self.len, meter)?;
            }
        }
        Ok(Domain {
            len: self.len,
            codes: mapped(&order, meter, |old| self.code(old))?,
            ids: Ids::Clustered(Box::new(self), ids),
        })
    }

    fn has_far_links(&self, sources: &[Rows], links: &[(usize, usize, usize)]) -> bool {
        let stride = links.iter().map(|link| sources[link.0].len()).sum::<usize>() / 4096 + 1;
        let pairs = links.iter().flat_map(|&(source, a, b)| {
            let rows = &sources[source];
            rows.column(a).iter().zip(rows.column(b)).step_by(stride)
        });
        let is_far = pairs.map(|(a, b)| a.abs_diff(*b) as usize > self.len / 16);
        let (far, sampled) = is_far.fold((0, 0), |(far, sampled), is_far| (far + usize::from(is_far), sampled + 1));
        far * 100 > sampled * FAR_PERCENT
    }

    fn walk(&self, sources: &[Rows], links: &[(usize, usize, usize)], meter: &Meter) -> Result<Vec<u32>, Error> {
        let arcs: Vec<_> =
            links.iter().flat_map(|&(source, a, b)| [(&sources[source], a, b), (&sources[source], b, a)]).collect();
        let walks = (self.len / NODES_PER_WALK).clamp(1, 16);
        reverse_postorder(self.len, &graph_of(self.len, &arcs, meter)?, walks, meter)
    }

    /// For each id, whether `columns` hold it. Nothing if they hold a quarter of all, or too few to be apart.
    fn few_in(&self, sources: &[Rows], columns: &[(usize, usize)], meter: &Meter) -> Result<Option<Vec<bool>>, Error> {
        let mut is_held = vec![false; self.len];
        let mut held = 0;
        for ids in columns.iter().flat_map(|&(source, column)| sources[source].column(column).chunks(1 << 12)) {
            meter.check_time()?;
            held += ids.iter().filter(|&&id| !std::mem::replace(&mut is_held[id as usize], true)).count();
            if held >= self.len / 4 {
                return Ok(None);
            }
        }
        Ok((held > 1).then_some(is_held))
    }

    /// The number of ids.
    #[inline]
    pub fn size(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn code(&self, id: u32) -> u32 {
        self.codes.get(id as usize).copied().unwrap_or(id)
    }

    /// The id of a code. For a code outside the domain it is one that no relation holds.
    pub fn id(&self, code: u32) -> u32 {
        match &self.ids {
            Ids::Codes => code,
            Ids::Ranked(ranks) => ranks.id(code),
            Ids::Sorted => self.codes.binary_search(&code).map_or(ABSENT, |id| id as u32),
            Ids::Clustered(earlier, ids) => ids.get(earlier.id(code) as usize).copied().unwrap_or(ABSENT),
            Ids::Hashed(keys) => keys.find(&[code]),
        }
    }
}

fn largest(codes: &[u32]) -> u32 {
    vectorised(
        #[inline(always)]
        || codes.iter().fold(0, |most, &code| most.max(code)),
    )
}

/// For each 32 codes, how many earlier ones are in the domain, and a mask of those among them that are.
struct Ranks(Vec<[u32; 2]>);

impl Ranks {
    /// Nothing if the codes fill half of `0..span`, and so can be their own ids.
    fn unless_dense<'a>(
        span: usize,
        lists: impl Iterator<Item = &'a [u32]>,
        meter: &Meter,
    ) -> Result<Option<Ranks>, Error> {
        let mut blocks = vec![[0_u32; 2]; span.div_ceil(32)];
        for chunk in lists.flat_map(|list| list.chunks(span / 4 + 1)) {
            let mut mark = |&code: &u32| blocks[code as usize / 32][1] |= 1 << (code % 32);
            meter.in_stretches(chunk.len(), |range| chunk[range].iter().for_each(&mut mark))?;
            let mut distinct = 0;
            for [before, mask] in &mut blocks {
                *before = distinct;
                distinct += mask.count_ones();
            }
            if distinct as usize * 2 >= span {
                return Ok(None);
            }
        }
        Ok(Some(Ranks(blocks)))
    }

    #[inline(always)]
    fn id(&self, code: u32) -> u32 {
        match self.0.get(code as usize / 32) {
            Some([before, mask]) if mask >> (code % 32) & 1 != 0 => {
                before + (mask & !(u32::MAX << (code % 32))).count_ones()
            }
            _ => ABSENT,
        }
    }

    fn codes(&self) -> Vec<u32> {
        let mut codes =
            Vec::with_capacity(self.0.last().map_or(0, |[before, mask]| before + mask.count_ones()) as usize);
        (0..).zip(&self.0).for_each(|(block, &[_, mask])| codes.extend(word(block, mask).ids()));
        codes
    }
}

/// A radix sort, in three passes of eleven bits.
fn sort_by_code<T: Copy + Default>(items: Cow<[T]>, code: impl Fn(T) -> u32, meter: &Meter) -> Result<Vec<T>, Error> {
    let digit = |item: T, pass: usize| (code(item) >> (11 * pass)) as usize % 2048;
    let mut starts = [[0; 2048]; 3];
    let mut count = |&item: &T| (0..3).for_each(|pass| starts[pass][digit(item, pass)] += 1);
    meter.in_stretches(items.len(), |range| items[range].iter().for_each(&mut count))?;
    let mut deal = |from: &[T], to: &mut [T], pass: usize| {
        let next = &mut starts[pass];
        counts_to_starts(next);
        meter.in_stretches(from.len(), |range| {
            for &item in &from[range] {
                let place = &mut next[digit(item, pass)];
                to[*place as usize] = item;
                *place += 1;
            }
        })
    };
    let mut sorted = vec![T::default(); items.len()];
    deal(&items, &mut sorted, 0)?;
    let mut spare = items.into_owned();
    deal(&sorted, &mut spare, 1)?;
    deal(&spare, &mut sorted, 2)?;
    Ok(sorted)
}
