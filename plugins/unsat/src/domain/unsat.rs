//! DPLL as a tree MDP.

use std::sync::Arc;

use mcfs_cnf::Formula;
use mcfs_core::solve::{OwnSolver, Resources, Scheduler};
use mcfs_core::{
    Action, Brancher, Domain, Error, Knob, Limit, Observation, Observer, Rng, Rule, Schema,
    Settings, Subsolver, Tunable, Work, toml,
};

use super::families::Families;
use super::options::{Learning, Options};
use crate::engines::external::Reply;
use crate::engines::knobs::KNOBS;
use crate::engines::method::{CUBE_KNOBS, CUBES, CubeRules, FACTOR, MERGE_GATES, is_for_cubes};
use crate::engines::shape::Shape;
use crate::engines::state::branches;
use crate::engines::trace::{Status, Trace};
use crate::engines::walk::walk;
use crate::engines::{External, Method, SplitVariables, State, compact};
use crate::search::{CubeSize, Frontier, Policy, Root, SearchContext};

/// The domain of refuting a formula. An action is a variable, numbered from 0, and its children
/// make it true and false.
///
/// ```
/// use mcfs_core::{Limit, Ruled, Uniform, measure};
/// use mcfs_unsat::{State, Unsat};
///
/// let (domain, limit) = (Unsat::default(), Limit::default());
/// let root = State::new(&mcfs_cnf::generate::sgen(33, 1)?);
/// let lookahead = measure(&domain, &Ruled::subsolver(0), &root, 0, &limit)?;
/// let uniform = measure(&domain, &Uniform::new(1), &root, 0, &limit)?;
/// assert!(lookahead.cost < uniform.cost);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Unsat {
    pub(crate) external: Option<External>,
    pub(crate) method: Method,
    /// Whether that method was asked for, so that a model's own doesn't replace it.
    pub(crate) is_named: bool,
    pub(crate) split_on: Option<Arc<SplitVariables>>,
    literal_cost: f64,
    pub(crate) families: Arc<Families>,
    pub(crate) options: Options,
    pub(crate) settings: Arc<Settings>,
}

impl Unsat {
    /// The domain in which `subsolver` finishes each subproblem, in place of the look-ahead solver.
    pub fn with_subsolver(subsolver: External) -> Self {
        Self { external: Some(subsolver), ..Self::default() }
    }

    /// The same domain with a built-in subsolver. Over CDCL, a conflict costs as much as a node.
    #[must_use]
    pub fn over(&self, method: Method) -> Self {
        let mut settings = Settings::clone(&self.settings);
        settings.values.remove(CUBES.name);
        settings.values.extend((method != Method::Lookahead).then(|| (CUBES.name.to_owned(), 1.0)));
        Self {
            method,
            is_named: true,
            external: None,
            settings: Arc::new(settings),
            ..self.clone()
        }
    }

    /// Look-ahead with no settings, on the same variables. A state brings the settings that made it.
    pub(crate) fn untrained(&self) -> Self {
        Self { split_on: self.split_on.clone(), options: self.options.clone(), ..Self::default() }
    }

    /// The method that its settings were trained for, if they name one.
    pub(crate) fn trained_method(&self) -> Option<Method> {
        self.settings.method.as_deref().and_then(Method::named)
    }

    /// The same domain over `method`, without settings that were trained for another.
    pub(crate) fn for_method(&self, method: Method) -> Self {
        let is_foreign = self.trained_method().is_some_and(|trained| trained != method);
        let settings = if is_foreign { Arc::default() } else { Arc::clone(&self.settings) };
        Self { settings, ..self.clone() }.over(method)
    }

    /// The settings that it is [tuned](Tunable::tuned) to.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The built-in subsolver, unless an outside one takes its place.
    pub fn method(&self) -> Option<Method> {
        self.external.is_none().then_some(self.method)
    }

    /// The search of `formula` by `brancher` over this domain's subsolver.
    pub(crate) fn context<'a>(
        &self,
        formula: &Formula,
        brancher: Option<&'a dyn Brancher<Self>>,
    ) -> SearchContext<'a> {
        let policy = brancher
            .map(|brancher| -> Arc<dyn Policy + 'a> { Arc::new(InDomain(self.clone(), brancher)) });
        let plain =
            SearchContext::new(Root::of(formula, &self.settings), self.method, &self.settings);
        SearchContext {
            policy,
            external: self.external.clone(),
            split_on: self.split_on.clone(),
            ..plain
        }
    }

    /// The built-in subsolver's search below `state`.
    fn below(&self, state: &State) -> SearchContext<'static> {
        let plain = SearchContext::new(Root::at(state.clone()), self.method, &self.settings);
        SearchContext { split_on: self.split_on.clone(), ..plain }
    }

    /// The root of the formula's tree, under this domain's settings.
    pub fn root(&self, formula: &Formula) -> State {
        State::root(formula, &self.settings, &mut Trace::default())
    }

    /// The domain in which a node costs one, plus `literal_cost` each time that it reads a literal.
    ///
    /// That is about proportional to its time, whereas a policy that is trained on nodes alone
    /// may trade many cheap nodes for fewer expensive ones.
    pub fn with_literal_cost(literal_cost: f64) -> Self {
        Self { literal_cost, ..Self::default() }
    }
}

