//! A network as a policy.

use crate::estimate::path_estimate;
use crate::{Brancher, Decision, Domain, Error, Evaluator, seeded};

/// How far down a learned policy decides.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Reach {
    /// This many decisions on every path.
    Depth(u32),
    /// Down to the first state whose tree the network predicts to cost less than this.
    CutOff(f64),
    /// As [`CutOff`](Self::CutOff), but the network is asked only where a random path through the
    /// subsolver's tree finds half that cost too. Such a path is unbiased, so the calls stay a share
    /// of the work on instances of any size, whatever the network predicts. With an infinite cost,
    /// or [`Reach::NEVER`], it is never asked.
    Guarded(f64),
}

impl Reach {
    /// A cut-off that no tree reaches.
    pub const NEVER: f64 = 1e300;
}

/// Branches where a network says.
pub struct Learned<'a> {
    evaluator: &'a dyn Evaluator,
    reach: Reach,
}

impl<'a> Learned<'a> {
    /// Follows `evaluator` as far as `reach`.
    pub fn new(evaluator: &'a dyn Evaluator, reach: Reach) -> Self {
        Self { evaluator, reach }
    }
}

impl<D: Domain> Brancher<D> for Learned<'_> {
    fn decide(&self, domain: &D, state: &D::State, depth: u32) -> Result<Option<Decision>, Error> {
        let is_beyond = match self.reach {
            Reach::Depth(bound) => depth >= bound,
            Reach::CutOff(_) => false,
            Reach::Guarded(cost) => {
                // The path depends on the state alone, as every decision must.
                let (price, rng) = (|state: &_| domain.cost(state), &mut seeded(domain.key(state)));
                cost >= Reach::NEVER
                    || path_estimate(domain, state, price, cost / 2.0, rng) < cost / 2.0
            }
        };
        if is_beyond {
            return Ok(None);
        }
        let Some((observer, observation)) =
            domain.observer().and_then(|observer| Some((observer, observer.observe(state)?)))
        else {
            return Ok(None);
        };
        let (mut prediction, actions) =
            (self.evaluator.evaluate(&observation)?, domain.actions(state));
        if observer.has_context() {
            prediction.logits.truncate(actions.len());
        }
        let is_last = matches!(self.reach,
            Reach::CutOff(cost) | Reach::Guarded(cost) if f64::from(prediction.log2_cost).exp2() < cost);
        let action = actions.get(prediction.best()).copied().ok_or_else(|| {
            Error::Invalid("the observation has more columns than the state has actions".into())
        })?;
        Ok(Some(Decision::new(action, is_last)))
    }

    fn network(&self) -> Option<&dyn Evaluator> {
        let is_idle = match self.reach {
            Reach::Depth(bound) => bound == 0,
            Reach::CutOff(cost) | Reach::Guarded(cost) => cost >= Reach::NEVER,
        };
        (!is_idle).then_some(self.evaluator)
    }
}
