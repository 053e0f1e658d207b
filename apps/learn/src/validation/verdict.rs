//! A model against the plain solve, which is what the user would run instead, on whole held-out instances.

use mcfs_core::estimate::Gain;
use mcfs_eval::{Instance, Policy};

use crate::error::Result;
use crate::run::context::Run;
use crate::run::method_results::Verdict;
use crate::subsolver::timing::Stopwatch;

/// The share of a run's time that is kept for this.
pub const SHARE: f64 = 0.1;
/// A model is given up at this multiple of the plain solve's time, and a moment more.
const CAP: f64 = 4.0;
const MOMENT: f64 = 0.01;
/// The plain solve may take this share of the budget on one instance.
const LONGEST: f64 = 1.0 / 5.0;
/// One instance alone may be off by this factor.
const SPREAD: f64 = 1.5;
const LAP: usize = 4;

/// On as many of `instances` as about `budget` seconds of one thread pay for.
pub fn judge(
    run: &Run,
    stopwatch: Stopwatch,
    instances: &[Instance],
    model: &Policy,
    budget: f64,
) -> Result<Verdict> {
    let both = |instance: &Instance| -> Result<Option<(f64, f64, bool)>> {
        let Some(plain) =
            stopwatch.time(instance, None, LONGEST * budget / stopwatch.lanes as f64)?
        else {
            return Ok(None);
        };
        let cap = if plain.is_finished { CAP * plain.seconds + MOMENT } else { plain.seconds };
        let timed = stopwatch.time(instance, Some(model), cap)?;
        Ok(timed.map(|timed| {
            (plain.penalized(), timed.penalized(), plain.is_finished || timed.is_finished)
        }))
    };
    let (mut pairs, mut spent) = (Vec::new(), 0.0);
    // Under a budget in time, the limit ends it.
    for lap in instances.chunks(if stopwatch.reads_clock { instances.len().max(1) } else { LAP }) {
        if spent >= budget {
            break;
        }
        for (plain, model, is_telling) in
            run.in_order(lap.len(), |index| both(&lap[index]))?.into_iter().flatten()
        {
            spent += plain + model;
            pairs.extend(is_telling.then_some((plain, model)));
        }
    }
    let gain = Gain::of(&pairs).or_else(|| Gain::of_few(&pairs, SPREAD));
    Ok(Verdict {
        gain,
        instances: pairs.len(),
        by_clock: stopwatch.reads_clock,
        wins_on_larger: false,
    })
}
