//! A points-to analysis that builds its call graph as it goes: as people write it, and with its rules split by hand.

use crate::Result;
use crate::trial::Trial;

macro_rules! analysis {
    ($function:ident, $program:ident: $($calls:tt)*) => {
        datalog_runtime::datalog! {
            struct $program;

            .decl entry(method: u32)
            .decl allocates(method: u32, variable: u32, object: u32)
            .decl class_of(object: u32, class: u32)
            .decl copies(from: u32, to: u32)
            .decl loads(to: u32, base: u32, field: u32)
            .decl stores(from: u32, base: u32, field: u32)
            .decl invokes(site: u32, receiver: u32, name: u32)
            .decl dispatch(class: u32, name: u32, method: u32)
            .decl argument(site: u32, position: u32, variable: u32)
            .decl parameter(method: u32, position: u32, variable: u32)
            .decl this_of, returns(method: u32, variable: u32)
            .decl result(site: u32, variable: u32)
            .input entry, allocates, class_of, copies, loads, stores, invokes, dispatch
            .input argument, parameter, this_of, returns, result
            .output points_to

            reachable(method) :- entry(method) ; calls(_, method).
            points_to(variable, object) :- reachable(method), allocates(method, variable, object).
            points_to(to, object) :- copies(from, to), points_to(from, object).
            holds(owner, field, object) :- stores(from, base, field), points_to(base, owner), points_to(from, object).
            points_to(to, object) :- loads(to, base, field), points_to(base, owner), holds(owner, field, object).
            $($calls)*
        }

        pub fn $function(trial: &mut Trial) -> Result {
            let mut program = $program::default();
            program.entry.load(trial.path("entry"))?;
            program.allocates.load(trial.path("allocates"))?;
            program.class_of.load(trial.path("class_of"))?;
            program.copies.load(trial.path("copies"))?;
            program.loads.load(trial.path("loads"))?;
            program.stores.load(trial.path("stores"))?;
            program.invokes.load(trial.path("invokes"))?;
            program.dispatch.load(trial.path("dispatch"))?;
            program.argument.load(trial.path("argument"))?;
            program.parameter.load(trial.path("parameter"))?;
            program.this_of.load(trial.path("this_of"))?;
            program.returns.load(trial.path("returns"))?;
            program.result.load(trial.path("result"))?;
            let model = trial.time(|| program.run())?;
            trial.record("points_to", model.points_to.iter().map(<[u32; 2]>::from));
            Ok(())
        }
    };
}

analysis! { as_written, AsWritten:
    calls(site, method), points_to(this, object) :-
        invokes(site, receiver, name), points_to(receiver, object), class_of(object, class),
        dispatch(class, name, method), this_of(method, this).
    points_to(formal, object) :-
        calls(site, method), argument(site, position, actual), parameter(method, position, formal),
        points_to(actual, object).
    points_to(to, object) :- calls(site, method), result(site, to), returns(method, from), points_to(from, object).
}

analysis! { split_by_hand, SplitByHand:
    receives(receiver, class) :- invokes(_, receiver, _), points_to(receiver, object), class_of(object, class).
    target(receiver, class, site, method) :-
        receives(receiver, class), invokes(site, receiver, name), dispatch(class, name, method).
    calls(site, method) :- target(_, _, site, method), this_of(method, _).
    binds(receiver, class, this) :- target(receiver, class, _, method), this_of(method, this).
    points_to(this, object) :- binds(receiver, class, this), points_to(receiver, object), class_of(object, class).
    flows(actual, formal) :- calls(site, method), argument(site, position, actual), parameter(method, position, formal).
    flows(from, to) :- calls(site, method), result(site, to), returns(method, from).
    points_to(to, object) :- flows(from, to), points_to(from, object).
}
