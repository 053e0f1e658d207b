//! What must hold of the four pluggable parts.

use rand::RngExt;

use super::{Violation, is_close};
use crate::estimate::mean_and_error;
use crate::search::check_followed;
use crate::search::policy::fresh_copy;
use crate::{
    Arm, ChildCost, Children, Choice, Error, Estimator, Rng, RolloutPolicy, RootProgress, Sampling,
    StepPolicy, Subproblem, TreePolicy, seeded,
};

const DRAWS: u32 = 2000;

/// Tests that `policy` picks arms that exist, depends on nothing but its settings and the random
/// generator, and commits to an arm that is far cheaper than the others.
///
/// # Errors
/// The first [`Violation`].
pub fn check_tree_policy(policy: &(dyn TreePolicy + 'static)) -> Result<(), Violation> {
    policy.check()?;
    let searches = || {
        let (mut policy, mut rng) = (fresh_copy(policy)?, seeded(0));
        let mut picks = Vec::new();
        for (arms, total) in [(1, 3), (40, 1), (40, 25), (2, 200), (3, 200)] {
            picks.extend(play_bandit(&mut *policy, arms, total, &mut rng)?);
        }
        Ok::<_, Violation>(picks)
    };
    require!(searches()? == searches()?, "the tree policy picks other arms under the same seed");
    Ok(())
}

/// A search among `count` arms, of which the last is ten times cheaper. Gives the arms picked.
fn play_bandit(
    policy: &mut dyn TreePolicy,
    count: usize,
    total: u32,
    rng: &mut Rng,
) -> Result<Vec<usize>, Violation> {
    let arm = |action| Arm { action, prior: 1.0 / count as f64, ..Arm::default() };
    let mut arms: Vec<Arm> = (0..count as u32).map(arm).collect();
    let (mut picks, mut first_cost) = (Vec::new(), None);
    let progress = |done| Some(RootProgress { done, total, subsolver_arm: 0 });
    for done in 0..total {
        let choice =
            Choice { arms: &arms, first_cost, depth_cost: first_cost, root: progress(done) };
        let pick = policy.select(&choice, rng);
        let below = policy.select(&Choice { root: None, ..choice }, rng);
        require!(
            pick.max(below) < count,
            "the tree policy selects arm {} of {count}",
            pick.max(below)
        );
        arms[pick].visits += 1;
        arms[pick].cost = if pick + 1 == count { 10.0 } else { 100.0 };
        first_cost.get_or_insert(arms[pick].cost);
        picks.extend([pick, below]);
    }
    let choice = Choice { arms: &arms, first_cost, depth_cost: first_cost, root: progress(total) };
    let best = policy.commit(&choice);
    require!(best < count, "the tree policy commits to arm {best} of {count}");
    require!(arms[best].visits > 0, "the tree policy commits to an arm that it never tried");
    require!(
        total < 100 || best + 1 == count,
        "after {total} simulations the tree policy commits to an arm that costs 100, though one \
         costs 10: lower is better"
    );
    Ok(picks)
}

/// Tests that `policy` counts its decisions down, follows children that exist, gives each a chance,
/// and is right about their probabilities and about its kind of [`Sampling`].
///
/// # Errors
/// The first [`Violation`].
pub fn check_step_policy(policy: &(dyn StepPolicy + 'static)) -> Result<(), Violation> {
    policy.check()?;
    let policy = fresh_copy(policy)?;
    require!(policy.decisions_left(0, 0) != Some(0), "the step policy allows no decision at all");
    for (root, depth) in (0..4).flat_map(|root| (root..12).map(move |depth| (root, depth))) {
        let (here, below) =
            (policy.decisions_left(depth, root), policy.decisions_left(depth + 1, root));
        require!(
            here.map(|left| left.saturating_sub(1)) == below,
            "the step policy has {here:?} decisions left at depth {depth}, but {below:?} one deeper"
        );
    }
    let sampling = policy.sampling();
    for (depth, sizes) in [(1, &[1.0][..]), (1, &[1.0, 3.0]), (7, &[2.0, 1.0, 5.0, 2.0])] {
        let ones = vec![1.0; sizes.len()];
        let sizes = if sampling == Sampling::Weighted { sizes } else { &ones };
        check_draws(&*policy, &Children { depth, sizes })?;
    }
    Ok(())
}

fn check_draws(policy: &dyn StepPolicy, children: &Children<'_>) -> Result<(), Violation> {
    let count = children.sizes.len();
    let draw_all = || {
        let mut rng = seeded(0);
        (0..DRAWS).map(|_| policy.follow(children, &mut rng)).collect::<Vec<_>>()
    };
    let draws = draw_all();
    require!(draws == draw_all(), "the step policy follows other children under the same seed");
    for followed in &draws {
        check_followed(followed, count)?;
        let share = followed.len() as f64 / count as f64;
        let is_uniform = followed.iter().all(|child| is_close(child.probability, share));
        let is_as_said = match policy.sampling() {
            Sampling::All => is_uniform && followed.len() == count,
            Sampling::Uniform => is_uniform && !followed.is_empty(),
            Sampling::Weighted => true,
        };
        require!(
            is_as_said,
            "the step policy says that its sampling is {:?}, but of {count} children it follows \
             {followed:?}",
            policy.sampling()
        );
    }
    for child in 0..count {
        // If the probabilities are true, a child's weight is one on average.
        let weights = draws.iter().map(|followed| {
            followed
                .iter()
                .find(|drawn| drawn.child == child)
                .map_or(0.0, |it| 1.0 / it.probability)
        });
        let (mean, error) = mean_and_error(&weights.collect::<Vec<_>>());
        require!(
            (mean - 1.0).abs() <= 5.0 * error + 1e-9,
            "the step policy follows child {child} of {count} {mean:.2} times as often as its \
             probability says"
        );
    }
    Ok(())
}

/// Tests, by going through every draw, that `estimator` is unbiased under each kind of
/// [`Sampling`] that it accepts.
///
/// # Errors
/// The first [`Violation`].
pub fn check_estimator(estimator: &(dyn Estimator + 'static)) -> Result<(), Violation> {
    estimator.check()?;
    let estimator = fresh_copy(estimator)?;
    let kinds = [Sampling::All, Sampling::Uniform, Sampling::Weighted];
    require!(
        kinds.iter().any(|&kind| estimator.accepts(kind)),
        "the estimator accepts no sampling"
    );
    for costs in [&[7.0][..], &[1.0, 30.0], &[2.5, 0.0, 11.0, 400.0]] {
        let count = costs.len();
        let one_with = |chance: &dyn Fn(usize) -> f64| {
            let drawn =
                |child| estimator.total(count, &[ChildCost::new(costs[child], chance(child))]);
            (0..count).map(|child| chance(child) * drawn(child)).sum::<f64>()
        };
        let all: Vec<_> = costs.iter().map(|&cost| ChildCost::new(cost, 1.0)).collect();
        for kind in kinds.into_iter().filter(|&kind| estimator.accepts(kind)) {
            let expected = match kind {
                Sampling::All => estimator.total(count, &all),
                Sampling::Uniform => one_with(&|_| 1.0 / count as f64),
                Sampling::Weighted => {
                    one_with(&|child| (2 * (child + 1)) as f64 / (count * (count + 1)) as f64)
                }
            };
            require!(
                is_close(expected, costs.iter().sum()),
                "the estimator is biased under {kind:?} sampling: for children that cost \
                 {costs:?} its expectation is {expected}"
            );
        }
    }
    Ok(())
}

/// Tests that `policy` is right on average if the network is, works without a network, depends on
/// nothing but its settings and the random generator, and passes errors on.
///
/// # Errors
/// The first [`Violation`].
pub fn check_rollout_policy(policy: &(dyn RolloutPolicy + 'static)) -> Result<(), Violation> {
    policy.check()?;
    for (cost, has_network) in [(9.0, true), (9.0, false), (5000.0, true), (5000.0, false)] {
        let roll_out = |is_satisfiable| {
            let (mut policy, mut rng) = (fresh_copy(policy)?, seeded(0));
            let mut state = Model { cost, has_network, is_satisfiable, rng: seeded(1) };
            (0..DRAWS).map(|_| policy.cost(&mut state, &mut rng)).collect::<Result<Vec<_>, _>>()
        };
        let costs = roll_out(false)?;
        let odd = costs.iter().find(|cost| !(0.0..f64::INFINITY).contains(*cost));
        require!(odd.is_none(), "the rollout policy gives a negative or infinite cost: {odd:?}");
        require!(
            costs == roll_out(false)?,
            "the rollout policy gives other costs under the same seed"
        );
        let (mean, error) = mean_and_error(&costs);
        require!(
            (mean - cost).abs() <= 5.0 * error + 1e-9 * cost,
            "the rollout policy is biased: it gives {mean:.1} on average for a tree that costs {cost}"
        );
        require!(
            has_network || matches!(roll_out(true), Err(Error::Solution)),
            "the rollout policy doesn't pass on the subsolver's errors"
        );
    }
    Ok(())
}

/// A subproblem whose probes are noisy but unbiased, and whose network is right.
struct Model {
    cost: f64,
    has_network: bool,
    is_satisfiable: bool,
    rng: Rng,
}

impl Subproblem for Model {
    fn known(&self) -> Option<f64> {
        None
    }

    fn root_size(&self) -> Option<f64> {
        None
    }

    fn solve(&mut self) -> Result<f64, Error> {
        if self.is_satisfiable { Err(Error::Solution) } else { Ok(self.cost) }
    }

    fn solve_within(&mut self, cap: f64) -> Result<Option<f64>, Error> {
        Ok(Some(self.solve()?).filter(|&cost| cost <= cap))
    }

    fn probe(&mut self, _: usize) -> Result<f64, Error> {
        Ok(self.solve()? * if self.rng.random_bool(0.25) { 2.5 } else { 0.5 })
    }

    fn predict(&mut self) -> Result<Option<f64>, Error> {
        Ok(self.has_network.then_some(self.cost))
    }
}
