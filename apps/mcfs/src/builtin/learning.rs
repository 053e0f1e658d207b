//! The options for learning on the one formula at hand.

use std::path::PathBuf;
use std::time::Duration;

use mcfs_learn::Time;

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

fn time(text: &str) -> Result<Duration, String> {
    if text.parse() == Ok(0.0) || humantime::parse_duration(text) == Ok(Duration::ZERO) {
        return Ok(Duration::ZERO);
    }
    Time::try_from(text.to_owned()).map(Duration::from)
}
