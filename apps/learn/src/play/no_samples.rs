//! Notices early that self-play will find no state worth searching.

use mcfs_core::Follow;

use crate::config::tables::Config;
use crate::error::{Error, Result};
use crate::run::checkpoint::State;
use crate::run::score::Baseline;

/// So many trees, or episodes, speak for a family.
const ENOUGH: usize = 16;

/// Fails if the baseline's trees, of the kind that self-play gets, are all too small to search.
pub fn check_trees(config: &Config, baseline: &Baseline) -> Result<()> {
    let search = &config.recipe.search;
    let largest = baseline.score.trees().map(|tree| tree.nodes).fold(0.0, f64::max);
    let is_typical =
        config.validation.generator.is_empty() && baseline.score.trees().count() >= ENOUGH;
    if is_typical && search.follow == Follow::Path && largest < search.min_cost {
        return Err(too_small(config, baseline));
    }
    Ok(())
}

/// Fails if self-play has made no sample for the policy, though it has played enough or `is_over`.
/// Samples for the value head alone don't count.
pub fn check_rounds(
    config: &Config,
    baseline: &Baseline,
    state: &State,
    is_over: bool,
) -> Result<()> {
    let played = || state.rounds.iter().map(|round| &round.played);
    let episodes: u64 = played().map(|played| played.episodes).sum();
    if played().any(|played| played.samples > 0 && played.statistics.searches > 0) {
        Ok(())
    } else if episodes >= ENOUGH as u64
        || (is_over && baseline.score.mean_nodes() < config.recipe.search.min_cost)
    {
        Err(too_small(config, baseline))
    } else if is_over {
        Err(Error::NothingToLearn(
            "self-play gave no samples: the instances are trivial or skipped, or the time \
             is too short for one episode"
                .into(),
        ))
    } else {
        Ok(())
    }
}

fn too_small(config: &Config, baseline: &Baseline) -> Error {
    let (nodes, least) = (baseline.score.mean_nodes(), config.recipe.search.min_cost);
    Error::NothingToLearn(if nodes < least {
        format!(
            "the trees are too small to learn from: they have {nodes:.0} nodes on average, and \
             search.min_cost is {least}. Use larger instances, or lower that"
        )
    } else {
        format!(
            "self-play gave no samples: its trees are too small or too large for search.min_cost \
             ({least}) and search.max_cost, or too large for the network"
        )
    })
}
