//! The `--subsolver` options, which stand for keys of a config's `[subsolver]` table.

use anyhow::{Context, Result};
use mcfs_core::{Domain, Subsolver};
use mcfs_unsat::Unsat;

use crate::{options, output};

#[derive(clap::Args)]
pub struct SubsolverOptions {
    /// The solver below the policy: lookahead, cdcl or cubes (built in), minisat, cadical, or a
    /// command line in which {} stands for the file
    #[arg(id = "subsolver", long = "subsolver", value_name = "S")]
    command: Option<String>,

    /// A regular expression whose first group is the cost in the subsolver's output
    #[arg(long = "subsolver-pattern", value_name = "REGEX", requires = "subsolver")]
    pattern: Option<String>,

    /// The time limit of one call of an outside subsolver [default: 3600]
    #[arg(long = "subsolver-timeout", value_name = "SECONDS", requires = "subsolver")]
    #[arg(allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| options::seconds(text).map(|t| t.as_secs_f64()))]
    time_limit: Option<f64>,
}

impl SubsolverOptions {
    pub fn table(&self) -> toml::Table {
        let keys = [
            ("command", self.command.as_deref().map(Into::into)),
            ("pattern", self.pattern.as_deref().map(Into::into)),
            ("time_limit", self.time_limit.map(Into::into)),
        ];
        keys.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
    }

    /// The SAT domain over this subsolver.
    pub fn unsat(&self) -> Result<Unsat> {
        let unsat = Unsat::default().configured(&self.table())?.context("no subsolver")?;
        unsat.warnings().iter().for_each(output::warn);
        Ok(unsat)
    }
}
