//! A training sizes itself: it measures for a few seconds, and chooses what its config leaves open.

mod choose;
mod measure;
mod spread;

use crate::error::Result;
use crate::run::context::Run;
use crate::run::sizing::Sizing;

/// Measures the domain under the method that won the race, says what it found, and gives the choices.
pub fn size(run: &Run) -> Result<Sizing> {
    run.monitor.phase("measuring");
    let domain = run.untuned.tuned(&run.tuned.settings())?;
    let measurements = run.pool.install(|| measure::measure(run, &*domain))?;
    let sizing = choose::choose(run, &*domain, &measurements)?;
    run.clock.check()?;
    sizing.lines.iter().for_each(|line| run.monitor.say(line));
    Ok(sizing)
}
