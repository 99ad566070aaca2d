#[proc_macro]
pub fn datalog(t: proc_macro::TokenStream) -> proc_macro::TokenStream {
    t
}
