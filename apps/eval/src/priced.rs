//! A tunable domain whose nodes cost their work, so that forest search minimizes time.

use std::sync::Arc;

use mcfs_core::{
    Action, Domain, Error, Limit, Observation, Observer, Rng, Rule, Scale, Schema, Subsolver,
    Tunable, default_action,
};

/// How a task prices nodes, and what it takes for actions.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum View {
    /// A node costs its work, in units of this many microseconds.
    Timed(f64),
    /// A node costs its work in microseconds. The actions are the subsolver's
    /// [candidates](Tunable::candidates), and the positive side of each one's column has its
    /// features.
    Candidates,
}

pub(crate) struct Priced<D> {
    pub domain: Arc<D>,
    pub view: View,
}

impl<D: Domain> Priced<D> {
    fn unit(&self) -> f64 {
        if let View::Timed(unit) = self.view { unit } else { 1.0 }
    }

    fn knobs(&self) -> Option<&dyn Tunable<D>> {
        self.domain.tunable()
    }

    /// Empty unless the subsolver's own action is among them.
    fn candidates(&self, state: &D::State) -> Vec<(Action, Vec<f32>)> {
        let candidates = self.knobs().map(|knobs| knobs.candidates(state)).unwrap_or_default();
        let own = self.choose(state);
        if candidates.iter().any(|&(action, _)| action == own) { candidates } else { Vec::new() }
    }
}

impl<D: Domain> Domain for Priced<D> {
    type State = D::State;

    fn name(&self) -> &'static str {
        self.domain.name()
    }

    fn is_leaf(&self, state: &D::State) -> bool {
        self.domain.is_leaf(state)
    }

    fn actions(&self, state: &D::State) -> Vec<Action> {
        if self.view != View::Candidates {
            return self.domain.actions(state);
        }
        let actions: Vec<_> =
            self.candidates(state).into_iter().map(|(action, _)| action).collect();
        if actions.is_empty() { vec![self.choose(state)] } else { actions }
    }

    fn children(&self, state: &D::State, action: Action, rng: &mut Rng) -> Vec<D::State> {
        self.domain.children(state, action, rng)
    }

    fn key(&self, state: &D::State) -> u64 {
        self.domain.key(state)
    }

    fn cost(&self, state: &D::State) -> f64 {
        self.knobs().map_or_else(|| self.domain.cost(state), |knobs| knobs.work(state))
            / self.unit()
    }

    fn is_solution(&self, state: &D::State) -> bool {
        self.domain.is_solution(state)
    }

    fn difficulty(&self, state: &D::State) -> f64 {
        self.domain.difficulty(state)
    }

    fn subsolver(&self) -> Option<&dyn Subsolver<D::State>> {
        Some(self)
    }

    fn rules(&self) -> Vec<Rule<D::State>> {
        self.domain.rules()
    }

    fn observer(&self) -> Option<&dyn Observer<D::State>> {
        if self.view == View::Candidates { Some(self) } else { self.domain.observer() }
    }
}

impl<D: Domain> Subsolver<D::State> for Priced<D> {
    fn name(&self) -> &str {
        self.domain.subsolver().map_or("", Subsolver::name)
    }

    fn choose(&self, state: &D::State) -> Action {
        default_action(&*self.domain, state)
    }

    fn branch(&self, state: &D::State, rng: &mut Rng) -> Option<(Action, Vec<D::State>)> {
        self.domain.subsolver()?.branch(state, rng)
    }

    fn solve(&self, state: &D::State, limit: &Limit) -> Option<Result<f64, Error>> {
        let limit = limit.clone().with_max_cost(limit.max_cost() * self.unit());
        Some(self.knobs()?.tree_work(state, &limit)?.map(|work| work / self.unit()))
    }

    fn is_opaque(&self) -> bool {
        self.domain.subsolver().is_some_and(Subsolver::is_opaque)
    }
}

impl<D: Domain> Observer<D::State> for Priced<D> {
    fn schema(&self) -> Schema {
        let knobs = self.knobs().map(Tunable::knobs).unwrap_or_default();
        Schema::new(1, knobs.iter().filter(|knob| knob.scale == Scale::Feature).count(), 0)
    }

    fn observe(&self, state: &D::State) -> Option<Observation> {
        let (mut observation, own) = (Observation::new(self.schema()), self.choose(state));
        for (action, features) in self.candidates(state) {
            let hint = if action == own { 0.0 } else { -1.0 };
            observation.push_column(hint, &features, &vec![0.0; features.len()]);
        }
        observation.check().ok().map(|()| observation)
    }
}
