//! The contract between a tree search and the framework.

use serde::{Deserialize, Serialize};

use super::attempt::Attempt;
use crate::{Error, Evaluator, Generator, Knob, Limit, Observation, Reader, Rng, Schema, Settings};

/// Names a way to split a state, such as a variable or an item. A name keeps its meaning in the
/// state's descendants, which lets them share its prior.
pub type Action = u32;

/// One step down a tree: an action, and which of its children is entered. A path of them names a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "(Action, u32)", into = "(Action, u32)")]
pub struct Step {
    /// The action that is taken.
    pub action: Action,
    /// The child's place in [`Domain::children`], from 0.
    pub child: u32,
}

impl Step {
    /// A step with these fields.
    pub const fn new(action: Action, child: u32) -> Self {
        Self { action, child }
    }
}

impl From<(Action, u32)> for Step {
    fn from((action, child): (Action, u32)) -> Self {
        Self { action, child }
    }
}

impl From<Step> for (Action, u32) {
    fn from(step: Step) -> Self {
        (step.action, step.child)
    }
}

/// A tree MDP: an action splits a state into subproblems, all of which must be finished.
///
/// A subtree must depend on its root state alone, never on its siblings.
///
/// ```
/// use mcfs_core::{Action, Domain, Limit, Rng, Uniform, measure};
///
/// /// Cuts a rod into pieces of length one.
/// struct Rod;
///
/// impl Domain for Rod {
///     type State = u32;
///     fn name(&self) -> &'static str { "rod" }
///     fn is_leaf(&self, length: &u32) -> bool { *length == 1 }
///     fn actions(&self, length: &u32) -> Vec<Action> { (1..*length).collect() }
///     fn children(&self, length: &u32, cut: Action, _: &mut Rng) -> Vec<u32> {
///         vec![cut, length - cut]
///     }
///     fn key(&self, length: &u32) -> u64 { u64::from(*length) }
/// }
///
/// let tree = measure(&Rod, &Uniform::new(1), &5, 0, &Limit::default())?;
/// assert_eq!(tree.cost, 9.0);
/// # Ok::<(), mcfs_core::Error>(())
/// ```
pub trait Domain: Send + Sync + 'static {
    /// A subproblem. The root state is the whole instance.
    type State: Clone + Send + Sync;

    /// The name that `--domain` takes, and that a model records.
    fn name(&self) -> &'static str;

    /// Whether the state needs no further splitting.
    fn is_leaf(&self, state: &Self::State) -> bool;

    /// The legal actions of a state that is no leaf: at least one, and none twice.
    fn actions(&self, state: &Self::State) -> Vec<Action>;

    /// The subproblems that a legal `action` leaves. Any randomness comes from `rng`.
    fn children(&self, state: &Self::State, action: Action, rng: &mut Rng) -> Vec<Self::State>;

    /// A hash for transpositions: within one instance, equal keys mean equal subtrees.
    fn key(&self, state: &Self::State) -> u64;

    /// What this one node costs.
    fn cost(&self, _state: &Self::State) -> f64 {
        1.0
    }

    /// Whether this leaf ends the whole search, as a model does for a satisfiable formula.
    /// An instance with such a leaf is no tree MDP, and training skips it.
    fn is_solution(&self, _state: &Self::State) -> bool {
        false
    }

    /// A number of zero or more that grows with the size of the tree of a state that is no leaf.
    /// Estimates are stratified by it, and a cluster's tasks are cut by it. By default it is the number
    /// of actions.
    fn difficulty(&self, state: &Self::State) -> f64 {
        self.actions(state).len() as f64
    }

    /// Does now what `root` needs once before its tree can be walked, such as finding its optimum, so that
    /// no measurement is charged with it. The other methods must work without this call too.
    fn prepare(&self, _root: &Self::State) {}

    /// The same, for a preparation that takes so long that it must heed a limit. The framework calls this one.
    ///
    /// # Errors
    /// [`Error::Stopped`] at the limit. A later call then begins again.
    fn prepare_within(&self, root: &Self::State, _limit: &Limit) -> Result<(), Error> {
        self.prepare(root);
        Ok(())
    }

    /// The domain's own totals since the program began, such as its LP iterations. A comparison shows
    /// what each run adds to them.
    fn counters(&self) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    /// The hand-written solver: the baseline, which also takes over where a policy stops.
    fn subsolver(&self) -> Option<&dyn Subsolver<Self::State>> {
        None
    }

    /// Further branching rules that `--policy` can name.
    fn rules(&self) -> Vec<Rule<Self::State>> {
        Vec::new()
    }

    /// What a network sees. Training needs it.
    fn observer(&self) -> Option<&dyn Observer<Self::State>> {
        None
    }

    /// Makes instances from seeds.
    fn generator(&self) -> Option<&dyn Generator<Self::State>> {
        None
    }

    /// Reads instances from files.
    fn reader(&self) -> Option<&dyn Reader<Self::State>> {
        None
    }

    /// This domain under the keys of a config's `[subsolver]` table, of which there is at least
    /// one. `None`, the default, says that the domain has no such settings.
    ///
    /// # Errors
    /// [`Error::Invalid`] for a key or a value that the domain doesn't take.
    fn configured(&self, _settings: &toml::Table) -> Result<Option<Self>, Error>
    where
        Self: Sized,
    {
        Ok(None)
    }

    /// The numbers of its subsolver that training may tune, and the work that tuning saves.
    fn tunable(&self) -> Option<&dyn Tunable<Self>>
    where
        Self: Sized,
    {
        None
    }

    /// Its methods for whole instances, if it has several. Training then learns the one that suits.
    fn portfolio(&self) -> Option<&dyn Portfolio<Self>>
    where
        Self: Sized,
    {
        None
    }

    /// The text of the config that a training takes when it is given none. It holds what this domain needs
    /// changed from the defaults, which suit cheap nodes.
    fn training_config(&self) -> &'static str {
        ""
    }

    /// What messages call an instance that has a [solution](Self::is_solution), as in "skipped as
    /// satisfiable".
    fn solved(&self) -> &'static str {
        "solvable"
    }
}

