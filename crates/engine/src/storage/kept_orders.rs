//! The ordered indexes that a table keeps for queries. They cannot follow edits, and so last until the next.

use crate::storage::index::Index;
use crate::values::Store;
use crate::{Error, Meter, Table};
use datalog_ir::plan::{self, IndexOrder};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

/// A sort costs about as much as so many scans. Where edits come more often than that, it would not pay.
const SCANS_BEFORE_SORTING: u64 = 8;

/// A list that can grow while it is shared.
#[derive(Default)]
pub(super) struct KeptOrders(OnceLock<Box<KeptOrder>>);

struct KeptOrder {
    rest: Vec<usize>,
    is_distinct: bool,
    order: IndexOrder,
    /// The calls that have wanted it.
    calls: AtomicU64,
    index: OnceLock<Index>,
    others: KeptOrders,
}

impl KeptOrders {
    fn entry(&self, planned: &plan::Index) -> &KeptOrder {
        let &plan::Index { ref rest, is_distinct, order, .. } = planned;
        let order = order.expect("the plan orders this index");
        let kept = self.0.get_or_init(|| {
            let (calls, index, others) = Default::default();
            Box::new(KeptOrder { rest: rest.clone(), is_distinct, order, calls, index, others })
        });
        let is_same = kept.rest == *rest && kept.is_distinct == is_distinct && kept.order == order;
        if is_same { kept } else { kept.others.entry(planned) }
    }
}

impl Table {
    /// Nothing if this call is to do with [`Table::unsorted`].
    pub(crate) fn sorted(
        &self,
        planned: &plan::Index,
        store: &Store,
        meter: &mut Meter,
    ) -> Result<Option<&Index>, Error> {
        let kept = self.orders.entry(planned);
        if let Some(index) = kept.index.get() {
            return Ok(Some(index));
        }
        let sort = |meter: &mut Meter| {
            let no_domain = |_| unreachable!("a plan that reads tables has no domains");
            let index = self.listed_for(planned, meter)?.ordered(&kept.order, &no_domain, store, meter)?;
            Ok(kept.index.get_or_init(|| index))
        };
        if kept.order.is_exact {
            return sort(meter).map(Some);
        }
        // The call can do without it, so the sort must not use up its limits. One that fails is tried ever more seldom.
        let calls = kept.calls.fetch_add(1, Ordering::Relaxed) + 1;
        if calls < SCANS_BEFORE_SORTING || !calls.is_power_of_two() {
            return Ok(None);
        }
        Ok(Meter::start(&meter.options_for_half_the_time()).and_then(|mut aside| sort(&mut aside)).ok())
    }

    /// An index whose every range has all rows.
    pub(crate) fn unsorted(&self, planned: &plan::Index, meter: &Meter) -> Result<Index, Error> {
        Ok(self.listed_for(planned, meter)?.with_whole_ranges())
    }

    fn listed_for(&self, planned: &plan::Index, meter: &Meter) -> Result<Index, Error> {
        let index = Index::new(&self.rows(), &[], None, &planned.rest, meter)?;
        if planned.is_distinct { index.distinct(meter) } else { Ok(index) }
    }
}
