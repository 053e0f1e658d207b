//! The solver that every domain has.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::checkpoint::Checkpoint;
use super::job::{Frontier, Job};
use super::opening::{Opening, open};
use super::resources::Resources;
use super::scheduler::Scheduler;
use super::state_file::{Identity, Summary, fault};
use super::walker::{Solution, Walker};
use crate::domain::{Brancher, Domain, Settings, Step, branch, is_opaque};
use crate::error::Error;
use crate::estimate::{Sampler, Survey};
use crate::random::{Rng, derive_seed, seeded};
use crate::search::{OnlineSearch, SearchReport, TreeTop};
use crate::work::Work;

/// The work of one sample for the time left, once the first narrow ones are taken.
const SAMPLE: Work = Work::millis(50.0);

/// Finishes the tree of any domain: on all threads, with a checkpoint or on a cluster.
///
/// A tree without a solution has the same nodes however it is shared out.
///
/// ```
/// use mcfs_core::solve::{Answer, Resources, Solver, fingerprint};
/// # use mcfs_core::{Action, Domain, Rng};
/// # struct Rod;
/// # impl Domain for Rod {
/// #     type State = u32;
/// #     fn name(&self) -> &'static str { "rod" }
/// #     fn is_leaf(&self, length: &u32) -> bool { *length == 1 }
/// #     fn actions(&self, length: &u32) -> Vec<Action> { vec![length / 2] }
/// #     fn children(&self, length: &u32, cut: Action, _: &mut Rng) -> Vec<u32> {
/// #         vec![cut, length - cut]
/// #     }
/// #     fn key(&self, length: &u32) -> u64 { u64::from(*length) }
/// # }
///
/// let folder = tempfile::tempdir()?;
/// let resources = Resources::default().threads(2).checkpoint(folder.path());
/// let report = Solver::new(&Rod).resources(resources).fingerprint(fingerprint(b"1000")).solve(&1000)?;
/// assert!(matches!(report.answer, Answer::Exhausted));
/// assert_eq!(report.nodes, 1999);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Solver<'a, D: Domain> {
    domain: &'a D,
    brancher: Option<&'a dyn Brancher<D>>,
    search: Option<OnlineSearch>,
    resources: Resources<'a>,
    setup: Setup,
    fingerprint: Option<u64>,
    reload: Option<&'a Reload<'a, D::State>>,
}

type Reload<'a, S> = dyn Fn() -> Option<S> + Sync + 'a;

/// What a checkpoint keeps of a solver, since the tree depends on it.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Setup {
    seed: u64,
    settings: Option<Settings>,
    /// What forest search has found, if there was one.
    #[serde(default)]
    top: Option<TreeTop>,
    /// Whether a limit has cut that search short, so that the next solve makes it.
    #[serde(default)]
    is_search_due: bool,
    /// A hash of the tree, which an option of the domain may change for the same file. Version 2 has none.
    #[serde(default)]
    tree: Option<u64>,
}

/// How a search ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Answer<S> {
    /// A leaf is a [solution](Domain::is_solution). If an opaque subsolver found it, the path ends
    /// where that was called.
    Solution {
        /// The way to it from the root.
        path: Vec<Step>,
        /// The state there.
        state: S,
    },
    /// The whole tree is finished, and has no solution.
    Exhausted,
    /// The limit came first.
    Unknown,
}

/// An answer, and what it took.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report<S> {
    /// The answer.
    pub answer: Answer<S>,
    /// The root and every child of every branching, plus the cost of an opaque subsolver's trees.
    pub nodes: u64,
    /// How many decisions the brancher and forest search made.
    pub decisions: u64,
    /// What forest search cost and changed, if there was one.
    pub search: Option<SearchReport>,
}

impl<S> Report<S> {
    /// The same, with its solution's state turned into something else.
    pub fn map<T>(self, convert: impl FnOnce(S) -> T) -> Report<T> {
        let answer = match self.answer {
            Answer::Solution { path, state } => Answer::Solution { path, state: convert(state) },
            Answer::Exhausted => Answer::Exhausted,
            Answer::Unknown => Answer::Unknown,
        };
        Report { answer, nodes: self.nodes, decisions: self.decisions, search: self.search }
    }
}

impl<'a, D: Domain> Solver<'a, D> {
    /// The subsolver of `domain` alone, on one thread, with no limit.
    pub fn new(domain: &'a D) -> Self {
        let (resources, setup) = (Resources::default(), Setup::default());
        Self {
            domain,
            brancher: None,
            search: None,
            resources,
            setup,
            fingerprint: None,
            reload: None,
        }
    }

