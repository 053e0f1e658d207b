//! Picks how far down the network decides: lower cut-offs give smaller trees for more calls.

use mcfs_core::estimate::Gain;
use mcfs_eval::mean;
use serde::{Deserialize, Serialize};

use crate::config::tables::Validation;
use crate::error::Result;
use crate::run::score::{Baseline, Score};

/// Totals this close count as equal, and the smaller tree wins.
const TOLERANCE: f64 = 1.01;
/// A tree has about this many calls for each cut-off's worth of nodes.
const CALLS_PER_SUBTREE: f64 = 4.0;
/// The first guess leaves the network at least this many subtrees to make.
const FEWEST_SUBTREES: f64 = 32.0;

/// The means over the validation instances at one cut-off.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Candidate {
    pub cut_off: f64,
    pub nodes: f64,
    pub calls: f64,
    /// The nodes, plus the calls at their cost in nodes.
    pub total: f64,
    /// What that gains on the subsolver alone.
    #[serde(default)]
    pub gain: Option<Gain>,
}

impl Candidate {
    /// `None` unless `score` has a tree wherever `reference` has.
    pub fn of(cut_off: f64, score: &Score, reference: &Score, baseline: &Baseline) -> Option<Self> {
        let wanted = score.0.iter().zip(&reference.0).filter(|(_, theirs)| theirs.is_some());
        let trees: Vec<_> = wanted.map(|(ours, _)| *ours).collect::<Option<_>>()?;
        let nodes = mean(trees.iter().map(|tree| tree.nodes))?;
        let calls = mean(trees.iter().map(|tree| tree.calls))?;
        Some(Self {
            cut_off,
            nodes,
            calls,
            total: nodes + baseline.call_cost * calls,
            gain: baseline.gain_of(score),
        })
    }
}

/// The cut-off at which rounds are compared, and from which the search starts: the lowest at
/// which the calls take no longer than the nodes, or a lower one where trees are small.
pub fn first_guess(settings: &Validation, baseline: &Baseline) -> f64 {
    let cut_offs = sorted(&settings.cut_offs);
    let cheap =
        cut_offs.partition_point(|&cut_off| cut_off < CALLS_PER_SUBTREE * baseline.call_cost);
    let deep = cut_offs
        .partition_point(|&cut_off| cut_off * FEWEST_SUBTREES <= baseline.score.mean_nodes());
    cut_offs[cheap.min(deep.saturating_sub(1))]
}

/// Measures `start`, then goes up and down `cut_offs` for as long as that may pay.
/// `measure` gives `None` when the time is up.
pub fn search(
    cut_offs: &[f64],
    start: f64,
    mut measure: impl FnMut(f64) -> Result<Option<Candidate>>,
) -> Result<Vec<Candidate>> {
    let mut tried = Vec::from_iter(measure(start)?);
    let cut_offs = sorted(cut_offs);
    let higher: Vec<_> = cut_offs.iter().filter(|&&cut_off| cut_off > start).collect();
    let lower: Vec<_> = cut_offs.iter().filter(|&&cut_off| cut_off < start).rev().collect();
    for (direction, tolerance) in [(higher, 1.0), (lower, TOLERANCE)] {
        for &cut_off in direction {
            let least = least_total(&tried);
            let Some(candidate) = measure(cut_off)? else { break };
            tried.push(candidate);
            if candidate.total >= tolerance * least {
                break;
            }
        }
        // A higher cut-off that won outright rules out the lower ones, which are slow to measure.
        if tried.first().is_some_and(|first| first.total > TOLERANCE * least_total(&tried)) {
            break;
        }
    }
    tried.sort_by(|one, other| other.cut_off.total_cmp(&one.cut_off));
    Ok(tried)
}

/// The smallest tree among those with about the least total.
pub fn best(tried: &[Candidate]) -> Option<&Candidate> {
    let close = tried.iter().filter(|candidate| candidate.total <= TOLERANCE * least_total(tried));
    close.min_by(|one, other| one.nodes.total_cmp(&other.nodes))
}

fn least_total(tried: &[Candidate]) -> f64 {
    tried.iter().map(|candidate| candidate.total).fold(f64::INFINITY, f64::min)
}

fn sorted(cut_offs: &[f64]) -> Vec<f64> {
    let mut sorted = cut_offs.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The choice among cut-offs 1 to 5 with these totals, where a lower one has fewer nodes.
    fn choice(totals: [f64; 5]) -> (usize, usize) {
        let measure = |cut_off: f64| {
            Ok(Some(Candidate {
                cut_off,
                nodes: cut_off,
                calls: 0.0,
                gain: None,
                total: totals[cut_off as usize - 1],
            }))
        };
        let tried = search(&[5.0, 1.0, 2.0, 3.0, 4.0], 3.0, measure).unwrap();
        (best(&tried).unwrap().cut_off as usize, tried.len())
    }

    #[test]
    fn the_least_total_is_found_on_either_side_without_trying_all() {
        assert_eq!(choice([500.0, 400.0, 300.0, 200.0, 100.0]), (5, 3));
        assert_eq!(choice([100.0, 200.0, 300.0, 400.0, 500.0]), (1, 4));
        assert_eq!(choice([300.0, 200.0, 100.0, 200.0, 300.0]), (3, 3));
    }

    #[test]
    fn within_a_percent_the_smaller_tree_wins() {
        assert_eq!(choice([102.0, 100.9, 100.5, 100.0, 103.0]).0, 2);
    }
}
