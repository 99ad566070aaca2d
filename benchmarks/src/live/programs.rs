//! Each program's first run, its updates, and a fresh native run.

use crate::Result;
use crate::trial::Trial;
use std::time::Instant;

/// So many facts, spread over their file, are each removed in one commit and put back in the next.
const EDITS: usize = 100;

macro_rules! contenders {
    ($module:ident: $file:literal, $output:ident, $edited:ident, [$($input:ident),*]) => {
        pub mod $module {
            use super::*;

            datalog_runtime::datalog! {
                struct Program;
                .pragma "backend" "differential"
                .include $file
            }

            fn loaded(trial: &Trial) -> Result<Program> {
                let mut program = Program::default();
                $(program.$input.load(trial.path(stringify!($input)))?;)*
                Ok(program)
            }

            pub fn first_run(trial: &mut Trial) -> Result {
                let program = loaded(trial)?;
                let live = trial.time(|| program.live())?;
                trial.record_text("output", &live.model().$output);
                Ok(())
            }

            pub fn native(trial: &mut Trial) -> Result {
                let program = loaded(trial)?;
                let model = trial.time(|| program.run())?;
                trial.record_text("output", &model.$output);
                Ok(())
            }

            pub fn update(trial: &mut Trial) -> Result {
                let program = loaded(trial)?;
                let (mut live, mut seconds) = (program.live()?, Vec::new());
                for row in program.$edited.iter().step_by(program.$edited.len() / EDITS + 1) {
                    for is_removal in [true, false] {
                        let started = Instant::now();
                        if is_removal { live.$edited.remove(row) } else { live.$edited.insert(row) }
                        live.commit()?;
                        seconds.push(started.elapsed().as_secs_f64());
                    }
                }
                seconds.sort_by(f64::total_cmp);
                trial.outcome.seconds = *seconds.get(seconds.len() / 2).ok_or("there is no fact to edit")?;
                trial.record_text("output", &live.model().$output);
                Ok(())
            }
        }
    };
}

contenders!(points_to: "src/live/points_to.dl", points_to, assign, [addr, assign, load, store]);
contenders!(ontology: "src/live/ontology.dl", is_a, told, [named, negative, told, both, some, subrole]);
