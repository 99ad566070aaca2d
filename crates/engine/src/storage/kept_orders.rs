//! The ordered indexes that a table keeps for queries. They cannot follow edits, and so last until the next.

use crate::storage::index::Index;
use crate::values::Store;
use crate::{Error, Meter, Options, Table};
use datalog_ir::plan::{self, IndexOrder, OrderNeed};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

/// A sort costs about as much as so many scans. Where edits come more often than that, it would not pay.
const SCANS_BEFORE_SORTING: u64 = 8;

pub(super) struct KeptOrder {
    rest: Vec<usize>,
    is_distinct: bool,
    order: IndexOrder,
    /// The calls that have wanted it.
    calls: AtomicU64,
    index: OnceLock<Index>,
}

impl Table {
    /// Nothing if this call is to do with [`Table::unsorted`].
    pub(crate) fn sorted(&self, planned: &plan::Index, store: &Store, meter: &Meter) -> Result<Option<&Index>, Error> {
        let kept = self.kept_order(planned);
        if let Some(index) = kept.index.get() {
            return Ok(Some(index));
        }
        // Like any index that a table keeps, it is no part of the call's memory.
        let sort = |options: Options| {
            let options = Options { max_memory: None, ..options };
            let meter = &mut Meter::start(&options)?;
            let no_domain = |_| unreachable!("a plan that reads tables has no domains");
            let index = self.listed_for(planned, meter)?.ordered(&kept.order, &no_domain, store, meter)?;
            Ok(kept.index.get_or_init(|| index))
        };
        let first_try = match kept.order.need {
            OrderNeed::Exact => return sort(meter.options_for_the_time_left(1)).map(Some),
            OrderNeed::ManyLookUps => 1,
            OrderNeed::OneLookUp => SCANS_BEFORE_SORTING,
        };
        // The call can do without it, so the sort must leave it time. One that fails is tried ever more seldom.
        let calls = kept.calls.fetch_add(1, Ordering::Relaxed) + 1;
        let is_due = calls >= first_try && calls.is_power_of_two();
        Ok(is_due.then(|| sort(meter.options_for_the_time_left(2)).ok()).flatten())
    }

    fn kept_order(&self, &plan::Index { ref rest, is_distinct, order, .. }: &plan::Index) -> &KeptOrder {
        let order = order.expect("the plan orders this index");
        let is_same = |kept: &KeptOrder| kept.rest == *rest && kept.is_distinct == is_distinct && kept.order == order;
        let new = || KeptOrder { rest: rest.clone(), is_distinct, order, calls: 0.into(), index: OnceLock::new() };
        self.orders.find_or_add(is_same, new)
    }

    /// An index whose every range has all rows.
    pub(crate) fn unsorted(&self, planned: &plan::Index, meter: &Meter) -> Result<Index, Error> {
        Ok(self.listed_for(planned, meter)?.with_whole_ranges())
    }

    /// Where matches are counted the index has all columns, so the table's own members tell its rows apart without a sort.
    fn listed_for(&self, planned: &plan::Index, meter: &Meter) -> Result<Index, Error> {
        let rows = if planned.is_distinct { self.prepare(meter).map(|()| self.distinct_rows())? } else { self.rows() };
        Index::new(&rows, &[], None, &planned.rest, meter)
    }
}
