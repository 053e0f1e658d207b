//! Which solver finishes the subproblems below a policy.

use std::time::Duration;

use mcfs_core::Error;
use mcfs_unsat::{External, Unsat};
use serde::{Deserialize, Serialize};

const BUILT_IN: &str = "lookahead";
const DEFAULT_TIME_LIMIT: f64 = 3600.0;

/// The `--subsolver` options, or a config's `[subsolver]` table. The default is the domain's own.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields)]
pub struct SubsolverSettings {
    /// The solver below the policy: lookahead (built in), minisat, cadical, or a command line in
    /// which {} stands for the file
    #[arg(id = "subsolver", long = "subsolver", value_name = "S")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub command: Option<String>,

    /// A regular expression whose first group is the cost in the subsolver's output
    #[arg(long = "subsolver-pattern", value_name = "REGEX", requires = "subsolver")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pattern: Option<String>,

    /// The time limit of one call of an outside subsolver [default: 3600]
    #[arg(long = "subsolver-timeout", value_name = "SECONDS", requires = "subsolver")]
    #[arg(allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| crate::commands::seconds(text).map(|t| t.as_secs_f64()))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_limit: Option<f64>,

    /// What each literal of a node's formula adds to its cost, under the built-in solver. Only
    /// training has it, since everything else reports nodes.
    #[arg(skip)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub literal_cost: Option<f64>,
}

impl SubsolverSettings {
    /// The command, unless it is the built-in solver.
    pub(crate) fn outside_command(&self) -> Option<&str> {
        self.command.as_deref().filter(|&command| command != BUILT_IN)
    }

    /// The DPLL domain over this subsolver.
    pub(crate) fn unsat(&self) -> Result<Unsat, Error> {
        let command = match (self.outside_command(), self.literal_cost.unwrap_or(0.0)) {
            (None, cost @ 0.0..=1.0) => return Ok(Unsat::with_literal_cost(cost)),
            (Some(command), 0.0) => command,
            _ => {
                let rule =
                    "subsolver.literal_cost is from 0 to 1, and for the built-in solver alone";
                return Err(Error::Invalid(rule.into()));
            }
        };
        let seconds = self.time_limit.unwrap_or(DEFAULT_TIME_LIMIT);
        if seconds.is_nan() || seconds <= 0.0 {
            return Err(Error::Invalid("the subsolver's time limit must be above zero".into()));
        }
        let time_limit = Duration::from_secs_f64(seconds.min(crate::commands::FOR_EVER));
        Ok(Unsat::with_subsolver(External::new(command, self.pattern.as_deref(), time_limit)?))
    }
}
