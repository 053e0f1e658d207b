//! Policies at work: one decides the top of the tree, and the subsolver the rest.

use rand::RngExt;

use crate::domain::subsolve;
use crate::{Action, Domain, Error, Evaluator, Limit, Rule, derive_seed, seeded};

/// Decides the top of a tree. The decision depends on the state and its depth alone.
pub trait Brancher<D: Domain>: Sync {
    /// The decision at a state that is no leaf, `depth` decisions below the root. `None` leaves
    /// the whole subtree to the subsolver.
    ///
    /// # Errors
    /// If the policy's evaluator fails.
    fn decide(&self, domain: &D, state: &D::State, depth: u32) -> Result<Option<Decision>, Error>;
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

/// Where a walk down a [`Brancher`]'s tree stands: its depth, and whether the brancher is still
/// asked. Once that has declined, or made its last decision, it is asked nowhere below.
///
/// ```
/// use mcfs_core::{Cursor, Decision, Error};
///
/// let last = |_depth| Ok::<_, Error>(Some(Decision::new(7, true)));
/// let (action, below) = Cursor::ROOT.advance(last)?;
/// assert_eq!((action, below.depth(), below.asks()), (Some(7), 1, false));
/// assert_eq!(below.advance(last)?.0, None);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cursor {
    depth: u32,
    asks: bool,
}

impl Cursor {
    /// At the root, where the brancher is asked.
    pub const ROOT: Self = Self { depth: 0, asks: true };

    /// The number of decisions above, whoever made them.
    pub fn depth(self) -> u32 {
        self.depth
    }

    /// Whether the brancher is asked here.
    pub fn asks(self) -> bool {
        self.asks
    }

    /// The brancher's action at a state that is no leaf, and the cursor of that state's children.
    /// With no action the subsolver decides.
    ///
    /// `decide` gets the depth and calls [`Brancher::decide`]. It runs only if the cursor
    /// [`asks`](Self::asks).
    ///
    /// # Errors
    /// That of `decide`.
    #[inline]
    pub fn advance<E>(
        self,
        decide: impl FnOnce(u32) -> Result<Option<Decision>, E>,
    ) -> Result<(Option<Action>, Self), E> {
        let decision = if self.asks { decide(self.depth)? } else { None };
        let asks = decision.is_some_and(|decision| !decision.is_last);
        Ok((decision.map(|decision| decision.action), Self { depth: self.depth + 1, asks }))
    }
}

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

/// Whether Knuth's estimate of the subsolver's tree reaches `cost`. It depends on the state alone.
fn seems_to_reach<D: Domain>(domain: &D, state: &D::State, cost: f64) -> bool {
    if cost >= Reach::NEVER / 2.0 {
        return false;
    }
    let mut rng = seeded(domain.key(state));
    let (mut state, mut weight, mut sum) = (state.clone(), 1.0, domain.cost(state));
    while sum < cost {
        let mut open = domain.children(&state, crate::default_action(domain, &state), &mut rng);
        sum += weight * open.iter().map(|child| domain.cost(child)).sum::<f64>();
        open.retain(|child| !domain.is_leaf(child));
        if open.is_empty() {
            break;
        }
        weight *= open.len() as f64;
        state = open.swap_remove(rng.random_range(0..open.len()));
    }
    sum >= cost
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
            Reach::Guarded(cost) => !seems_to_reach(domain, state, cost / 2.0),
        };
        if is_beyond {
            return Ok(None);
        }
        let Some(observation) = domain.observer().and_then(|sight| sight.observe(state)) else {
            return Ok(None);
        };
        let prediction = self.evaluator.evaluate(&observation)?;
        let is_last = matches!(self.reach,
            Reach::CutOff(cost) | Reach::Guarded(cost) if f64::from(prediction.log2_cost).exp2() < cost);
        let action = domain.actions(state).get(prediction.best()).copied().ok_or_else(|| {
            Error::Invalid("the observation has more columns than the state has actions".into())
        })?;
        Ok(Some(Decision::new(action, is_last)))
    }
}

/// Branches by a fixed rule.
pub struct Ruled<S> {
    choose: Option<fn(&S) -> Action>,
    depth: u32,
}

impl<S> Ruled<S> {
    /// Follows `rule` all the way down.
    pub fn new(rule: &Rule<S>) -> Self {
        Self { choose: Some(rule.choose), depth: u32::MAX }
    }

    /// Takes the subsolver's own action for `depth` decisions, then hands over to it.
    /// At depth 0 this is the baseline.
    pub fn subsolver(depth: u32) -> Self {
        Self { choose: None, depth }
    }

    /// Hands over to the subsolver after `depth` decisions.
    #[must_use]
    pub fn to_depth(self, depth: u32) -> Self {
        Self { depth, ..self }
    }
}

impl<D: Domain> Brancher<D> for Ruled<D::State> {
    fn decide(&self, domain: &D, state: &D::State, depth: u32) -> Result<Option<Decision>, Error> {
        let action = || match self.choose {
            Some(choose) => choose(state),
            None => crate::default_action(domain, state),
        };
        Ok((depth < self.depth).then(|| Decision::new(action(), false)))
    }
}

/// Branches at random. A state's action depends on its key and the seed alone.
pub struct Uniform {
    seed: u64,
    depth: u32,
}

impl Uniform {
    /// Branches at random all the way down.
    pub fn new(seed: u64) -> Self {
        Self { seed, depth: u32::MAX }
    }

    /// Hands over to the subsolver after `depth` decisions.
    #[must_use]
    pub fn to_depth(self, depth: u32) -> Self {
        Self { depth, ..self }
    }
}

impl<D: Domain> Brancher<D> for Uniform {
    fn decide(&self, domain: &D, state: &D::State, depth: u32) -> Result<Option<Decision>, Error> {
        if depth >= self.depth {
            return Ok(None);
        }
        let actions = domain.actions(state);
        let draw = derive_seed(self.seed, domain.key(state)).checked_rem(actions.len() as u64);
        Ok(draw.map(|index| Decision::new(actions[index as usize], false)))
    }
}

/// The size of a finished tree.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The cost of all its nodes: the root and every child of every branching.
    pub cost: f64,
    /// How many decisions the brancher made, rather than the subsolver.
    pub decisions: u64,
}

/// Builds the whole tree of `brancher` over the subsolver, on this thread. `seed` drives the
/// transitions of a stochastic domain.
///
/// # Errors
/// [`Error::Stopped`] at the limit, [`Error::Solution`] at a leaf that ends the search, and any
/// error of the brancher or the subsolver.
pub fn measure<D: Domain>(
    domain: &D,
    brancher: &dyn Brancher<D>,
    root: &D::State,
    seed: u64,
    limit: &Limit,
) -> Result<Measurement, Error> {
    let mut rng = seeded(seed);
    let mut total = Measurement::default();
    let mut open = vec![(root.clone(), Cursor::ROOT)];
    while let Some((state, cursor)) = open.pop() {
        let decide = |depth| {
            if domain.is_leaf(&state) { Ok(None) } else { brancher.decide(domain, &state, depth) }
        };
        if let (Some(action), below) = cursor.advance(decide)? {
            total.cost += domain.cost(&state);
            total.decisions += 1;
            let children = domain.children(&state, action, &mut rng);
            open.extend(children.into_iter().rev().map(|child| (child, below)));
        } else {
            let rest = limit.clone().with_max_cost(limit.max_cost() - total.cost);
            total.cost += subsolve(domain, &state, &mut rng, &rest)?;
        }
        limit.check_cost(total.cost)?;
    }
    Ok(total)
}
