//! Measures policies against the subsolver alone, instance by instance.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use mcfs_core::{Attempt, Error, Limit, Measurement, Monitor, Silent, derive_seed};
use rustix::time::{ClockId, clock_gettime};
use serde::Serialize;

use crate::policy::Policy;
use crate::statistics::{Ratio, mean, paired_ratio};
use crate::task::{Instance, Task};

/// The version of the JSON output. It is raised when a field goes or changes its meaning.
const VERSION: u32 = 1;

/// Everything that a [`Contest`] found. `Display` gives the table, and `Serialize` the JSON output.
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
    #[serde(skip)]
    pub(crate) solved: &'static str,
}

/// One run of one policy on one instance.
#[derive(Clone, Debug, Serialize)]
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
    /// Whether it ended within its time limit.
    pub solved: bool,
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

/// A program that is timed on the instance with this index, within this limit.
type Rival<'a> = &'a dyn Fn(usize, &Limit) -> Result<Duration, Error>;

/// Solves an instance from the start, within this limit.
type Solver<'a> = &'a dyn Fn(&Instance, &Limit) -> Result<Attempt, Error>;

enum Entrant<'a> {
    Solver(Solver<'a>),
    Policy(Policy),
    Rival(Rival<'a>),
}

/// Policies to measure against the baseline, one run at a time on this thread.
#[must_use]
pub struct Contest<'a> {
    task: &'a dyn Task,
    policies: Vec<(String, Entrant<'a>)>,
    timeout: Option<Duration>,
    seed: u64,
    limit: Limit,
    monitor: &'a dyn Monitor,
}

impl<'a> Contest<'a> {
    /// The baseline of `task` alone, with no limit.
    pub fn new(task: &'a dyn Task) -> Self {
        let policies = vec![(task.baseline().to_owned(), Entrant::Policy(Policy::baseline()))];
        Self { task, policies, timeout: None, seed: 0, limit: Limit::default(), monitor: &Silent }
    }

    /// Adds a policy, under the name that the results give it.
    pub fn policy(mut self, name: impl Into<String>, policy: Policy) -> Self {
        self.policies.push((name.into(), Entrant::Policy(policy)));
        self
    }

    /// Adds something that has a time and no nodes, such as another solver. It gets an instance's
    /// index, and fails with [`Error::Stopped`] at the limit.
    pub fn rival(mut self, name: impl Into<String>, time: Rival<'a>) -> Self {
        self.policies.push((name.into(), Entrant::Rival(time)));
        self
    }

    /// Adds a whole solve, which unlike a policy's tree is also timed on an instance that has a solution.
    pub fn solver(mut self, name: impl Into<String>, solve: Solver<'a>) -> Self {
        self.policies.push((name.into(), Entrant::Solver(solve)));
        self
    }

    /// Leaves the subsolver out, if anything else has been added: that is then the baseline.
    pub fn without_subsolver(mut self) -> Self {
        self.policies.drain(..usize::from(self.policies.len() > 1));
        self
    }

    /// Gives each run this long at most.
    pub fn timeout(self, timeout: Option<Duration>) -> Self {
        Self { timeout, ..self }
    }

    /// Drives a stochastic domain. Each instance gets a seed of its own, which its runs share.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Ends the whole contest at `limit`.
    pub fn limit(self, limit: Limit) -> Self {
        Self { limit, ..self }
    }

    /// Tells `monitor` how far it has come.
    pub fn monitor(self, monitor: &'a dyn Monitor) -> Self {
        Self { monitor, ..self }
    }

    /// Runs every policy on each of the named `instances`.
    ///
    /// # Errors
    /// [`Error::Stopped`] at the limit, and any error of a policy or the subsolver.
    pub fn run(&self, instances: &[(String, Instance)]) -> Result<Comparison, Error> {
        let (policies, start) = (&self.policies, Instant::now());
        let (mut rows, mut skipped) = (Vec::new(), Vec::new());
        for (index, instance) in instances.iter().enumerate() {
            // Each policy takes its turn at going first, when the caches are cold.
            let first = index % policies.len();
            let turns = policies[first..].iter().chain(&policies[..first]);
            let seed = derive_seed(self.seed, index as u64);
            let runs = turns.map(|policy| self.run_one(index, instance, policy, seed));
            match runs.collect::<Result<Vec<_>, _>>() {
                Ok(mut runs) => {
                    runs.rotate_right(first);
                    rows.append(&mut runs);
                }
                Err(Error::Solution) => skipped.push(instance.0.clone()),
                Err(Error::Stopped) => return Err(Error::Stopped),
                Err(error) => return Err(Error::plugin(format!("{}: {error}", instance.0))),
            }
            let share = (index + 1) as f64 / instances.len() as f64;
            self.monitor.advance(share, start.elapsed().as_secs_f64());
        }
        let summary = |(index, (name, _)): (usize, &(String, Entrant))| {
            Summary::new(name, &pairs(&rows, policies.len(), index).collect::<Vec<_>>())
        };
        Ok(Comparison {
            version: VERSION,
            domain: self.task.name(),
            timeout: self.timeout.map(|timeout| timeout.as_secs_f64()),
            summaries: policies.iter().enumerate().map(summary).collect(),
            rows,
            skipped,
            solved: self.task.solved(),
        })
    }

    fn run_one(
        &self,
        index: usize,
        (instance_name, instance): &(String, Instance),
        (policy_name, entrant): &(String, Entrant),
        seed: u64,
    ) -> Result<Row, Error> {
        if matches!(entrant, Entrant::Policy(_)) {
            self.task.prepare(instance);
        }
        let (counted, cpu_start, start) = (self.task.counters(), cpu_time(), Instant::now());
        let deadline = self.timeout.and_then(|timeout| start.checked_add(timeout));
        let own_limit = deadline.into_iter().fold(self.limit.clone(), Limit::with_deadline);
        let outcome = match entrant {
            Entrant::Policy(policy) => {
                let tree = self.task.measure(instance, policy, seed, &own_limit);
                tree.map(|tree| (Some(tree), start.elapsed()))
            }
            Entrant::Solver(solve) => solve(instance, &own_limit).and_then(|attempt| {
                let mut tree = Measurement::default();
                (tree.nodes, tree.cost, tree.decisions) =
                    (attempt.nodes as f64, attempt.nodes as f64, attempt.decisions);
                if attempt.is_finished {
                    Ok((Some(tree), start.elapsed()))
                } else {
                    Err(Error::Stopped)
                }
            }),
            Entrant::Rival(time) => time(index, &own_limit).map(|time| (None, time)),
        };
        let ((measured, time), solved) = match outcome {
            Err(Error::Stopped) => self.limit.check().map(|()| ((None, start.elapsed()), false))?,
            outcome => (outcome?, true),
        };
        let added = |((name, after), (_, before)): ((_, f64), (_, f64))| (name, after - before);
        Ok(Row {
            seconds: time.as_secs_f64(),
            cpu_seconds: (!matches!(entrant, Entrant::Rival(_))).then(|| cpu_time() - cpu_start),
            counters: self.task.counters().into_iter().zip(counted).map(added).collect(),
            instance: instance_name.clone(),
            policy: policy_name.clone(),
            nodes: measured.map(|tree| tree.nodes),
            cost: measured.map(|tree| tree.cost),
            policy_decisions: measured.map(|tree| tree.decisions),
            solved,
        })
    }
}

/// In seconds since the process began.
fn cpu_time() -> f64 {
    let time = clock_gettime(ClockId::ProcessCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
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
            timeouts: runs.iter().filter(|(_, own)| !own.solved).count(),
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
        instance: String::new(),
        policy: String::new(),
        nodes,
        cost: nodes,
        cpu_seconds: None,
        counters: BTreeMap::new(),
        policy_decisions: None,
        seconds: 1.0,
    };
    let rows = [Some(30.0), Some(10.0), Some(999.0), None, None, Some(999.0)].map(row);
    let summary = Summary::new("p", &pairs(&rows, 2, 1).collect::<Vec<_>>());
    assert_eq!((summary.pairs, summary.timeouts, summary.mean_nodes), (1, 1, Some(10.0)));
    assert_eq!(summary.fewer_nodes.map(|ratio| ratio.of_means), Some(3.0));
}
