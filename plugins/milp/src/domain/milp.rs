//! The domain's side of the core's contract.

use mcfs_core::solve::OwnSolver;
use mcfs_core::{
    Action, Domain, Error, Goal, Knob, Observation, Observer, Rng, Rule, Schema, Settings,
    Subsolver, Tunable, Work, toml,
};

use super::method::Method;
use super::state::{Position, State};
use crate::branching::{
    KNOBS, SCHEMA, Score, most_fractional, observe, pseudocost, strong_branching,
};
use crate::tree::{NodeStatus, linear_programs};

/// The root's difficulty, of which a node has the share of the root's gap that is left.
const ROOT_DIFFICULTY: f64 = 100.0;
/// Drawing a subproblem takes dozens of LPs, so a smaller one is not worth it.
const LEAST_WORK: Work = Work::millis(25.0);

/// Proving the optimum of a mixed-integer program by branch and bound. An action is a column of the presolved
/// program whose value is fractional.
///
/// With the optimum as the cutoff, a subtree depends on its root alone (Scavuzzo et al., 2022). So that is the
/// tree that policies are trained and compared on, while a solve must find the optimum too.
///
/// ```
/// use mcfs_core::{GeneratorSpec, Limit, Ruled, measure, solve::Instance};
/// use mcfs_milp::{Milp, ProgramInstance, generate};
///
/// let program = generate(&GeneratorSpec::new("auctions").with("vars", 250), 1)?;
/// let root = ProgramInstance::new(program).root(&Milp::default(), &Limit::default())?;
/// let proof = measure(&Milp::default(), &Ruled::subsolver(0), &root, 0, &Limit::default())?;
/// println!("{} nodes prove the optimum", proof.nodes);
/// # Ok::<(), mcfs_core::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Milp {
    pub(crate) settings: Settings,
    pub(crate) score: Score,
    /// The method that the user has named.
    pub(crate) method: Option<Method>,
    /// Whether it reads an LP file that has no `end`.
    pub(crate) is_relaxed: bool,
}

impl Milp {
    /// Has a solve keep to `method`, and not choose.
    #[must_use]
    pub fn over(self, method: Method) -> Self {
        Self { method: Some(method), ..self }
    }
}

impl Domain for Milp {
    type State = State;

    fn name(&self) -> &'static str {
        "milp"
    }

    fn is_leaf(&self, state: &State) -> bool {
        state.open().is_none()
    }

    fn actions(&self, state: &State) -> Vec<Action> {
        state
            .open()
            .iter()
            .flat_map(|open| open.node.fractional())
            .map(|column| column.index)
            .collect()
    }

    fn children(&self, state: &State, action: Action, _: &mut Rng) -> Vec<State> {
        state.open().map_or_else(Vec::new, |open| {
            open.states(open.node.children(&open.tree.problem, action))
        })
    }

    fn key(&self, state: &State) -> u64 {
        state.position().map_or(0, |position| position.node.key)
    }

    /// A failed LP must not pass for a pruned node, so it ends the walk as a solution would.
    fn is_solution(&self, state: &State) -> bool {
        state.position().is_some_and(|position| position.node.status == NodeStatus::Failed)
    }

    fn solved(&self) -> &'static str {
        "unbounded or beyond the LP solver"
    }

    fn goals(&self) -> &'static [Goal] {
        &[Goal::Optimize]
    }

    /// The gap to the cutoff says most of a tree's size. Where there is none to close, the free integers must do.
    fn difficulty(&self, state: &State) -> f64 {
        state.open().map_or(0.0, |Position { tree, node }| {
            let whole = node.cutoff - tree.root.bound;
            if whole.is_normal() {
                ROOT_DIFFICULTY * (node.cutoff - node.bound) / whole
            } else {
                node.columns()
                    .iter()
                    .filter(|column| column.is_integer && !column.is_fixed())
                    .count() as f64
            }
        })
    }

    fn counters(&self) -> Vec<(&'static str, f64)> {
        vec![("LPs", linear_programs() as f64)]
    }

    fn subsolver(&self) -> Option<&dyn Subsolver<State>> {
        Some(self)
    }

    fn rules(&self) -> Vec<Rule<State>> {
        fn strong(state: &State) -> (Action, Vec<State>) {
            state.open().map_or((0, Vec::new()), |open| {
                let (action, children) = strong_branching(&open.tree.problem, &open.node);
                (action, open.states(children))
            })
        }
        vec![
            Rule::new("most-fractional", |state: &State| {
                state.open().map_or(0, |open| most_fractional(&open.node))
            }),
            Rule::new("pseudocost", |state: &State| {
                state.open().map_or(0, |open| pseudocost(&open.tree, &open.node))
            }),
            Rule::new("strong", |state| strong(state).0).with_children(|state, _| strong(state)),
        ]
    }

    fn observer(&self) -> Option<&dyn Observer<State>> {
        Some(self)
    }

    fn configured(&self, settings: &toml::Table) -> Result<Option<Self>, Error> {
        let mut domain = self.clone();
        for (key, value) in settings {
            match (key.as_str(), value) {
                ("relaxed", toml::Value::Boolean(is_relaxed)) => domain.is_relaxed = *is_relaxed,
                ("command", toml::Value::String(name)) => {
                    let method = Method::named(name)
                        .or((name == Subsolver::name(self)).then_some(Method::Tree));
                    let unknown =
                        || Error::unknown("subsolver", name, Method::ALL.map(Method::name));
                    domain.method = Some(method.ok_or_else(unknown)?);
                }
                _ => return Err(Error::unknown("key of [subsolver]", key, ["command", "relaxed"])),
            }
        }
        Ok(Some(domain))
    }

    fn tunable(&self) -> Option<&dyn Tunable<Self>> {
        Some(self)
    }

    fn own_solver(&self) -> Option<&dyn OwnSolver<Self>> {
        Some(self)
    }
}

impl Subsolver<State> for Milp {
    fn name(&self) -> &'static str {
        "score"
    }

    fn choose(&self, state: &State) -> Action {
        state.open().map_or(0, |open| self.score.choose(&open.tree.problem, &open.node))
    }
}

impl Tunable<Self> for Milp {
    fn knobs(&self) -> Vec<Knob> {
        let method = self.method.or_else(|| Method::named(self.settings.method.as_deref()?));
        let of_highs = crate::highs::KNOBS.map(|knob| knob.tuned_if(method == Some(Method::Highs)));
        [&KNOBS[..], &of_highs].concat()
    }

    fn tuned(&self, settings: &Settings) -> Self {
        Self { settings: settings.clone(), score: Score::under(settings), ..*self }
    }

    /// Covering problems like a rule that only rounds up.
    fn starts(&self, _: &State) -> Vec<Settings> {
        let flatter = Settings::default().with("price", 0.3);
        vec![Settings::default(), flatter.clone().with("complement", 0.0), flatter]
    }

    fn least_work(&self, _: &State) -> f64 {
        LEAST_WORK.as_micros()
    }

    fn work(&self, state: &State) -> f64 {
        state.position().map_or(1.0, |position| position.node.work.as_micros())
    }
}

impl Observer<State> for Milp {
    fn schema(&self) -> Schema {
        SCHEMA
    }

    fn observe(&self, state: &State) -> Option<Observation> {
        state.open().map(|open| observe(&open.tree.problem, &open.node, self.score))
    }

    fn is_cheap(&self) -> bool {
        true
    }
}