    /// Lets `brancher` decide the top of the tree.
    pub fn brancher(self, brancher: &'a dyn Brancher<D>) -> Self {
        Self { brancher: Some(brancher), ..self }
    }

    /// Lets forest search choose the first branches, above the brancher. A solve that goes on from a
    /// checkpoint keeps the branches that it began with.
    pub fn search(self, search: OnlineSearch) -> Self {
        Self { search: Some(search).filter(|search| search.share() > 0.0), ..self }
    }

    /// Sets the threads, the limit, the checkpoint and the cluster.
    pub fn resources(self, resources: Resources<'a>) -> Self {
        Self { resources, ..self }
    }

    /// Drives the transitions of a stochastic domain.
    pub fn seed(mut self, seed: u64) -> Self {
        self.setup.seed = seed;
        self
    }

    /// Tunes the domain to `settings`, if it is [tunable](Domain::tunable). A search that has begun
    /// keeps its own.
    pub fn settings(mut self, settings: Settings) -> Self {
        self.setup.settings = Some(settings);
        self
    }

    /// Gives a checkpoint the [`fingerprint`](super::fingerprint) of the instance, by which it refuses any
    /// other. A solve with a checkpoint needs one, since a state doesn't show all of its instance.
    pub fn fingerprint(self, fingerprint: u64) -> Self {
        Self { fingerprint: Some(fingerprint), ..self }
    }

