//! One policy over all instances and seeds.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::run::Row;
use crate::statistics::{CLOCK_BIAS, Ratio, mean, ratio_over_seeds, shifted_geometric_mean};

/// A run that didn't finish counts as this many times its time limit, which makes a mean time the PAR2 score.
pub const PENALTY: f64 = 2.0;

/// One policy over all instances and seeds. A run that didn't finish counts with a [`PENALTY`], and with the nodes
/// that the policy makes in that time.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The policy's name.
    pub policy: String,
    /// For a model, whether its network decided anything, under each of the seeds.
    pub calls_network: Option<bool>,
    /// Under how many seeds it didn't.
    #[serde(skip)]
    pub seeds_without_calls: usize,
    /// How many runs its figures are of.
    pub pairs: usize,
    /// How many of its runs reached the time limit.
    pub timeouts: usize,
    /// How many [failed](Row::failure).
    pub failures: usize,
    /// The mean number of nodes of its trees.
    pub mean_nodes: Option<f64>,
    /// Their mean cost.
    pub mean_cost: Option<f64>,
    /// Its mean time.
    pub mean_seconds: Option<f64>,
    /// Its mean processor time, with no penalty.
    pub mean_cpu_seconds: Option<f64>,
    /// The geometric mean of its nodes, [shifted](Self::NODE_SHIFT).
    pub shifted_nodes: Option<f64>,
    /// That of its processor time, [shifted](Self::SECONDS_SHIFT).
    pub shifted_cpu_seconds: Option<f64>,
    /// The mean of each of the domain's counters.
    pub mean_counters: BTreeMap<String, f64>,
    /// How many times fewer nodes it takes than the baseline.
    pub fewer_nodes: Option<Ratio>,
    /// How many times faster it is.
    pub speed_up: Option<Ratio>,
}

/// What a run counts as.
#[derive(Clone, Copy)]
pub(crate) struct Charge {
    seconds: f64,
    cpu_seconds: f64,
    nodes: Option<f64>,
}

/// The charges of policy `index`, on the rows that each instance has under one seed.
pub(crate) fn charges(instances: &[&[Row]], index: usize, timeout: Option<f64>) -> Vec<Charge> {
    let finished = || instances.iter().map(|rows| &rows[index]).filter(|row| row.solved);
    let nodes: Option<f64> = finished().map(|row| row.nodes).sum();
    let pace = nodes.map(|nodes| nodes / finished().map(|row| row.seconds).sum::<f64>());
    let charge = |rows: &&[Row]| {
        let own = &rows[index];
        if own.solved {
            let cpu_seconds = own.cpu_seconds.unwrap_or(own.seconds);
            return Charge { seconds: own.seconds, cpu_seconds, nodes: own.nodes };
        }
        let longest = || rows.iter().map(|row| row.seconds).fold(0.0, f64::max);
        let seconds = PENALTY * timeout.unwrap_or_else(longest);
        // Where no tree was finished, a slower policy would seem to have the smaller one.
        let is_telling = rows.iter().any(|row| row.nodes.is_some());
        let nodes = pace.filter(|pace| is_telling && pace.is_finite()).map(|pace| pace * seconds);
        Charge { seconds, cpu_seconds: seconds, nodes }
    };
    instances.iter().map(charge).collect()
}

impl Summary {
    /// Added to each figure before a geometric mean and taken off after it, so that trivial instances don't
    /// decide it.
    pub const NODE_SHIFT: f64 = 10.0;
    /// The same for seconds.
    pub const SECONDS_SHIFT: f64 = 1.0;

    /// Of a policy with no runs yet.
    pub(crate) fn named(policy: &str, is_model: bool) -> Self {
        Self {
            policy: policy.to_owned(),
            calls_network: is_model.then_some(true),
            ..Self::default()
        }
    }

    /// Of the same policy with these `runs`, and the `charges` of the baseline and of itself. Both lists go
    /// through all `seeds` for each instance.
    pub(crate) fn of(&self, runs: &[&Row], charges: &[(Charge, Charge)], seeds: usize) -> Self {
        let ratio = |figure: fn(Charge) -> Option<f64>, bias| {
            let mut by_seed = vec![Vec::new(); seeds];
            for instance in charges.chunks(seeds) {
                let pairs = instance.iter().map(|&(first, own)| figure(first).zip(figure(own)));
                for (seed, pair) in
                    by_seed.iter_mut().zip(pairs.collect::<Option<Vec<_>>>().unwrap_or_default())
                {
                    seed.push(pair);
                }
            }
            ratio_over_seeds(&by_seed, bias)
        };
        let own = || charges.iter().map(|&(_, own)| own);
        let mean_of =
            |figure: &dyn Fn(&Row) -> Option<f64>| mean(runs.iter().filter_map(|run| figure(run)));
        let counters = runs.iter().take(1).flat_map(|run| run.counters.keys());
        let counter =
            |name: &String| Some((name.clone(), mean_of(&|run| run.counters.get(name).copied())?));
        let never_decides = |&seed: &usize| {
            let runs = runs.iter().skip(seed).step_by(seeds);
            runs.filter_map(|run| run.policy_decisions).max() == Some(0)
        };
        let seeds_without_calls = (0..seeds).filter(never_decides).count();
        Self {
            policy: self.policy.clone(),
            calls_network: self.calls_network.map(|_| seeds_without_calls == 0),
            seeds_without_calls,
            pairs: charges.len(),
            timeouts: runs.iter().filter(|run| !run.solved && run.failure.is_none()).count(),
            failures: runs.iter().filter(|run| run.failure.is_some()).count(),
            mean_nodes: mean(own().filter_map(|own| own.nodes)),
            mean_cost: mean_of(&|run| run.cost),
            mean_seconds: mean(own().map(|own| own.seconds)),
            mean_cpu_seconds: mean_of(&|run| run.cpu_seconds),
            shifted_nodes: shifted_geometric_mean(
                own().filter_map(|own| own.nodes),
                Self::NODE_SHIFT,
            ),
            shifted_cpu_seconds: shifted_geometric_mean(
                own().map(|own| own.cpu_seconds),
                Self::SECONDS_SHIFT,
            ),
            mean_counters: counters.filter_map(counter).collect(),
            fewer_nodes: ratio(|charge| charge.nodes, 1.0),
            speed_up: ratio(|charge| Some(charge.seconds), CLOCK_BIAS),
        }
    }
}
