//! What a solve is asked to do, and with what.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::checkpoint::Checkpoint;
use super::job::Finding;
use super::resources::Resources;
use super::state_file::Identity;
use crate::domain::{Brancher, Domain, Goal, OnlineTuner, Settings};
use crate::error::Error;
use crate::search::OnlineSearch;

/// A solve: a domain, a goal, a policy and resources. [`run`](Self::run) gives it an instance.
///
/// An instance that has [a solver of its own](super::Instance::solve) is handed this value, and reads its fields.
/// Otherwise the framework walks the tree, which has the same nodes however it is shared out, unless a solution
/// ends the search or prunes it.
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
/// assert_eq!((report.answer, report.nodes), (Answer::Exhausted, 1999));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
#[non_exhaustive]
pub struct Solver<'a, D: Domain> {
    /// The domain, before any settings are applied.
    pub domain: &'a D,
    /// What is asked for. An instance's own solver is always given one that the domain serves.
    pub goal: Option<Goal>,
    /// What decides the top of the tree.
    pub brancher: Option<&'a dyn Brancher<D>>,
    /// The number of its decisions on every path, if the user has fixed that.
    pub depth: Option<u32>,
    /// The subsolver's settings.
    pub settings: Option<Settings>,
    /// What an instance's own solver may ask for better settings.
    pub tuner: Option<&'a dyn OnlineTuner<D::State>>,
    /// Drives the transitions of a stochastic domain, and the samples of a forecast.
    pub seed: u64,
    /// The threads, the limit, the checkpoint, the cluster and the outputs.
    pub resources: Resources<'a>,
    search: Option<OnlineSearch>,
    is_fixed: bool,
    pub(super) fingerprint: Option<u64>,
    pub(super) reload: Option<&'a Reload<'a, D::State>>,
}

type Reload<'a, S> = dyn Fn() -> Option<S> + Sync + 'a;

impl<D: Domain> Clone for Solver<'_, D> {
    fn clone(&self) -> Self {
        let (settings, search) = (self.settings.clone(), self.search.clone());
        Self { settings, search, resources: self.resources.clone(), ..*self }
    }
}

impl<'a, D: Domain> Solver<'a, D> {
    /// The instance's usual goal, with no policy, on one thread and with no limit.
    pub fn new(domain: &'a D) -> Self {
        Self {
            domain,
            goal: None,
            brancher: None,
            depth: None,
            settings: None,
            tuner: None,
            seed: 0,
            resources: Resources::default(),
            search: None,
            is_fixed: false,
            fingerprint: None,
            reload: None,
        }
    }

    /// Asks for `goal`.
    pub fn goal(self, goal: Goal) -> Self {
        Self { goal: Some(goal), ..self }
    }

    /// Lets `brancher` decide the top of the tree.
    pub fn brancher(self, brancher: &'a dyn Brancher<D>) -> Self {
        Self { brancher: Some(brancher), ..self }
    }

    /// Lets forest search choose the first branches, above the brancher. A solve that goes on from a
    /// checkpoint keeps the branches that it began with.
    pub fn search(self, search: OnlineSearch) -> Self {
        Self { search: Some(search), ..self }
    }

    /// Lets an instance's own solver ask `tuner` for better settings.
    pub fn tuner(self, tuner: &'a dyn OnlineTuner<D::State>) -> Self {
        Self { tuner: Some(tuner), ..self }
    }

    /// Keeps to the domain's subsolver, where the solver would otherwise [choose](Self::chooses).
    pub fn fixed(self) -> Self {
        Self { is_fixed: true, ..self }
    }

    /// Sets the threads, the limit, the checkpoint, the cluster and the outputs.
    pub fn resources(self, resources: Resources<'a>) -> Self {
        Self { resources, ..self }
    }

    /// Drives the transitions of a stochastic domain, and the samples of a forecast.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Tunes the domain to `settings`, if it is [tunable](Domain::tunable). A search that has begun
    /// keeps its own.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings: Some(settings), ..self }
    }

    /// Gives a checkpoint the [`fingerprint`](super::fingerprint) of an instance that is only a root state,
    /// which doesn't show all of it.
    pub fn fingerprint(self, fingerprint: u64) -> Self {
        Self { fingerprint: Some(fingerprint), ..self }
    }

    /// Has each thread make a root of its own with `reload`, as by reading the file again. States often
    /// share their instance through an `Arc`, and where nodes are cheap, threads that count its
    /// references together slow each other down.
    pub fn reloading(self, reload: &'a (dyn Fn() -> Option<D::State> + Sync + 'a)) -> Self {
        Self { reload: Some(reload), ..self }
    }
}

/// What an instance's own solver asks of it.
impl<D: Domain> Solver<'_, D> {
    /// Whether the solver is free to choose its method, to tune it and to search unasked. It is unless the user
    /// has fixed something, or has given a model that doesn't know which instances it suits.
    pub fn chooses(&self) -> bool {
        let is_free = match &self.settings {
            Some(own) => own.scope.is_some() || own.method.as_deref() == Some(Settings::PLAIN),
            None => self.brancher.is_none(),
        };
        is_free && !self.is_fixed && self.depth.is_none()
    }

    /// The forest search to make, if there is one.
    pub fn online_search(&self) -> Option<&OnlineSearch> {
        self.search
            .as_ref()
            .filter(|own| own.share() > 0.0 && (self.chooses() || !own.is_automatic()))
    }

    /// The same, if the user has asked for it.
    pub fn asked_search(&self) -> Option<&OnlineSearch> {
        self.online_search().filter(|search| !search.is_automatic())
    }

    /// The domain under the settings, if there are any that it takes.
    ///
    /// # Errors
    /// [`Error::Invalid`] for a setting that the domain lacks, or one out of range.
    pub fn tuned_domain(&self) -> Result<Option<D>, Error> {
        self.settings.as_ref().map_or(Ok(None), |settings| settings.applied_to(self.domain))
    }

    /// Opens the checkpoint of the solve or of its task, if it has one. `format` is that of its log.
    ///
    /// # Errors
    /// As [`Checkpoint::open`].
    pub fn open_checkpoint<S, H, F>(
        &self,
        identity: Identity,
        format: Option<&str>,
    ) -> Result<Option<Checkpoint<S, H, F>>, Error>
    where
        S: Clone + Sync + Serialize + DeserializeOwned,
        H: Clone + Send + Sync + Serialize + DeserializeOwned,
        F: Finding + Sync,
    {
        let open = |folder| match self.resources.task {
            Some(index) => Checkpoint::open_task(folder, identity, index),
            None => Checkpoint::open(folder, identity, format),
        };
        self.resources.checkpoint.map(open).transpose()
    }
}
