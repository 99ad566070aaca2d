//! The methods that explain a row.

use super::columns::{column_names, columns_value};
use super::{Api, MAX_COLUMNS};
use datalog_ir::PlannedProgram;
use proc_macro2::Span;
use quote::quote;

impl Api<'_> {
    /// Adds a method `why_NAME` for each written relation, and its twin.
    pub(super) fn add_explanations(&mut self, planned: &PlannedProgram) {
        let described = planned.why.iter().flat_map(|why| why.relations.iter().enumerate());
        let written = described.filter_map(|(number, each)| Some((number, self.program.relations.get(each.planned)?)));
        let base = self.base();
        let layers = self.layers();
        let has_fields = !self.user.fields.is_empty();
        for (number, relation) in written.filter(|(_, relation)| relation.arity() <= MAX_COLUMNS) {
            let label = &relation.name;
            let [method, twin] =
                ["", "_with"].map(|end| self.method_names.fresh(&format!("why_{label}{end}"), Span::call_site()));
            let ty = self.columns_type(&relation.columns);
            let value = columns_value(&relation.columns);
            let names = column_names(&relation.columns);
            let doc = format!("A proof that `{label}` has the row, or where each rule fails that could derive it.");
            let twin_doc = format!("The same as `{method}`, with limits or a seed.");
            let result = quote!(__rt::Result<__rt::Explanation, __rt::Error>);
            self.methods.extend(quote! {
                #[doc = #doc]
                pub fn #method(&self, row: impl __rt::Row<#ty>) -> #result { self.#twin(row, &__rt::Options::new()) }

                #[doc = #twin_doc]
                pub fn #twin(&self, row: impl __rt::Row<#ty>, options: &__rt::Options) -> #result {
                    #base #layers
                    let __encode = || __rt::encode_argument(#label, #names, row, &#value, &__store).map(__rt::Vec::from);
                    let __inputs = self.__inputs()?;
                    let __host = self.__host(&__types);
                    __rt::Explainer::new(&self.__state, self.__state.run(&__store, &__inputs, &__host))
                        .with_fields(#has_fields)
                        .explain(#number, __encode, options)
                }
            });
        }
    }
}
