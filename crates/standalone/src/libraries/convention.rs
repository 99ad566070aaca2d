//! Calls a C function whose signature is known only at run time.
//!
//! On a 64-bit machine, integers and pointers are passed alike, and only floats are passed otherwise. So a signature
//! is a list of words and floats, and each list that the checks allow has a call of its own here.

use super::Function;
use datalog_ir::program::{FUNCTOR_PARAMETERS, FUNCTOR_PARAMETERS_WITH_FLOAT};

// `call` has a `_` for each parameter.
const _: () = assert!(FUNCTOR_PARAMETERS == 16 && FUNCTOR_PARAMETERS_WITH_FLOAT == 6);

#[derive(Clone, Copy)]
pub enum Argument {
    Word(u64),
    Float(f64),
}

/// Takes one more argument for each `_`, of the variants that are listed, and makes the call when none is left.
macro_rules! dispatch {
    (call $function:ident $($value:ident: $ty:ty,)*) => {
        std::mem::transmute::<Function, unsafe extern "C" fn($($ty),*) -> R>($function)($($value),*)
    };
    ($function:ident $rest:ident $variants:tt [] $($taken:tt)*) => {
        dispatch!(call $function $($taken)*)
    };
    ($function:ident $rest:ident words [_ $($room:tt)*] $($taken:tt)*) => {
        match $rest.next() {
            Some(Argument::Word(word)) => dispatch!($function $rest words [$($room)*] $($taken)* word: u64,),
            _ => dispatch!(call $function $($taken)*),
        }
    };
    ($function:ident $rest:ident mixed [_ $($room:tt)*] $($taken:tt)*) => {
        match $rest.next() {
            Some(Argument::Word(word)) => dispatch!($function $rest mixed [$($room)*] $($taken)* word: u64,),
            Some(Argument::Float(float)) => dispatch!($function $rest mixed [$($room)*] $($taken)* float: f64,),
            None => dispatch!(call $function $($taken)*),
        }
    };
}

/// # Safety
///
/// `function` takes these arguments and gives an `R`. There are no more of them than `FUNCTOR_PARAMETERS`, or than
/// `FUNCTOR_PARAMETERS_WITH_FLOAT` if one is a float.
#[allow(unsafe_code)]
pub unsafe fn call<R>(function: Function, arguments: &[Argument]) -> R {
    let mut rest = arguments.iter().copied();
    // SAFETY: by this function's contract, the type that is called is the function's own.
    unsafe {
        if arguments.iter().all(|argument| matches!(argument, Argument::Word(_))) {
            dispatch!(function rest words [_ _ _ _ _ _ _ _ _ _ _ _ _ _ _ _])
        } else {
            dispatch!(function rest mixed [_ _ _ _ _ _])
        }
    }
}
