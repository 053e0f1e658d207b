//! The solve of a domain that has no solver of its own: its stages, its checkpoint and its report.
//!
//! To count or list the best solutions there are two stages. The first proves the optimum, and the second
//! walks the tree again, and prunes only what is worse.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::checkpoint::Checkpoint;
use super::found::{Best, Found};
use super::incumbent::Incumbent;
use super::instance::Instance;
use super::job::{Frontier, Job};
use super::log::Log;
use super::opening::{Opening, open};
use super::report::{Answer, Report};
use super::resources::Resources;
use super::scheduler::Scheduler;
use super::solver::Solver;
use super::start::StartValue;
use super::state_file::{Identity, Summary, fault};
use super::walker::{Walker, WalkerFrontier, sampler, shown};
use crate::domain::{
    Domain, Goal, GoalTree, InGoalTree, Objective, Settings, Step, branch, is_opaque,
};
use crate::error::Error;
use crate::random::{Rng, derive_seed, seeded};
use crate::search::TreeTop;

type Stored = Checkpoint<Setup, Option<f64>, Found>;

/// What a checkpoint keeps beside the frontier, since the tree depends on it.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct Setup {
    seed: u64,
    settings: Option<Settings>,
    /// What forest search has found, if there was one.
    top: Option<TreeTop>,
    /// Whether the opening is still to be made, or a limit has cut it short.
    is_search_due: bool,
    /// A hash of the tree, which an option of the domain may change for the same file. Version 2 has none.
    tree: Option<u64>,
    /// The best solution when the stage began, by which a cluster's tasks prune.
    incumbent: Option<Best>,
    /// Whether that is proved optimal, and its equals are being counted or listed.
    is_second_stage: bool,
    /// The widest gap that it has pruned by.
    gap: f64,
    start: Option<StartValue>,
}

struct Walk<'a, D: Domain> {
    solver: &'a Solver<'a, D>,
    /// Under the settings.
    domain: &'a D,
    goal: Goal,
    roots: Vec<D::State>,
    incumbent: Arc<Incumbent>,
    setup: Setup,
    checkpoint: Option<Stored>,
}

pub(super) fn run<D: Domain>(
    solver: &Solver<D>,
    instance: &dyn Instance<D>,
    goal: Goal,
) -> Result<Report, Error> {
    let resources = &solver.resources;
    if goal == Goal::List && resources.task.is_none() && !resources.has_output(Log::SOLUTIONS) {
        return Err(Error::Invalid("a list needs the output `solutions`".into()));
    }
    resources.install(|| {
        let (checkpoint, setup) = match resources.checkpoint {
            Some(folder) => open_stored(solver, instance, goal, folder)?,
            None => (None, new_setup(solver, None)),
        };
        let settings = setup.settings.as_ref();
        let tuned = settings.map(|own| own.applied_to(solver.domain)).transpose()?.flatten();
        let domain = tuned.as_ref().unwrap_or(solver.domain);
        let roots = match instance.root(domain, &resources.limit) {
            Err(Error::Stopped) => return Ok(Report::default()),
            root => roots_of_threads(solver, domain, root?),
        };
        let incumbent = Arc::default();
        Walk { solver, domain, goal, roots, incumbent, setup, checkpoint }.run()
    })
}

impl<D: Domain> Solver<'_, D> {
    /// The state at the end of `path` below `root`, such as that of a [solution](Answer::Solution).
    ///
    /// # Errors
    /// [`Error::Invalid`] if the path is not in that tree.
    pub fn state_at(&self, root: &D::State, path: &[Step]) -> Result<D::State, Error> {
        let (tree, roots) = (&GoalTree::new(self.domain, Goal::Find), std::slice::from_ref(root));
        let (brancher, incumbent) = (&InGoalTree(None), &Incumbent::default());
        Walker { tree, brancher, roots, seed: self.seed, incumbent }.state_at(path)
    }
}

fn new_setup<D: Domain>(solver: &Solver<D>, tree: Option<u64>) -> Setup {
    let (seed, settings) = (solver.seed, solver.settings.clone());
    Setup { seed, settings, tree, is_search_due: true, ..Setup::default() }
}

