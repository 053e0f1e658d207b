//! Reading the formula that a command names.

use anyhow::{Result, ensure};
use mcfs_cnf::dimacs::{Contents, Header, Purpose};

use crate::input::{Input, heed};

/// What the cubes of an iCNF file mean.
#[derive(Clone, Copy, clap::Args)]
pub struct CubeOptions {
    /// Take only the assignments in the cubes of an iCNF file, and not its whole formula
    #[arg(long)]
    pub only_cubes: bool,
}

impl CubeOptions {
    pub fn apply(self, contents: Contents, input: &Input) -> Result<Contents> {
        if !self.only_cubes {
            return Ok(contents);
        }
        let name = input.file.display();
        ensure!(
            contents.cubes().is_some(),
            "{name}: --only-cubes needs cubes, and the file has none"
        );
        Ok(contents.restricted_to_cubes())
    }
}

pub fn read(input: &Input, purpose: Purpose) -> Result<Contents> {
    let header = if input.relaxed { Header::Relaxed } else { Header::Binding };
    let contents = Contents::read(input.path(), purpose, header)?;
    heed(contents.warnings(), input.strict).map(|()| contents)
}
