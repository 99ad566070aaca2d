//! Says of each numbered domain where its values come from, and whether related ones should get nearby ids.

use super::Completer;
use crate::draft::origins;
use datalog_ir::plan::{Clustering, Domain};
use datalog_ir::program::RelationId;

impl Completer<'_, '_> {
    /// The plan must have its sources.
    pub(super) fn domains(&mut self) -> Vec<Domain> {
        let draft = self.draft;
        if draft.domains.constants.is_empty() {
            return Vec::new();
        }
        let mut domains = Vec::new();
        for constants in &draft.domains.constants {
            let constants = constants.iter().map(|constant| self.planner.constants.code(constant)).collect();
            domains.push(Domain { columns: Vec::new(), constants, clustering: None });
        }
        for domain in draft.domains_of_many_sets() {
            domains[domain.0].clustering = Some(Clustering { links: Vec::new(), members: Vec::new() });
        }

        let reach_recursive_sets = origins(&draft.program, draft.recursive_set_columns());
        for (number, source) in self.plan.sources.iter().enumerate() {
            let relation = RelationId(source.relation);
            let domain_of = |column| draft.domains.of_column(relation, column);
            for column in 0..source.arity {
                let Some(id) = domain_of(column) else { continue };
                let Domain { columns, clustering, .. } = &mut domains[id.0];
                columns.push((number, column));
                let Some(Clustering { links, members }) = clustering else { continue };
                if let Some(first) = (0..column).find(|&earlier| domain_of(earlier) == Some(id)) {
                    links.push((number, first, column));
                }
                if reach_recursive_sets.contains(&(relation, column)) {
                    members.push((number, column));
                }
            }
        }
        domains
    }
}
