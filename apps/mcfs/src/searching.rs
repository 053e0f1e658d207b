//! The options of forest search while solving.

use std::path::PathBuf;

use anyhow::{Context, Result};
use mcfs_core::OnlineSearch;

#[derive(clap::Args)]
pub struct Searching {
    /// Let forest search choose the first branches, for this share of the tree's work, such as 0.05;
    /// 0 forbids it [default: 0.03, where the program chooses for itself]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true, value_parser = share)]
    search: Option<f64>,

    /// A TOML file with changes to that search's parts: `tree`, `step`, `rollout`, `estimator` and `search`
    #[arg(long, value_name = "FILE")]
    recipe: Option<PathBuf>,
}

impl Searching {
    /// The search that was asked for or forbidden, if either was.
    pub fn given(&self) -> Result<Option<OnlineSearch>> {
        let Some(share) = self.search.or(self.recipe.as_ref().map(|_| OnlineSearch::SHARE)) else {
            return Ok(None);
        };
        let search = OnlineSearch::new(share)?;
        let Some(path) = &self.recipe else { return Ok(Some(search)) };
        let configured =
            || Ok::<_, anyhow::Error>(search.configured(&std::fs::read_to_string(path)?)?);
        configured().map(Some).with_context(|| path.display().to_string())
    }
}

fn share(text: &str) -> Result<f64, &'static str> {
    let share = text.parse().ok().filter(|share| (0.0..=1.0).contains(share));
    share.ok_or("expected a share from 0 to 1, such as 0.05")
}
