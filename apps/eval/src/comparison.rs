//! The runs of a contest, and their summaries.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Serialize;

use crate::any_domain::AnyDomain;
use crate::statistics::{Ratio, mean, paired_ratio, speed_up};

/// The version of the JSON output. It is raised when a field goes or changes its meaning.
const VERSION: u32 = 2;
/// A run that didn't finish counts as this many times its time limit.
pub const PENALTY: f64 = 2.0;
/// The failure of a run that was never made.
pub(crate) const INTERRUPTED: &str = "the comparison was interrupted";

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

/// One policy over all instances. A run that didn't finish counts with a [`PENALTY`], and with the nodes that the
/// policy makes in that time.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The policy's name.
    pub policy: String,
    /// For a model, whether its network decided anything.
    pub calls_network: Option<bool>,
    /// How many instances its figures are of.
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
    /// With no runs yet, of policies by their names and whether they are models.
    pub(crate) fn new<'a>(
        domain: &dyn AnyDomain,
        policies: impl Iterator<Item = (&'a str, bool)>,
        timeout: Option<Duration>,
    ) -> Self {
        Self {
            version: VERSION,
            domain: domain.name(),
            timeout: timeout.map(|timeout| timeout.as_secs_f64()),
            summaries: policies
                .map(|(name, is_model)| Summary::new(name, is_model, &[], &[]))
                .collect(),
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
        let was_run =
            |rows: &&[Row]| rows.iter().all(|row| row.failure.as_deref() != Some(INTERRUPTED));
        let instances: Vec<&[Row]> = self.rows.chunks(policies).filter(was_run).collect();
        let baseline = charges(&instances, 0, self.timeout);
        for (index, summary) in self.summaries.iter_mut().enumerate() {
            let runs: Vec<_> = pairs(&self.rows, policies, index).map(|(_, own)| own).collect();
            let charges: Vec<_> =
                baseline.iter().copied().zip(charges(&instances, index, self.timeout)).collect();
            *summary =
                Summary::new(&summary.policy, summary.calls_network.is_some(), &runs, &charges);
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

/// What a run counts as.
#[derive(Clone, Copy)]
struct Charge {
    seconds: f64,
    nodes: Option<f64>,
}

/// The charges of policy `index`, on each instance's rows.
fn charges(instances: &[&[Row]], index: usize, timeout: Option<f64>) -> Vec<Charge> {
    let finished = || instances.iter().map(|rows| &rows[index]).filter(|row| row.solved);
    let nodes: Option<f64> = finished().map(|row| row.nodes).sum();
    let pace = nodes.map(|nodes| nodes / finished().map(|row| row.seconds).sum::<f64>());
    let charge = |rows: &&[Row]| {
        let own = &rows[index];
        if own.solved {
            return Charge { seconds: own.seconds, nodes: own.nodes };
        }
        let longest = || rows.iter().map(|row| row.seconds).fold(0.0, f64::max);
        let seconds = PENALTY * timeout.unwrap_or_else(longest);
        // Where no tree was finished, a slower policy would seem to have the smaller one.
        let is_telling = rows.iter().any(|row| row.nodes.is_some());
        let nodes = pace.filter(|pace| is_telling && pace.is_finite()).map(|pace| pace * seconds);
        Charge { seconds, nodes }
    };
    instances.iter().map(charge).collect()
}

impl Summary {
    fn new(policy: &str, is_model: bool, runs: &[&Row], charges: &[(Charge, Charge)]) -> Self {
        let seconds: Vec<_> =
            charges.iter().map(|(first, own)| (first.seconds, own.seconds)).collect();
        let nodes: Vec<_> =
            charges.iter().filter_map(|(first, own)| first.nodes.zip(own.nodes)).collect();
        let mean_of =
            |figure: &dyn Fn(&Row) -> Option<f64>| mean(runs.iter().filter_map(|run| figure(run)));
        let counters = runs.iter().take(1).flat_map(|run| run.counters.keys());
        let counter = |&name| Some((name, mean_of(&|run| run.counters.get(name).copied())?));
        let never_decides = mean_of(&|run| Some(run.policy_decisions? as f64)) == Some(0.0);
        Self {
            policy: policy.to_owned(),
            calls_network: is_model.then_some(!never_decides),
            pairs: charges.len(),
            timeouts: runs.iter().filter(|run| !run.solved && run.failure.is_none()).count(),
            failures: runs.iter().filter(|run| run.failure.is_some()).count(),
            mean_nodes: mean(charges.iter().filter_map(|(_, own)| own.nodes)),
            mean_cost: mean_of(&|run| run.cost),
            mean_seconds: mean(seconds.iter().map(|pair| pair.1)),
            mean_cpu_seconds: mean_of(&|run| run.cpu_seconds),
            mean_counters: counters.filter_map(counter).collect(),
            fewer_nodes: paired_ratio(&nodes),
            speed_up: speed_up(&seconds),
        }
    }
}

#[test]
fn a_time_out_is_a_loss_and_no_dropped_pair() {
    let row = |nodes: Option<f64>| Row {
        solved: nodes.is_some(),
        nodes,
        seconds: nodes.map_or(10.0, |nodes| nodes / 10.0),
        ..Row::default()
    };
    let mut comparison = Comparison {
        version: VERSION,
        domain: "any",
        timeout: Some(10.0),
        summaries: ["first", "second"].map(|name| Summary::new(name, false, &[], &[])).into(),
        rows: [Some(30.0), Some(10.0), Some(75.0), None].map(row).into(),
        skipped: Vec::new(),
        unreadable: Vec::new(),
        interrupted: false,
        solved: "",
    }
    .summarized();
    let summary = comparison.summaries.remove(1);
    assert_eq!((summary.pairs, summary.timeouts, summary.mean_nodes), (2, 1, Some(105.0)));
    assert_eq!(summary.speed_up.map(|ratio| ratio.of_means), Some(0.5));
}