/// The checkpoint in `folder`, and the setup that its search began with, or else this solver's.
fn open_stored<D: Domain>(
    solver: &Solver<D>,
    instance: &dyn Instance<D>,
    goal: Goal,
    folder: &Path,
) -> Result<(Option<Stored>, Setup), Error> {
    let (domain, root) = (solver.domain, instance.root(solver.domain, &solver.resources.limit)?);
    // Version 2 knew an instance that had no fingerprint by the top of the subsolver's tree.
    let own_top = || hash_of_top(domain, &root, |state, rng| branch(domain, state, rng).1);
    let fingerprint = match (Summary::read(folder)?, solver.fingerprint) {
        (Some(old), given) if Some(old.fingerprint) != given && old.fingerprint == own_top() => {
            old.fingerprint
        }
        (_, Some(given)) => given,
        (_, None) => instance.fingerprint().map_err(|cause| fault(folder, cause))?,
    };
    let mut identity = Identity::new(domain.name(), fingerprint);
    identity.goal = Some(goal).filter(|&goal| goal != Goal::Find);
    let format = (goal == Goal::List).then_some(Log::SOLUTIONS);
    let checkpoint: Option<Stored> = solver.open_checkpoint(identity, format)?;

    // The first action, and not the subsolver's, since a better rule leaves a checkpoint sound.
    let tree = hash_of_top(domain, &root, |state, rng| match domain.actions(state).first() {
        Some(&action) => domain.children(state, action, rng),
        None => Vec::new(),
    });
    let Some(stored) = checkpoint.as_ref().and_then(Checkpoint::setup).cloned() else {
        return Ok((checkpoint, new_setup(solver, Some(tree))));
    };
    if stored.tree.is_some_and(|old| old != tree) {
        let cause = "this checkpoint is of another tree: the file is the same, so the program or one of its \
                     options has changed";
        return Err(fault(folder, cause));
    }
    if solver.settings.is_some()
        && (stored.seed, &stored.settings) != (solver.seed, &solver.settings)
    {
        solver.resources.monitor.warn("this search has begun with other settings, and keeps them");
    }
    Ok((checkpoint, stored))
}

/// A key need only tell apart the states of one instance, so the root's alone says little.
fn hash_of_top<D: Domain>(
    domain: &D,
    root: &D::State,
    children: impl Fn(&D::State, &mut Rng) -> Vec<D::State>,
) -> u64 {
    const NODES: usize = 64;
    let (mut hash, mut open, mut rng) = (0, vec![root.clone()], seeded(0));
    for _ in 0..NODES {
        let Some(state) = open.pop() else { break };
        hash = derive_seed(derive_seed(hash, domain.key(&state)), open.len() as u64);
        if !domain.is_leaf(&state) {
            open.extend(children(&state, &mut rng));
        }
    }
    hash
}

fn roots_of_threads<D: Domain>(solver: &Solver<D>, domain: &D, root: D::State) -> Vec<D::State> {
    let Some(reload) = solver.reload else { return vec![root] };
    rayon::broadcast(|thread| {
        let copy = if thread.index() == 0 { None } else { reload() };
        let copy = copy.map(|own| domain.tunable().map_or(own.clone(), |knobs| knobs.adopt(&own)));
        copy.filter(|own| domain.key(own) == domain.key(&root)).unwrap_or_else(|| root.clone())
    })
}