struct InDomain<'a>(Unsat, &'a dyn Brancher<Unsat>);

impl Policy for InDomain<'_> {
    fn decide(&self, state: &State, depth: u32) -> Result<Option<mcfs_core::Decision>, Error> {
        self.1.decide(&self.0, state, depth)
    }

    fn reuse(&self, scores: &mcfs_core::Scores, state: &State) -> Action {
        scores.choose(&self.0, state)
    }
}

impl Tunable<Self> for Unsat {
    fn knobs(&self) -> Vec<Knob> {
        // Each method takes the others' knobs in a model, and has no use for them.
        let used_if = |is_used: bool| move |knob: Knob| knob.tuned_if(is_used);
        let cubes = CUBE_KNOBS.map(used_if(
            self.method == Method::Cubes
                || self.trained_method().is_none() && self.method == Method::Cdcl,
        ));
        let cdcl = mcfs_cdcl::KNOBS.map(used_if(self.method != Method::Lookahead));
        let alone = [FACTOR, MERGE_GATES].map(used_if(self.method == Method::Cdcl));
        KNOBS.iter().copied().chain(cubes).chain(alone).chain(cdcl).collect()
    }

    fn tuned(&self, settings: &Settings) -> Self {
        // Settings with values are for a split, even where CDCL would take the formula whole.
        let is_split = is_for_cubes(settings)
            && (self.method == Method::Lookahead || settings.values.len() > 1);
        let method = match settings.method.as_deref().map(Method::named) {
            Some(trained) if !self.is_named => trained.unwrap_or_default(),
            None if is_split => Method::Cubes,
            _ => self.method,
        };
        // Over CDCL, what is learned is the split.
        let learns_split = method == Method::Cdcl && matches!(self.options.learn, Learning::For(_));
        let method = if learns_split { Method::Cubes } else { method };
        let mut settings = settings.clone();
        settings.values.extend((method != Method::Lookahead).then(|| (CUBES.name.to_owned(), 1.0)));
        Self { method, settings: Arc::new(settings), ..self.clone() }
    }

    fn work(&self, state: &State) -> f64 {
        state.work() + self.split_on.as_ref().map_or(0.0, |named| named.choice_work(state))
    }

    fn tree_work(&self, state: &State, limit: &Limit) -> Option<Result<f64, Error>> {
        if self.method == Method::Lookahead {
            return self.split_on.is_none().then(|| walk(state, State::work, limit));
        }
        let size = self.below(state).size(Work::micros(limit.max_cost()), limit);
        Some(size.map(|(_, work)| work.as_micros()))
    }

    fn least_work(&self, root: &State) -> f64 {
        /// A subproblem must hold a few cubes for their split to matter.
        const CUBES: f64 = 6.0;
        if self.method().is_none_or(|method| method == Method::Lookahead) {
            return 0.0;
        }
        let rules = CubeRules::new(Method::Cubes, &self.settings, root.large_literals());
        CUBES * CubeSize::new(None, Work::micros(root.work() / 4.0)).target(&rules).as_micros()
    }

    fn adopt(&self, state: &State) -> State {
        state.under(&self.settings, &mut Trace::default())
    }

    fn starts(&self, root: &State) -> Vec<Settings> {
        // The knobs don't reach the large engine, where such a formula spends its time.
        let is_split = self.method != Method::Lookahead;
        root.shape().map(if is_split { Shape::splits } else { Shape::starts }).unwrap_or_default()
    }
}

impl Domain for Unsat {
    type State = State;

