//! The option that names the variables to branch on.

use anyhow::{Result, ensure};
use mcfs_cnf::Formula;
use mcfs_unsat::SplitVariables;

use crate::input::Input;

#[derive(clap::Args)]
pub struct SplitOn {
    /// Branch on these variables alone while any is free, as in 1-171,200
    #[arg(long = "split-on", value_name = "VARIABLES")]
    pub variables: Option<SplitVariables>,
}

impl SplitOn {
    /// The variables, which `formula` must have.
    pub fn of(&self, formula: &Formula, input: &Input) -> Result<Option<SplitVariables>> {
        let (highest, count) =
            (self.variables.as_ref().map_or(0, SplitVariables::highest), formula.variables());
        ensure!(
            highest <= count,
            "{}: --split-on names variable {highest}, and the formula has {count}",
            input.file.display()
        );
        Ok(self.variables.clone())
    }
}
