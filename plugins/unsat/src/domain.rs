//! DPLL as a tree MDP.

use std::path::Path;

use mcfs_cnf::dimacs;
use mcfs_core::{
    Action, Domain, Error, Generator, Limit, Loaded, Observation, Observer, Reader, Rng, Rule,
    Schema, Subsolver, toml,
};

use crate::external::{External, Verdict};
use crate::families::Families;
use crate::settings::{BUILT_IN, Settings};
use crate::state::{Engine, branches};
use crate::trace::{Status, Trace};
use crate::{Answer, Solver, State, compact};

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
#[derive(Default)]
pub struct Unsat {
    pub(crate) external: Option<External>,
    literal_cost: f64,
    families: Families,
    warnings: Vec<String>,
}

impl Unsat {
    /// The domain in which `subsolver` finishes each subproblem, in place of the look-ahead solver.
    pub fn with_subsolver(subsolver: External) -> Self {
        Self { external: Some(subsolver), ..Self::default() }
    }

    /// The domain in which a node costs one, plus `literal_cost` each time that it reads a literal.
    ///
    /// That is about proportional to its time, whereas a policy that is trained on nodes alone
    /// may trade many cheap nodes for fewer dear ones.
    pub fn with_literal_cost(literal_cost: f64) -> Self {
        Self { literal_cost, ..Self::default() }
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
        state.variables()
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

    fn subsolver(&self) -> Option<&dyn Subsolver<State>> {
        Some(self)
    }

    fn rules(&self) -> Vec<Rule<State>> {
        vec![Rule::new("jw", jeroslow_wang)]
    }

    fn observer(&self) -> Option<&dyn Observer<State>> {
        Some(self)
    }

    fn generator(&self) -> Option<&dyn Generator<State>> {
        Some(&self.families)
    }

    fn reader(&self) -> Option<&dyn Reader<State>> {
        Some(self)
    }

    fn configured(&self, settings: &toml::Table) -> Result<Option<Self>, Error> {
        let settings = Settings::read(settings)?;
        let (external, warnings) = (settings.external()?, settings.warnings());
        Ok(Some(Self { external, warnings, ..Self::with_literal_cost(settings.literal_cost) }))
    }

    fn solved(&self) -> &'static str {
        "satisfiable"
    }
}

impl Subsolver<State> for Unsat {
    fn name(&self) -> &'static str {
        BUILT_IN
    }

    fn choose(&self, state: &State) -> Action {
        match state.status() {
            Status::Open(variable) => variable,
            Status::Refuted | Status::Satisfied => 0,
        }
    }

    fn solve(&self, state: &State, limit: &Limit) -> Option<Result<f64, Error>> {
        let Some(external) = &self.external else {
            return Some(tree_cost(state, self.literal_cost, limit));
        };
        Some(external.run(&state.residual(), &|| limit.check()).and_then(|(verdict, cost)| {
            match verdict {
                Verdict::Unsatisfiable => Ok(1.0 + cost as f64),
                Verdict::Satisfiable(_) => Err(Error::Solution),
            }
        }))
    }

    fn is_opaque(&self) -> bool {
        self.external.is_some()
    }

    fn baseline(&self) -> &str {
        self.external.as_ref().map_or(BUILT_IN, |external| &external.command)
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }
}

/// The cost of the look-ahead solver's tree. Self-play asks for many tiny ones, so this needs no
/// thread of its own.
pub(crate) fn tree_cost(state: &State, literal_cost: f64, limit: &Limit) -> Result<f64, Error> {
    const NODES_A_CHECK: u64 = 64;
    if let Engine::Large(_) = state.0
        && literal_cost == 0.0
    {
        let report = Solver::new(&Unsat::default()).limit(limit.clone()).search(state.clone())?;
        return match report.answer {
            Answer::Unsatisfiable => Ok(report.nodes as f64),
            Answer::Satisfiable(_) => Err(Error::Solution),
            Answer::Unknown => Err(Error::Stopped),
        };
    }
    let (mut nodes, mut cost) = (0, 0.0);
    let mut open = Vec::new();
    let mut visit = |state: &State, open: &mut Vec<State>| {
        nodes += 1;
        cost += state.cost(literal_cost);
        if nodes % NODES_A_CHECK == 0 || cost > limit.max_cost() {
            limit.check_cost(cost)?;
        }
        match state.status() {
            Status::Satisfied => return Err(Error::Solution),
            Status::Refuted => {}
            Status::Open(variable) => {
                let decisions = branches(variable).into_iter().rev();
                open.extend(decisions.map(|decision| state.child(decision, &mut Trace::default())));
            }
        }
        Ok(())
    };
    visit(state, &mut open)?;
    while let Some(state) = open.pop() {
        visit(&state, &mut open)?;
        state.recycle();
    }
    Ok(cost)
}

/// The two-sided Jeroslow-Wang rule: a clause of k literals gives each of its variables 2^-k.
fn jeroslow_wang(state: &State) -> Action {
    let variables = state.variables();
    let mut scores = vec![0.0; variables.len()];
    for clause in state.residual().clauses() {
        let weight = 0.5f64.powi(clause.len() as i32);
        for literal in clause {
            if let Ok(index) = variables.binary_search(&literal.variable()) {
                scores[index] += weight;
            }
        }
    }
    let best = variables.iter().zip(&scores).rev().max_by(|a, b| a.1.total_cmp(b.1));
    best.map_or(0, |(&variable, _)| variable)
}

impl Observer<State> for Unsat {
    fn schema(&self) -> Schema {
        compact::SCHEMA
    }

    fn observe(&self, state: &State) -> Option<Observation> {
        match &state.0 {
            Engine::Compact(node) => Some(node.observe()),
            Engine::Large(_) => None,
        }
    }
}

impl Reader<State> for Unsat {
    fn read(&self, path: &Path) -> Result<Loaded<State>, Error> {
        let parsed = dimacs::read(path).map_err(Error::plugin)?;
        Ok(Loaded::new(State::new(&parsed.formula), parsed.warnings))
    }

    fn accepts(&self, path: &Path) -> bool {
        mcfs_cnf::is_instance_file(path)
    }
}
