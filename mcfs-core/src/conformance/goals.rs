//! What must hold for each goal that a domain claims.

use rand::seq::IndexedRandom;

use super::Violation;
use super::budget::Deadline;
use crate::{Action, Domain, Goal, Rng, Solution, default_action, seeded};

const PATHS: u64 = 24;
/// A subtree is compared only if it has at most this many nodes with nothing pruned.
const LARGEST_SUBTREE: usize = 4000;

/// The solutions below a state.
struct Solutions {
    /// The best objective, as one to minimize. It is infinite if there is no solution, and 0 with no objective.
    best: f64,
    /// The words of each solution that has it, in order.
    words: Vec<Option<String>>,
}

/// Goes up random paths, and solves each state by brute force under the subsolver's actions and under random ones.
pub(super) fn check_goals<D: Domain>(
    domain: &D,
    root: &D::State,
    deadline: Deadline,
) -> Result<(), Violation> {
    let goals = domain.goals();
    require!(goals.contains(&domain.usual_goal(root)), "its usual goal is not among its goals");
    if domain.own_solver().is_some() {
        return Ok(());
    }
    require!(
        domain.objective().is_some() || !goals.contains(&Goal::Optimize),
        "it claims to optimize, but has no objective"
    );
    if goals == [Goal::Find] {
        return Ok(());
    }
    for seed in 0..PATHS {
        let rng = &mut seeded(seed);
        for (state, route) in random_path(domain, root, rng).into_iter().rev() {
            let located = |Violation(cause)| Violation(format!("after actions {route:?}, {cause}"));
            if (seed > 0 && deadline.has_passed())
                || !check_subtree(domain, &state, rng).map_err(located)?
            {
                break;
            }
        }
    }
    Ok(())
}

/// The states that are no leaves on a path, each with the actions that lead to it.
fn random_path<D: Domain>(
    domain: &D,
    root: &D::State,
    rng: &mut Rng,
) -> Vec<(D::State, Vec<Action>)> {
    let (mut path, mut route) = (Vec::new(), Vec::new());
    let mut next = Some(root.clone()).filter(|state| !domain.is_leaf(state));
    while let Some(state) = next.filter(|_| path.len() < LARGEST_SUBTREE) {
        let action = domain.actions(&state).choose(rng).copied().unwrap_or_default();
        let mut children = domain.children(&state, action, rng);
        children.retain(|child| !domain.is_leaf(child));
        next = children.choose(rng).cloned();
        path.push((state, route.clone()));
        route.push(action);
    }
    path
}

/// False if the subtree is too large.
fn check_subtree<D: Domain>(
    domain: &D,
    state: &D::State,
    rng: &mut Rng,
) -> Result<bool, Violation> {
    let usual = solutions(domain, state, |state| default_action(domain, state))?;
    let random = solutions(domain, state, |state| {
        domain.actions(state).choose(rng).copied().unwrap_or_default()
    })?;
    let Some((usual, random)) = usual.zip(random) else { return Ok(false) };
    if let Some(objective) = domain.objective() {
        let (sense, bound) = (objective.sense(), objective.bound(state));
        let [best, other] = [usual.best, random.best].map(|own| sense.signed(own));
        require!(
            sense.signed(bound) <= usual.best,
            "the bound is {bound}, but a solution has {best}"
        );
        require!(
            usual.best.total_cmp(&random.best).is_eq(),
            "the optimum is {best} under the subsolver's actions, but {other} under others"
        );
    }
    if domain.goals().iter().any(|goal| goal.enumerates()) {
        let twice =
            usual.words.windows(2).find_map(|pair| pair[0].as_ref().filter(|_| pair[0] == pair[1]));
        require!(
            twice.is_none(),
            "the solution `{}` is at two leaves",
            twice.map_or("", |own| own)
        );
        require!(
            usual.words == random.words,
            "it claims to count or list, but its solutions depend on the actions: {} under the subsolver's, and {} \
             under others",
            usual.words.len(),
            random.words.len()
        );
    }
    Ok(true)
}

/// `None` if the subtree is too large, or is drawn at random.
fn solutions<D: Domain>(
    domain: &D,
    root: &D::State,
    mut choose: impl FnMut(&D::State) -> Action,
) -> Result<Option<Solutions>, Violation> {
    let mut found = Solutions { best: f64::INFINITY, words: Vec::new() };
    let (mut open, mut rng) = (vec![root.clone()], seeded(0));
    for _ in 0..LARGEST_SUBTREE {
        let Some(state) = open.pop() else {
            found.words.sort();
            return Ok((rng == seeded(0)).then_some(found));
        };
        if !domain.is_leaf(&state) {
            open.extend(domain.children(&state, choose(&state), &mut rng));
        } else if domain.is_solution(&state) {
            let value = domain.objective().map_or(0.0, |own| own.sense().signed(own.value(&state)));
            require!(value.is_finite(), "a solution's value is not finite");
            if value < found.best {
                found = Solutions { best: value, words: Vec::new() };
            }
            if value <= found.best {
                found.words.push(domain.solution(&state).as_ref().map(Solution::to_string));
            }
        }
    }
    Ok(None)
}
