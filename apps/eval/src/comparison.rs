//! The runs of a contest, and their summaries.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Serialize;

use crate::any_domain::AnyDomain;
use crate::statistics::{Ratio, mean, paired_ratio};

/// The version of the JSON output. It is raised when a field goes or changes its meaning.
const VERSION: u32 = 1;

/// Everything that a [`Contest`](crate::Contest) found. `Display` gives the table, and `Serialize` the JSON output.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    version: u32,
    /// The domain's name.
    pub domain: &'static str,
    /// The time limit of a run, in seconds.
    pub timeout: Option<f64>,
    /// One for each policy, the baseline first.
    pub summaries: Vec<Summary>,
    /// For each instance, one row for each policy, in the order of the summaries.
    pub rows: Vec<Row>,
    /// The instances that were left out because they have a solution.
    pub skipped: Vec<String>,
    /// What was wrong with each instance that could not be loaded.
    pub unreadable: Vec<String>,
    /// Whether it was stopped before its last run.
    pub interrupted: bool,
    #[serde(skip)]
    pub(crate) solved: &'static str,
}

/// One run of one policy on one instance.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// The instance's name.
    pub instance: String,
    /// The policy's name.
    pub policy: String,
    /// The nodes of the tree, or `None` if the run reached its time limit or was a rival's.
    pub nodes: Option<f64>,
    /// Their [cost](mcfs_core::Domain::cost).
    pub cost: Option<f64>,
    /// How many decisions were the policy's own.
    pub policy_decisions: Option<u64>,
    /// The time on one thread, the network's included.
    pub seconds: f64,
    /// The processor time of this process, which a busy machine distorts less. A rival has none.
    pub cpu_seconds: Option<f64>,
    /// What the run added to the domain's [counters](mcfs_core::Domain::counters).
    pub counters: BTreeMap<&'static str, f64>,
    /// Whether it ended within its time limit, with an answer that counts.
    pub solved: bool,
    /// Why it doesn't count, unless the reason is the time limit.
    pub failure: Option<String>,
    /// Whether its answer was shown to be wrong.
    pub wrong: bool,
}

/// One policy over the instances that both it and the baseline finished.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The policy's name.
    pub policy: String,
    /// How many instances both finished.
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
    /// Its mean processor time.
    pub mean_cpu_seconds: Option<f64>,
    /// The mean of each of the domain's counters.
    pub mean_counters: BTreeMap<&'static str, f64>,
    /// How many times fewer nodes it takes than the baseline.
    pub fewer_nodes: Option<Ratio>,
    /// How many times faster it is.
    pub speed_up: Option<Ratio>,
}

impl Comparison {
    /// With no runs yet.
    pub(crate) fn new<'a>(
        domain: &dyn AnyDomain,
        policies: impl Iterator<Item = &'a str>,
        timeout: Option<Duration>,
    ) -> Self {
        Self {
            version: VERSION,
            domain: domain.name(),
            timeout: timeout.map(|timeout| timeout.as_secs_f64()),
            summaries: policies.map(|name| Summary::new(name, &[])).collect(),
            rows: Vec::new(),
            skipped: Vec::new(),
            unreadable: Vec::new(),
            interrupted: false,
            solved: domain.solved(),
        }
    }

    /// With the summaries of its rows.
    pub(crate) fn summarized(mut self) -> Self {
        let policies = self.summaries.len();
        for (index, summary) in self.summaries.iter_mut().enumerate() {
            let runs: Vec<_> = pairs(&self.rows, policies, index).collect();
            *summary = Summary::new(&summary.policy, &runs);
        }
        self
    }
}

/// For each instance, the baseline's row and that of policy `index`.
pub(crate) fn pairs(
    rows: &[Row],
    policies: usize,
    index: usize,
) -> impl Iterator<Item = (&Row, &Row)> {
    rows.chunks(policies).map(move |rows| (&rows[0], &rows[index]))
}

impl Summary {
    fn new(policy: &str, runs: &[(&Row, &Row)]) -> Self {
        let finished = || runs.iter().filter(|(baseline, own)| baseline.solved && own.solved);
        let seconds: Vec<_> =
            finished().map(|(baseline, own)| (baseline.seconds, own.seconds)).collect();
        let nodes: Vec<_> =
            finished().filter_map(|(baseline, own)| baseline.nodes.zip(own.nodes)).collect();
        let mean_of = |figure: &dyn Fn(&Row) -> Option<f64>| {
            mean(finished().filter_map(|(_, run)| figure(run)))
        };
        let counters = finished().take(1).flat_map(|(_, run)| run.counters.keys());
        let counter = |&name| Some((name, mean_of(&|run| run.counters.get(name).copied())?));
        Self {
            mean_cost: mean_of(&|run| run.cost),
            mean_cpu_seconds: mean_of(&|run| run.cpu_seconds),
            mean_counters: counters.filter_map(counter).collect(),
            policy: policy.to_owned(),
            pairs: seconds.len(),
            timeouts: runs.iter().filter(|(_, own)| !own.solved && own.failure.is_none()).count(),
            failures: runs.iter().filter(|(_, own)| own.failure.is_some()).count(),
            mean_nodes: mean(nodes.iter().map(|pair| pair.1)),
            mean_seconds: mean(seconds.iter().map(|pair| pair.1)),
            fewer_nodes: paired_ratio(&nodes),
            speed_up: paired_ratio(&seconds),
        }
    }
}

#[test]
fn a_summary_leaves_out_every_pair_with_a_run_at_the_limit() {
    let row = |nodes: Option<f64>| Row {
        solved: nodes.is_some(),
        nodes,
        cost: nodes,
        seconds: 1.0,
        ..Row::default()
    };
    let rows = [Some(30.0), Some(10.0), Some(999.0), None, None, Some(999.0)].map(row);
    let summary = Summary::new("p", &pairs(&rows, 2, 1).collect::<Vec<_>>());
    assert_eq!((summary.pairs, summary.timeouts, summary.mean_nodes), (1, 1, Some(10.0)));
    assert_eq!(summary.fewer_nodes.map(|ratio| ratio.of_means), Some(3.0));
}