/// A [`Brancher`]'s decision, and the children under it.
pub(super) type Branched<S> = Option<(Decision, Vec<S>)>;

/// Decides the top of a tree. The decision depends on the state and its depth alone.
pub trait Brancher<D: Domain>: Sync {
    /// The decision at a state that is no leaf, `depth` decisions below the root. `None` leaves
    /// the whole subtree to the subsolver.
    ///
    /// # Errors
    /// If the policy's evaluator fails.
    fn decide(&self, domain: &D, state: &D::State, depth: u32) -> Result<Option<Decision>, Error>;

    /// That decision with its children. A policy that makes them while it decides hands them over here.
    ///
    /// # Errors
    /// As [`decide`](Self::decide).
    fn branch(
        &self,
        domain: &D,
        state: &D::State,
        depth: u32,
        rng: &mut Rng,
    ) -> Result<Branched<D::State>, Error> {
        let decision = self.decide(domain, state, depth)?;
        Ok(decision.map(|decision| (decision, domain.children(state, decision.action, rng))))
    }

    /// The network that it decides by, if any. Forest search takes its prior and its values from that.
    fn network(&self) -> Option<&dyn Evaluator> {
        None
    }
}

/// A [`Brancher`]'s answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decision {
    /// The action to take.
    pub action: Action,
    /// Whether the children go to the subsolver without asking again.
    pub is_last: bool,
}

impl Decision {
    /// A decision with these fields.
    pub fn new(action: Action, is_last: bool) -> Self {
        Self { action, is_last }
    }
}

/// A domain's hand-written solver.
pub trait Subsolver<S>: Sync {
    /// The name that `--policy` takes.
    fn name(&self) -> &str;

    /// The solver's action at a state that is no leaf.
    fn choose(&self, state: &S) -> Action;

    /// That action together with its [children](Domain::children), for a solver that makes them while
    /// it chooses, as strong branching does. `None`, the default, has the framework make them.
    fn branch(&self, _state: &S, _rng: &mut Rng) -> Option<(Action, Vec<S>)> {
        None
    }

    /// The cost of the solver's whole tree from `state`, that node included. `None`, the default,
    /// has the framework walk the tree by [`choose`](Self::choose). The result is cached, so a
    /// stochastic domain keeps the default.
    fn solve(&self, _state: &S, _limit: &Limit) -> Option<Result<f64, Error>> {
        None
    }

    /// Whether [`solve`](Self::solve) builds some other tree than [`choose`](Self::choose) does,
    /// as an outside program would. Such a tree can't be probed, so it is solved instead.
    fn is_opaque(&self) -> bool {
        false
    }

    /// What reports call the solver that finishes subproblems, if settings have replaced it.
    fn baseline(&self) -> &str {
        self.name()
    }

    /// What a user should know about its settings, such as that one has no effect.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// A domain whose subsolver has numbers to tune, for time.
///
/// Three methods are enough where the subsolver reads its numbers from the domain, and its states
/// don't depend on them. `docs/new-domain.md` has an example.
pub trait Tunable<D: Domain>: Sync {
    /// Each number, once.
    fn knobs(&self) -> Vec<Knob>;

    /// The same domain under `settings`, which have been [checked](Settings::check).
    fn tuned(&self, settings: &Settings) -> D;

    /// The time that this one node took, in about microseconds. It must be a count that reads no
    /// clock, and should follow the time under any settings.
    fn work(&self, state: &D::State) -> f64;

    /// The work of the subsolver's whole tree from `state`, if there is a quicker way to it than
    /// the framework's walk. The limit's largest cost bounds it.
    fn tree_work(&self, _state: &D::State, _limit: &Limit) -> Option<Result<f64, Error>> {
        None
    }

    /// The least work of a subproblem of `root` on which settings can be told apart. An
    /// [opaque](Subsolver::is_opaque) subsolver is tuned only if this is above zero, and needs
    /// [`tree_work`](Self::tree_work).
    fn grain(&self, _root: &D::State) -> f64 {
        0.0
    }

    /// The same subproblem as this domain's settings make it, whichever made `state`.
    fn adopt(&self, state: &D::State) -> D::State {
        state.clone()
    }

