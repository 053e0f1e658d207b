//! Runs the solves that pick the choices of a method's options.

use mcfs_core::{Error, Limit, Settings};
use mcfs_eval::Instance;

use crate::error::Result;
use crate::judge::stopwatch::{Entrant, Stopwatch};
use crate::judge::trials::Kind;
use crate::run::context::Run;
use crate::run::stream::Stream;
use crate::tuning::choices::{Choices, with_choices};

/// A model of a few dozen effects gains nothing from more solves, and its state is stored after each batch.
const MOST_SOLVES: usize = 4000;

/// Goes on with `choices` for `budget` seconds of one thread, or to `limit`, and has it saved on
/// the way. Gives `base` with the changes that are kept.
pub fn choose(
    run: &Run,
    limit: &Limit,
    (base, instances, budget): (&Settings, &[Instance], f64),
    choices: &mut Choices,
    save: &dyn Fn(&Choices) -> Result<()>,
) -> Result<Settings> {
    let knobs = with_choices(run.domain.tuned(base)?.knobs());
    let varied = |changes: &[(String, f64)]| {
        changes.iter().fold(base.clone(), |all, (name, value)| all.with(name, *value))
    };
    while choices.spent < budget && choices.solves() < MOST_SOLVES && !limit.is_reached() {
        let plan =
            choices.plan(&knobs, instances.len(), budget, Stream::Tuning.seed(run.config.seed, 1));
        let times = run.in_order(plan.len(), |index| {
            let (instance, changes, cap) = &plan[index];
            let Some(instance) = instances.get(*instance) else { return Ok(None) };
            let entrant = Entrant::of_settings(varied(changes));
            match Stopwatch::new(run, limit).time((instance, Kind::Seen), &entrant, *cap) {
                Err(Error::Stopped) => Ok(None),
                cost => Ok(Some(cost?)),
            }
        })?;
        let known = choices.solves();
        for (solve, timed) in plan.into_iter().zip(times.into_iter().map_while(|timed| timed)) {
            choices.record(solve, timed.seconds, timed.is_finished);
        }
        if choices.solves() == known {
            break;
        }
        save(choices)?;
    }
    let best = choices.best(&knobs);
    let gains: Vec<_> =
        best.iter().map(|(name, value, gain)| format!("{name} = {value} ({gain:.2})")).collect();
    let gains = if gains.is_empty() { "none gains".into() } else { gains.join(", ") };
    run.monitor.say(&format!("options, from {} solves: {gains}", choices.solves()));
    Ok(best.into_iter().fold(base.clone(), |all, (name, value, _)| all.with(name, value)))
}