    /// Has each thread make a root of its own with `reload`, as by reading the file again. States often
    /// share their instance through an `Arc`, and where nodes are cheap, threads that count its
    /// references together slow each other down.
    pub fn reloading(self, reload: &'a (dyn Fn() -> Option<D::State> + Sync + 'a)) -> Self {
        Self { reload: Some(reload), ..self }
    }

    /// Searches the tree of `root`.
    ///
    /// # Errors
    /// If the checkpoint is damaged or of another search, or has no [fingerprint](Self::fingerprint) to go by,
    /// or if the brancher, the subsolver or the runner fails. The limit is no error.
    pub fn solve(&self, root: &D::State) -> Result<Report<D::State>, Error> {
        self.resources.install(|| {
            let open = |folder| Checkpoint::open(folder, self.identity(root, folder)?, None);
            self.finish(root, self.resources.checkpoint.map(open).transpose()?)
        })
    }

    /// Does task `index` of the search whose checkpoint is `folder`, or goes on with it.
    ///
    /// # Errors
    /// [`Error::Stopped`] at the limit, and as [`solve`](Self::solve).
    pub fn run_task(&self, root: &D::State, folder: &Path, index: u32) -> Result<(), Error> {
        let search = || {
            self.finish(
                root,
                Some(Checkpoint::open_task(folder, self.identity(root, folder)?, index)?),
            )
        };
        match self.resources.install(search)?.answer {
            Answer::Unknown => Err(Error::Stopped),
            _ => Ok(()),
        }
    }

    fn identity(&self, root: &D::State, folder: &Path) -> Result<Identity, Error> {
        // Version 2 knew an instance that had no fingerprint by the top of the subsolver's tree.
        let is_of_top = |stored: &u64| {
            *stored
                == hash_of_top(self.domain, root, |state, rng| branch(self.domain, state, rng).1)
        };
        let stored = Summary::read(folder)?.map(|summary| summary.fingerprint);
        let older = stored.filter(|&stored| Some(stored) != self.fingerprint).filter(is_of_top);
        let fingerprint = older.or(self.fingerprint).ok_or_else(|| {
            fault(
                folder,
                "a checkpoint needs the instance's fingerprint: see `Solver::fingerprint`",
            )
        })?;
        Ok(Identity::new(self.domain.name(), fingerprint))
    }

    /// The setup that the search began with, or else this solver's.
    fn setup_of(&self, root: &D::State, stored: Option<&Setup>) -> Result<Setup, Error> {
        let domain = self.domain;
        // The first action, and not the subsolver's, since a better rule leaves a checkpoint sound.
        let first = |state: &D::State, rng: &mut Rng| match domain.actions(state).first() {
            Some(&action) => domain.children(state, action, rng),
            None => Vec::new(),
        };
        let tree = self.resources.checkpoint.map(|_| hash_of_top(domain, root, first));
        let Some(stored) = stored else {
            return Ok(Setup { tree, is_search_due: self.search.is_some(), ..self.setup.clone() });
        };
        if let (Some(folder), Some(old)) = (self.resources.checkpoint, stored.tree)
            && Some(old) != tree
        {
            let cause = "this checkpoint is of another tree: the file is the same, so the program or one \
                of its options has changed";
            return Err(fault(folder, cause));
        }
        let is_other = (stored.seed, &stored.settings) != (self.setup.seed, &self.setup.settings);
        if self.setup.settings.is_some() && is_other {
            self.resources
                .monitor
                .warn("this search has begun with other settings, and keeps them");
        }
        Ok(stored.clone())
    }

    fn finish(
        &self,
        root: &D::State,
        mut checkpoint: Option<Checkpoint<Setup, (), Solution>>,
    ) -> Result<Report<D::State>, Error> {
        let resources = &self.resources;
        let mut setup = self.setup_of(root, checkpoint.as_ref().and_then(Checkpoint::setup))?;
        let tuned = match (self.domain.tunable(), &setup.settings) {
            (Some(knobs), Some(settings)) => {
                Some(settings.check(&knobs.knobs()).map(|()| knobs.tuned(settings))?)
            }
            _ => None,
        };
        let domain = tuned.as_ref().unwrap_or(self.domain);
        let adopt = |root: &D::State| {
            domain.tunable().map_or_else(|| root.clone(), |knobs| knobs.adopt(root))
        };
        let copy = |thread: rayon::BroadcastContext| {
            let reloaded = self.reload.filter(|_| thread.index() > 0).and_then(|reload| reload());
            adopt(
                reloaded
                    .as_ref()
                    .filter(|copy| self.domain.key(copy) == self.domain.key(root))
                    .unwrap_or(root),
            )
        };
        let roots = if self.reload.is_some() { rayon::broadcast(copy) } else { vec![adopt(root)] };
        let walker = Walker { domain, brancher: self.brancher, roots: &roots, seed: setup.seed };
        let mut frontier = Frontier::of(vec![Job::root(())]);
        if std::mem::take(&mut setup.is_search_due) {
            if let Some(checkpoint) = &mut checkpoint {
                frontier = checkpoint.frontier()?.unwrap_or(frontier);
            }
            if let Some(search) = &self.search {
                resources.progress.inspect(|progress| progress.restart(frontier.tally));
                Opening { top: setup.top, frontier, is_search_due: setup.is_search_due } =
                    open(&walker, search, frontier, resources)?;
            }
            if let Some(checkpoint) = &mut checkpoint {
                checkpoint.replace(setup.clone(), frontier.clone(), resources)?;
            }
        }
        let top = setup.top.clone().unwrap_or_default();
        let brancher = top.above(self.brancher);
        let walker = Walker { brancher: Some(&brancher), ..walker };
        let report = setup.top.as_ref().map(TreeTop::report);
        if let Some(checkpoint) = &mut checkpoint {
            checkpoint.begin(setup, frontier.clone());
        }
        let search = || match &mut checkpoint {
            Some(checkpoint) => checkpoint.finish(&walker, resources),
            None => Scheduler::new(&walker, resources).run(frontier),
        };
        let frontier = match resources.progress.filter(|_| !is_opaque(domain)) {
            Some(progress) => progress.while_sampling(&resources.limit, sampler(&walker), search),
            None => search(),
        }?;
        let answer = match frontier.finding {
            Some(path) => Answer::Solution { state: walker.state_at(&path)?, path },
            None if frontier.open.is_empty() => {
                resources.progress.inspect(|progress| progress.finish());
                Answer::Exhausted
            }
            None => Answer::Unknown,
        };
        Ok(Report {
            answer,
            nodes: frontier.tally.nodes,
            decisions: frontier.tally.decisions,
            search: report,
        })
    }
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

/// Each call takes one more sample of the walker's tree, and gives the mean of their nodes.
fn sampler<'a, D: Domain>(
    walker: &'a Walker<'a, D>,
) -> impl FnMut(&crate::limit::Limit) -> Option<f64> + Send + 'a {
    let (mut sampler, mut rng) = (Sampler::default(), seeded(0));
    move |limit| {
        let (domain, brancher, root) = (walker.domain, walker.brancher, walker.root());
        let grid = sampler.grid_for(SAMPLE);
        let mut survey = Survey::of(domain, brancher, root, grid, &mut rng, limit).ok()?;
        // The progress counts nodes, whatever they cost.
        survey.size.nodes = survey.nodes;
        sampler.charge(&survey, grid);
        sampler.push(survey.size, grid);
        survey.solution.is_none().then(|| sampler.samples.mean().nodes)
    }
}
