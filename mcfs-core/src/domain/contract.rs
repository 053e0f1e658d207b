//! The contract between a tree search and the framework.

use super::goal::{Goal, Objective};
use super::rule::Rule;
use super::solution::{Action, Solution};
use crate::solve::OwnSolver;
use crate::{Error, Generator, Knob, Limit, Observation, Reader, Rng, Schema, Settings};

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
pub trait Domain: Send + Sync {
    /// A subproblem. The root state is the whole instance.
    type State: Clone + Send + Sync + 'static;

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

    /// Whether this leaf is a solution. For [`Goal::Find`] the first one ends the search, so an instance that
    /// has one is then no tree MDP, and training skips it.
    fn is_solution(&self, _state: &Self::State) -> bool {
        false
    }

    /// The solution at such a leaf, in the words of the instance's file. By default the path to it is shown.
    fn solution(&self, _state: &Self::State) -> Option<Solution> {
        None
    }

    /// What makes one solution better than another.
    fn objective(&self) -> Option<&dyn Objective<Self::State>> {
        None
    }

    /// The goals that it serves, its usual one first. By default that is to optimize if it has an objective, and
    /// otherwise to find.
    ///
    /// Name [`Goal::Count`] and [`Goal::List`] only if every solution is at exactly one leaf under any actions.
    /// That is not so once a rule drops solutions, as symmetry breaking does.
    fn goals(&self) -> &'static [Goal] {
        if self.objective().is_some() { &[Goal::Optimize] } else { &[Goal::Find] }
    }

    /// The goal of an instance where the user names none.
    fn usual_goal(&self, _root: &Self::State) -> Goal {
        self.goals().first().copied().unwrap_or(Goal::Find)
    }

    /// A number of zero or more that grows with the size of the tree of a state that is no leaf.
    /// Estimates are stratified by it, and a cluster's tasks are cut by it. By default it is the number
    /// of actions.
    fn difficulty(&self, state: &Self::State) -> f64 {
        self.actions(state).len() as f64
    }

    /// Does now what `root` needs once before its tree can be walked, so that no measurement is charged with
    /// it. The other methods must work without this call too.
    fn prepare(&self, _root: &Self::State) {}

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

    /// This domain under the keys of `--set` or of a config's `[subsolver]` table, of which there is at least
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

    /// Instances of a type of its own, which bring their own solver. They take the place of the reader and the
    /// generator.
    fn own_solver(&self) -> Option<&dyn OwnSolver<Self>>
    where
        Self: Sized,
    {
        None
    }

    /// The text of the config that a training takes when it is given none. Its keys win over what the training
    /// would choose by its measurements, as a user's do.
    fn training_config(&self) -> &'static str {
        ""
    }

    /// What messages call an instance that has a [solution](Self::is_solution), as in "skipped as
    /// satisfiable".
    fn solved(&self) -> &'static str {
        "solvable"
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
/// don't depend on them. `docs/extend.md` has an example.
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
    fn least_work(&self, _root: &D::State) -> f64 {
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
}

impl Settings {
    /// `domain` under these settings, if it is [tunable](Domain::tunable).
    ///
    /// # Errors
    /// [`Error::Invalid`] for a setting that the domain lacks, or one out of range.
    pub fn applied_to<D: Domain>(&self, domain: &D) -> Result<Option<D>, Error> {
        let Some(tunable) = domain.tunable() else { return Ok(None) };
        self.check(&tunable.knobs())?;
        Ok(Some(tunable.tuned(self)))
    }
}

/// Turns states into a network's input.
pub trait Observer<S>: Sync {
    /// The shape and version of every observation.
    fn schema(&self) -> Schema;

    /// The matrix of a state that is no leaf, with one column for each of [`Domain::actions`],
    /// in their order. `None` if the state is too large for a network.
    fn observe(&self, state: &S) -> Option<Observation>;

    /// The same where only solutions that beat `incumbent` are sought, for an observer that shows the gap.
    fn observe_under(&self, state: &S, _cutoff: f64) -> Option<Observation> {
        self.observe(state)
    }

    /// Whether further columns follow those of the actions. The network reads them, and never chooses one.
    fn has_context(&self) -> bool {
        false
    }

    /// Whether a network's call takes less than a node does, as where each node solves an LP. A training measures
    /// that, unless its budget is in work: it then reads no clock, and goes by this.
    fn is_cheap(&self) -> bool {
        false
    }
}

/// The subsolver's action at a state that is no leaf, or the first one if there is no subsolver.
#[inline]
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
