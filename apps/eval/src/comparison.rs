//! The runs of some policies on the same instances, and their summaries.

use std::time::Duration;

use serde::Serialize;

use crate::any_domain::AnyDomain;
use crate::claim::judge;
use crate::run::Row;
use crate::summary::{Summary, charges};

/// The version of the JSON output. It is raised when a field goes or changes its meaning.
const VERSION: u32 = 2;
/// The failure of a run that was never made.
pub(crate) const INTERRUPTED: &str = "the comparison was interrupted";

/// Everything that a [`Contest`](crate::Contest) found, or an experiment on one of its sets. `Display` gives the
/// table, and `Serialize` the JSON output.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    version: u32,
    /// The domain's name.
    pub domain: &'static str,
    /// The time limit of a run, in seconds.
    pub timeout: Option<f64>,
    /// How many runs each policy has on each instance.
    #[serde(skip)]
    pub seeds: usize,
    /// One for each policy, the baseline first.
    pub summaries: Vec<Summary>,
    /// For each instance and then each seed, one row for each policy, in the order of the summaries.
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

impl Comparison {
    /// With one seed and no runs yet, of at least one policy. Each has its name and whether it is a model.
    pub fn new<'a>(
        domain: &dyn AnyDomain,
        policies: impl Iterator<Item = (&'a str, bool)>,
        timeout: Option<Duration>,
    ) -> Self {
        Self {
            version: VERSION,
            domain: domain.name(),
            timeout: timeout.map(|timeout| timeout.as_secs_f64()),
            seeds: 1,
            summaries: policies.map(|(name, is_model)| Summary::named(name, is_model)).collect(),
            rows: Vec::new(),
            skipped: Vec::new(),
            unreadable: Vec::new(),
            interrupted: false,
            solved: domain.solved(),
        }
    }

    /// With the claims of its rows held against each other, and with their summaries.
    #[must_use]
    pub fn summarized(mut self) -> Self {
        let policies = self.summaries.len();
        self.rows.chunks_mut(policies * self.seeds).for_each(judge);
        let was_run =
            |rows: &&[Row]| rows.iter().all(|row| row.failure.as_deref() != Some(INTERRUPTED));
        let instances: Vec<&[Row]> = self.rows.chunks(policies).filter(was_run).collect();
        let baseline = charges(&instances, 0, self.timeout);
        let summary = |(index, named): (usize, &Summary)| {
            let runs: Vec<_> = self.runs_of(index).collect();
            let own = charges(&instances, index, self.timeout);
            named.of(&runs, &baseline.iter().copied().zip(own).collect::<Vec<_>>(), self.seeds)
        };
        self.summaries = self.summaries.iter().enumerate().map(summary).collect();
        self
    }

    /// The rows of the policy with this index.
    pub fn runs_of(&self, policy: usize) -> impl Iterator<Item = &Row> {
        self.rows.iter().skip(policy).step_by(self.summaries.len())
    }

    /// Each failure, with whether it puts the table in doubt. A wrong answer does, and so does a policy that
    /// failed on every instance.
    pub fn failures(&self) -> impl Iterator<Item = (String, bool)> {
        self.rows.iter().zip(self.summaries.iter().cycle()).filter_map(|(row, summary)| {
            let failure = row.failure.as_deref().filter(|&failure| failure != INTERRUPTED)?;
            let is_grave = row.wrong || summary.failures * self.summaries.len() == self.rows.len();
            Some((format!("{}: {}: {failure}", row.instance, row.policy), is_grave))
        })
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
        seeds: 1,
        summaries: ["first", "second"].map(|name| Summary::named(name, false)).into(),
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
    approx::assert_relative_eq!(
        summary.shifted_nodes.unwrap(),
        (20f64 * 210.0).sqrt() - 10.0,
        epsilon = 1e-9
    );
}