    /// Settings worth trying on instances like `root`, the defaults first. With none, nothing is tuned.
    fn starts(&self, _root: &D::State) -> Vec<Settings> {
        vec![Settings::default()]
    }

    /// The actions that the subsolver chose among at a state that is no leaf, each with a number
    /// for every knob of [`Scale::Feature`](crate::Scale::Feature), in their order. The subsolver
    /// takes the action whose features, weighed by those knobs, have the largest sum.
    fn candidates(&self, _state: &D::State) -> Vec<(Action, Vec<f32>)> {
        Vec::new()
    }
}

/// A [tunable](Tunable) domain with several ways to solve a whole instance, among which its plain solve
/// chooses. [`Settings::method`] names one.
pub trait Portfolio<D: Domain>: Sync {
    /// The name of each method, and whether it builds a tree that can be tuned on its subproblems.
    fn methods(&self) -> Vec<(&'static str, bool)>;

    /// Numbers that are alike within a family, whatever an instance's size. A difference of 0.2 is clear.
    fn features(&self, root: &D::State) -> Vec<(&'static str, f64)>;

    /// Solves `root` on one thread, as a user with this domain's settings would: with none, by the plain
    /// solve. The limit's largest cost is in microseconds of work.
    ///
    /// # Errors
    /// Any but the limit and a solution, which are both an [`Attempt`].
    fn attempt(
        &self,
        root: &D::State,
        brancher: Option<&dyn Brancher<D>>,
        tuner: &dyn OnlineTuner<D::State>,
        limit: &Limit,
    ) -> Result<Attempt, Error>;
}

/// Retunes a subsolver before a search, or in the middle of it. Amounts of work are in microseconds.
pub trait OnlineTuner<S>: Sync {
    /// New settings for the `open` subproblems, which are all that is left after `done` work.
    ///
    /// # Errors
    /// Any error ends the search.
    fn advise(&self, done: f64, open: &[S]) -> Result<Option<Settings>, Error>;

    /// Settings that beat `settings` on `root`, before its search. That is expected to take `work`
    /// in which no advice can be asked for. By default there are none.
    ///
    /// # Errors
    /// Any error but [`Error::Stopped`] and [`Error::Solution`] ends the search.
    fn prepare(
        &self,
        _root: &S,
        _settings: &Settings,
        _work: f64,
    ) -> Result<Option<Settings>, Error> {
        Ok(None)
    }
}

/// Turns states into a network's input.
pub trait Observer<S>: Sync {
    /// The shape and version of every observation.
    fn schema(&self) -> Schema;

    /// The matrix of a state that is no leaf, with one column for each of [`Domain::actions`],
    /// in their order. `None` if the state is too large for a network.
    fn observe(&self, state: &S) -> Option<Observation>;

    /// Whether further columns follow those of the actions. The network reads them, and never chooses one.
    fn has_context(&self) -> bool {
        false
    }

    /// Whether a network's call takes less than a node does, as where each node solves an LP. The calls then
    /// need no [guard](crate::Reach::Guarded), whose paths would cost far more.
    fn is_cheap(&self) -> bool {
        false
    }
}

/// A named branching rule.
#[non_exhaustive]
pub struct Rule<S> {
    /// The name that `--policy` takes.
    pub name: &'static str,
    /// The rule's action at a state that is no leaf.
    pub choose: fn(&S) -> Action,
    pub(super) branch: Option<Branch<S>>,
}

pub(super) type Branch<S> = fn(&S, &mut Rng) -> (Action, Vec<S>);

impl<S> Rule<S> {
    /// A rule called `name`.
    pub fn new(name: &'static str, choose: fn(&S) -> Action) -> Self {
        Self { name, choose, branch: None }
    }

    /// For a rule that makes the children while it chooses: `branch` gives the same action, and its
    /// [children](Domain::children), which are then not made again.
    #[must_use]
    pub fn with_children(self, branch: fn(&S, &mut Rng) -> (Action, Vec<S>)) -> Self {
        Self { branch: Some(branch), ..self }
    }

    pub(crate) fn has_children(&self) -> bool {
        self.branch.is_some()
    }
}

/// The subsolver's action at a state that is no leaf, or the first one if there is no subsolver.
pub fn default_action<D: Domain>(domain: &D, state: &D::State) -> Action {
    match domain.subsolver() {
        Some(subsolver) => subsolver.choose(state),
        None => domain.actions(state).first().copied().unwrap_or_default(),
    }
}

/// The subsolver's action at a state that is no leaf, and the children under it.
#[inline]
pub(crate) fn branch<D: Domain>(
    domain: &D,
    state: &D::State,
    rng: &mut Rng,
) -> (Action, Vec<D::State>) {
    domain.subsolver().and_then(|own| own.branch(state, rng)).unwrap_or_else(|| {
        let action = default_action(domain, state);
        (action, domain.children(state, action, rng))
    })
}

pub(crate) fn is_opaque<D: Domain>(domain: &D) -> bool {
    domain.subsolver().is_some_and(Subsolver::is_opaque)
}