    fn name(&self) -> &'static str {
        "unsat"
    }

    fn is_leaf(&self, state: &State) -> bool {
        !matches!(state.status(), Status::Open(_))
    }

    fn actions(&self, state: &State) -> Vec<Action> {
        let named = self.split_on.as_ref().map(|named| named.free_in(state));
        named.filter(|free| !free.is_empty()).unwrap_or_else(|| state.variables())
    }

    fn children(&self, state: &State, variable: Action, _: &mut Rng) -> Vec<State> {
        branches(variable).map(|decision| state.child(decision, &mut Trace::default())).into()
    }

    fn key(&self, state: &State) -> u64 {
        state.key(self.literal_cost != 0.0)
    }

    fn cost(&self, state: &State) -> f64 {
        state.cost(self.literal_cost)
    }

    fn is_solution(&self, state: &State) -> bool {
        state.status() == Status::Satisfied
    }

    fn difficulty(&self, state: &State) -> f64 {
        state.free() as f64
    }

    fn subsolver(&self) -> Option<&dyn Subsolver<State>> {
        Some(self)
    }

    fn rules(&self) -> Vec<Rule<State>> {
        vec![Rule::new("jw", |state| state.jeroslow_wang(&state.variables()).unwrap_or(0))]
    }

    fn observer(&self) -> Option<&dyn Observer<State>> {
        Some(self)
    }

    fn configured(&self, settings: &toml::Table) -> Result<Option<Self>, Error> {
        let options = Options::read(settings)?;
        let (external, is_named) =
            (options.external()?, self.is_named || options.command.is_some());
        let split_on = options.split_on.clone().map(Arc::new).or_else(|| self.split_on.clone());
        let own = options.method().map_or_else(|| self.clone(), |method| self.over(method));
        Ok(Some(Self {
            external,
            is_named,
            literal_cost: options.literal_cost,
            split_on,
            options,
            ..own
        }))
    }

    fn tunable(&self) -> Option<&dyn Tunable<Self>> {
        Some(self)
    }

    fn own_solver(&self) -> Option<&dyn OwnSolver<Self>> {
        Some(self)
    }

    fn solved(&self) -> &'static str {
        "satisfiable"
    }
}

impl Subsolver<State> for Unsat {
    fn name(&self) -> &'static str {
        Method::Lookahead.name()
    }

    fn choose(&self, state: &State) -> Action {
        self.split_on
            .as_ref()
            .and_then(|named| named.choice(state))
            .unwrap_or_else(|| state.choice())
    }

    fn solve(&self, state: &State, limit: &Limit) -> Option<Result<f64, Error>> {
        let Some(external) = &self.external else {
            return Some(match self.method {
                Method::Lookahead if self.split_on.is_some() => return None,
                Method::Lookahead => lookahead_cost(self, state, limit),
                _ => cdcl_cost(self, state, limit),
            });
        };
        Some(external.run(&state.residual(), &|| limit.check()).and_then(
            |(reply, cost)| match reply {
                Reply::Unsatisfiable => Ok(1.0 + cost as f64),
                Reply::Satisfiable(_) => Err(Error::Solution),
            },
        ))
    }

    fn is_opaque(&self) -> bool {
        self.method() != Some(Method::Lookahead)
    }

    fn baseline(&self) -> &str {
        self.external.as_ref().map_or(self.method.name(), |external| &external.command)
    }

    fn warnings(&self) -> Vec<String> {
        self.options.warnings()
    }
}

/// The cost of the look-ahead solver's tree.
fn lookahead_cost(domain: &Unsat, state: &State, limit: &Limit) -> Result<f64, Error> {
    if !state.is_large() || domain.literal_cost != 0.0 {
        return walk(state, |state| state.cost(domain.literal_cost), limit);
    }
    let (context, resources) = (domain.below(state), Resources::default().limit(limit.clone()));
    let search =
        || Scheduler::new(&context, &resources).run(Frontier::of(vec![context.root_job()]));
    match resources.install(search)? {
        frontier if frontier.is_exhausted() => Ok(frontier.tally.nodes as f64),
        frontier if frontier.is_finished() => Err(Error::Solution),
        _ => Err(Error::Stopped),
    }
}

/// The work in which CDCL reaches a limit of so many `nodes`: hardly any conflict takes a millisecond.
pub(crate) fn work_of_nodes(nodes: f64) -> Work {
    Work::millis(nodes)
}

/// The nodes and the conflicts of a subsolver that learns clauses.
fn cdcl_cost(domain: &Unsat, state: &State, limit: &Limit) -> Result<f64, Error> {
    let (cost, _) = domain.below(state).size(work_of_nodes(limit.max_cost()), limit)?;
    limit.check_cost(cost as f64).map(|()| cost as f64)
}

impl Observer<State> for Unsat {
    fn schema(&self) -> Schema {
        compact::SCHEMA
    }

    fn observe(&self, state: &State) -> Option<Observation> {
        let whole = state.observe()?;
        let Some(named) = &self.split_on else { return Some(whole) };
        let columns = state.variables().into_iter().enumerate();
        let first: Vec<usize> =
            columns.filter(|&(_, own)| named.contains(own)).map(|(column, _)| column).collect();
        Some(whole.with_first(&first))
    }

    fn has_context(&self) -> bool {
        self.split_on.is_some()
    }
}