impl<D: Domain> Walk<'_, D> {
    fn run(mut self) -> Result<Report, Error> {
        let resources = &self.solver.resources;
        let objective = self.domain.objective().filter(|_| self.goal != Goal::Find);
        let mut frontier = Frontier::of(vec![Job::root(None)]);
        if let Some(objective) = objective {
            self.take_gap_and_start(objective)?;
            let Setup { gap, start, .. } = &self.setup;
            self.incumbent = Arc::new(Incumbent::new(objective.sense(), *gap, start.clone()));
            let incumbent = Arc::clone(&self.incumbent);
            if let Some(progress) = resources.progress {
                progress.follow(move || incumbent.report());
            }
            if !self.setup.is_second_stage {
                frontier = self.stage(Goal::Optimize, frontier, None)?;
                let has_optimum = frontier.is_finished() && self.incumbent.best().is_some();
                if self.goal == Goal::Optimize || !has_optimum || resources.task.is_some() {
                    self.check_claim_of_start(&frontier)?;
                    return Ok(self.report_of_best(&frontier));
                }
                frontier = self.begin_second_stage(frontier)?;
            }
        }
        let frontier = self.listed_stage(frontier)?;
        if objective.is_some() {
            Ok(self.report_of_best(&frontier))
        } else {
            self.report(&frontier)
        }
    }

    /// What a stored search has pruned is gone, so its gap can only widen, and its start stays.
    fn take_gap_and_start(&mut self, objective: &dyn Objective<D::State>) -> Result<(), Error> {
        let resources = &self.solver.resources;
        if resources.task.is_some() {
            return Ok(());
        }
        let start = resources.start.map(|own| own.value(objective, &self.roots[0])).transpose()?;
        let stored = self.checkpoint.as_mut().map(Checkpoint::frontier).transpose()?.flatten();
        let (Some(checkpoint), Some(frontier)) = (&mut self.checkpoint, stored) else {
            (self.setup.gap, self.setup.start) = (resources.gap, start);
            return Ok(());
        };
        if start.is_some() && start != self.setup.start {
            resources.monitor.warn("this search has begun already, so the start has no effect");
        }
        if resources.gap < self.setup.gap {
            let gap = self.setup.gap;
            resources
                .monitor
                .warn(&format!("this search has pruned by a gap of {gap}, and keeps it"));
        } else if resources.gap > self.setup.gap && !frontier.is_finished() {
            self.setup.gap = resources.gap;
            checkpoint.replace(self.setup.clone(), frontier, resources)?;
        }
        Ok(())
    }

    /// Fails if the search has ended without the solution that its start has claimed. It has then pruned by a
    /// falsehood, so its checkpoint begins anew.
    fn check_claim_of_start(&mut self, frontier: &WalkerFrontier) -> Result<(), Error> {
        let resources = &self.solver.resources;
        let is_claimed = matches!(self.setup.start, Some(StartValue::Claimed { .. }));
        let is_refuted = frontier.is_finished() && self.incumbent.best().is_none();
        if !is_claimed || !is_refuted || resources.task.is_some() {
            return Ok(());
        }
        if let Some(checkpoint) = &mut self.checkpoint {
            let setup = new_setup(self.solver, self.setup.tree);
            checkpoint.replace(setup, Frontier::of(vec![Job::root(None)]), resources)?;
        }
        Err(Error::Invalid(
            "no solution is as good as the `o` line that this search started from".into(),
        ))
    }

    fn begin_second_stage(&mut self, proof: WalkerFrontier) -> Result<WalkerFrontier, Error> {
        let mut frontier = Frontier::of(vec![Job::root(None)]);
        frontier.tally = proof.tally;
        frontier.tally.share = 0.0;
        self.setup.incumbent = self.incumbent.best();
        self.setup.is_second_stage = true;
        if let Some(checkpoint) = &mut self.checkpoint {
            checkpoint.settle(proof, &self.solver.resources)?;
            checkpoint.replace(self.setup.clone(), frontier.clone(), &self.solver.resources)?;
        }
        Ok(frontier)
    }

    /// The stage of the goal itself. A stored list grows in the checkpoint, and is copied out at the end.
    fn listed_stage(&mut self, frontier: WalkerFrontier) -> Result<WalkerFrontier, Error> {
        let sink = self.solver.resources.output_named(Log::SOLUTIONS);
        let Some(mut sink) = sink.filter(|_| self.goal == Goal::List) else {
            return self.stage(self.goal, frontier, None);
        };
        let frontier = if self.checkpoint.is_some() {
            self.stage(Goal::List, frontier, None)?
        } else {
            let (frontier, written) = Log::stream(&mut *sink, Log::SOLUTIONS, |log| {
                self.stage(Goal::List, frontier, Some(log))
            });
            written.and(frontier)?
        };
        if let Some(checkpoint) = &self.checkpoint {
            checkpoint.copy_log(&mut *sink)?;
        }
        sink.finish().map_err(Error::plugin)?;
        Ok(frontier)
    }

    /// Takes the search for `goal` as far as the limit lets it: from the checkpoint, or else from `frontier`.
    fn stage(
        &mut self,
        goal: Goal,
        mut frontier: WalkerFrontier,
        log: Option<&Log>,
    ) -> Result<WalkerFrontier, Error> {
        let (solver, resources) = (self.solver, &self.solver.resources);
        let (tree, below) = (GoalTree::new(self.domain, goal), InGoalTree(solver.brancher));
        let (roots, incumbent) = (&self.roots[..], &*self.incumbent);
        let walker =
            Walker { tree: &tree, brancher: &below, roots, seed: self.setup.seed, incumbent };
        if let Some(checkpoint) = &mut self.checkpoint {
            frontier = checkpoint.frontier()?.unwrap_or(frontier);
        }
        walker.adopt(self.setup.incumbent.as_ref())?;
        walker.adopt(frontier.finding.best())?;

        if std::mem::take(&mut self.setup.is_search_due) && resources.task.is_none() {
            restart(resources, &frontier);
            let Opening { top, frontier: opened, is_cut_short } = open(&walker, solver, frontier)?;
            frontier = opened;
            self.setup.top = top;
            self.setup.is_search_due = is_cut_short;
            self.setup.incumbent = incumbent.best();
            if let Some(checkpoint) = &mut self.checkpoint {
                checkpoint.replace(self.setup.clone(), frontier.clone(), resources)?;
            }
        }
        let top = self.setup.top.clone().unwrap_or_default();
        let brancher = top.above(Some(&below));
        let walker = Walker { brancher: &brancher, ..walker };
        restart(resources, &frontier);
        let search = || match &mut self.checkpoint {
            Some(checkpoint) => checkpoint.finish(&walker, resources),
            None => Scheduler::new(&walker, resources).log(log).run(frontier),
        };
        let frontier = match resources
            .progress
            .filter(|_| !is_opaque(&tree) && goal != Goal::Optimize)
        {
            Some(progress) => progress.while_sampling(&resources.limit, sampler(&walker), search),
            None => search(),
        }?;
        walker.adopt(frontier.finding.best())?;
        if goal == Goal::Optimize {
            walker.raise_bound_to(&frontier);
        }
        if let Some(progress) = resources.progress.filter(|_| frontier.is_exhausted()) {
            progress.finish();
        }
        Ok(frontier)
    }

    fn report(&self, frontier: &WalkerFrontier) -> Result<Report, Error> {
        let mut report = Report::default();
        report.answer = match &frontier.finding {
            Found::Solution(path) => {
                let state = Solver::new(self.domain)
                    .seed(self.setup.seed)
                    .state_at(&self.roots[0], path)?;
                report.solution = Some(shown(self.domain, &state, path));
                Answer::Solution { path: path.clone() }
            }
            _ if !frontier.is_finished() => Answer::Unknown,
            Found::Count { .. } => Answer::Counted,
            _ => Answer::Exhausted,
        };
        Ok(self.with_tally(report, frontier))
    }

    fn report_of_best(&self, frontier: &WalkerFrontier) -> Report {
        let mut report = self.incumbent.report();
        if self.setup.is_second_stage {
            report.bound = report.objective;
        }
        if frontier.is_finished() {
            report.answer = match report.objective {
                Some(_) if report.bound == report.objective => Answer::Optimal,
                Some(_) => Answer::Feasible,
                None => {
                    report.bound = None;
                    Answer::Infeasible
                }
            };
        }
        if self.goal == Goal::List {
            // It is one of the list.
            report.solution = report.solution.filter(|_| !self.setup.is_second_stage);
        }
        self.with_tally(report, frontier)
    }

    fn with_tally(&self, mut report: Report, frontier: &WalkerFrontier) -> Report {
        if self.goal.enumerates() && report.answer.is_finished() {
            let count = frontier.finding.count();
            report.count = Some(count.to_string());
            report.epilogue.push(format!("c s exact arb int {count}"));
        }
        report.nodes = frontier.tally.nodes;
        report.decisions = frontier.tally.decisions;
        report.search = self.setup.top.as_ref().map(TreeTop::report);
        report
    }
}

fn restart(resources: &Resources, frontier: &WalkerFrontier) {
    if let Some(progress) = resources.progress {
        progress.restart(frontier.tally);
    }
}
