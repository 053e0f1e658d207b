//! A network as a policy.

use crate::domain::{NetworkView, default_action, quick_hint};
use crate::estimate::seems_to_cost;
use crate::{Brancher, Decision, Domain, Error, Evaluator, GoalTree, Observer, Scores};

/// One path often says far too little, so a guard takes one for each such part of its cut-off, up to a number. Near
/// the root it takes more, since one wrong answer there would lose the network for much of the tree.
const COST_A_PATH: f64 = 1000.0;
const MOST_PATHS: usize = 8;

/// How far down a learned policy decides.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Reach {
    /// This many decisions on every path.
    Depth(u32),
    /// Down to the first state whose tree the network predicts to cost less than this.
    CutOff(f64),
    /// As [`CutOff`](Self::CutOff), but the network is asked only where random paths through the
    /// subsolver's tree find half that cost too. Such paths are unbiased, so the calls stay a share
    /// of the work on instances of any size, whatever the network predicts.
    Guarded(f64),
    /// It is never asked.
    Never,
}

/// Branches where a network says.
pub struct Learned<'a> {
    evaluator: &'a dyn Evaluator,
    reach: Reach,
    reuse: u32,
}

impl<'a> Learned<'a> {
    /// Follows `evaluator` as far as `reach`.
    pub fn new(evaluator: &'a dyn Evaluator, reach: Reach) -> Self {
        Self { evaluator, reach, reuse: 0 }
    }

    /// Has the [`Scores`] of the last call on a path decide for so many more `levels`.
    #[must_use]
    pub fn reusing(self, levels: u32) -> Self {
        Self { reuse: levels, ..self }
    }
}

impl<D: Domain> Brancher<D> for Learned<'_> {
    fn decide(&self, domain: &D, state: &D::State, depth: u32) -> Result<Option<Decision>, Error> {
        let is_beyond = match self.reach {
            Reach::Depth(bound) => depth >= bound,
            Reach::Never => true,
            Reach::CutOff(_) => false,
            Reach::Guarded(_) if domain.observer().is_some_and(Observer::is_cheap) => false,
            Reach::Guarded(cost) => {
                let at_the_top = MOST_PATHS.saturating_sub(depth as usize);
                let paths = ((cost / COST_A_PATH) as usize).max(at_the_top).clamp(1, MOST_PATHS);
                !seems_to_cost(domain, state, |state| domain.cost(state), cost / 2.0, paths)
            }
        };
        if is_beyond {
            return Ok(None);
        }
        let actions = domain.actions(state);
        let Some(view) = NetworkView::of(domain, state, &actions, self.evaluator.shortlist())?
        else {
            return Ok(None);
        };
        let mut prediction = self.evaluator.evaluate(&view.observation)?;
        prediction.logits.truncate(view.shown.len());
        let is_last = matches!(self.reach,
            Reach::CutOff(cost) | Reach::Guarded(cost) if f64::from(prediction.log2_cost).exp2() < cost);
        let Some(&best) = view.shown.get(prediction.best()) else { return Ok(None) };
        let scores = (self.reuse > 0).then(|| {
            let choice = default_action(domain, state);
            let bonus = |(&place, logit): (&usize, &f32)| {
                (actions[place], logit - quick_hint(actions[place], choice))
            };
            let bonuses = view.shown.iter().zip(&prediction.logits).map(bonus).collect();
            Scores::new(bonuses, depth.saturating_add(self.reuse))
        });
        Ok(Some(Decision { action: actions[best], is_last, scores }))
    }

    fn decide_in(
        &self,
        tree: &GoalTree<D>,
        state: &D::State,
        depth: u32,
    ) -> Result<Option<Decision>, Error> {
        self.decide(tree, state, depth)
    }

    fn network(&self) -> Option<&dyn Evaluator> {
        (!matches!(self.reach, Reach::Never | Reach::Depth(0))).then_some(self.evaluator)
    }
}
