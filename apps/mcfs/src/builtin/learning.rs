//! The options for learning on the one formula at hand.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use mcfs_cnf::Formula;
use mcfs_core::Settings;
use mcfs_learn::{FormulaSolver, Time};

use crate::output::{self, Sink};

#[derive(clap::Args)]
pub struct Learning {
    /// First tune on the formula's subproblems for this much of one thread's work, such as 30s;
    /// 0 forbids learning [default: learn on the way, where it pays]
    #[arg(long, value_name = "TIME", value_parser = time)]
    pub learn: Option<Duration>,

    /// Write what was learned as a model, for formulas like this one
    #[arg(long, value_name = "FILE")]
    pub save_model: Option<PathBuf>,
}

/// Writes the `settings` that a search ended with as a model. An earlier model stays unless something was learned.
pub fn save_model(
    sink: Sink,
    solver: &FormulaSolver,
    formula: &Formula,
    settings: &Settings,
) -> Result<()> {
    let has_learned = solver.tuning(settings).is_some_and(|tuning| tuning.settings.is_some());
    if let Some(earlier) = sink.replaces().filter(|_| !has_learned) {
        output::warn(format_args!("{} is kept, since nothing was learned", earlier.display()));
        return Ok(());
    }
    sink.put(solver.model(formula, settings)?.to_bytes())
}

fn time(text: &str) -> Result<Duration, String> {
    if text.parse() == Ok(0.0) || humantime::parse_duration(text) == Ok(Duration::ZERO) {
        return Ok(Duration::ZERO);
    }
    Time::try_from(text.to_owned()).map(Duration::from)
}
