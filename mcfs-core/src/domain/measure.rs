//! The size of a tree, from building it on one thread.

use std::time::{Duration, Instant};

use super::contract::branch;
use crate::{Brancher, Cursor, Domain, Error, Limit, Rng, Tunable, expand, seeded};

/// A walk looks at the clock after this many nodes, or after each once so many have taken longer than this.
const NODES_PER_CHECK: u64 = 16;
const SLOW_NODES: Duration = Duration::from_millis(1);

/// The size of a finished tree.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The cost of all its nodes: the root and every child of every branching.
    pub cost: f64,
    /// Their number. A tree that [`Subsolver::solve`](crate::Subsolver::solve) builds counts as its cost.
    pub nodes: f64,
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
    measure_from(domain, brancher, (root, Cursor::ROOT), seed, limit)
}

/// The same for the subtree at a cursor.
pub(crate) fn measure_from<D: Domain>(
    domain: &D,
    brancher: &dyn Brancher<D>,
    (root, cursor): (&D::State, Cursor),
    seed: u64,
    limit: &Limit,
) -> Result<Measurement, Error> {
    let mut rng = seeded(seed);
    let mut total = Measurement::default();
    let mut open = vec![(root.clone(), cursor)];
    while let Some((state, cursor)) = open.pop() {
        let expansion = if domain.is_leaf(&state) {
            None
        } else {
            expand(domain, Some(brancher), &state, &cursor, true, &mut rng)?
        };
        if let Some(expansion) = expansion {
            total.cost += domain.cost(&state);
            total.nodes += 1.0;
            total.decisions += 1;
            open.extend(
                expansion.children.into_iter().rev().map(|child| (child, expansion.below.clone())),
            );
        } else {
            let rest = limit.clone().with_max_cost(limit.max_cost() - total.cost);
            let (cost, nodes) = subsolver_tree(domain, &state, &mut rng, &rest)?;
            total.cost += cost;
            total.nodes += nodes;
        }
        limit.check_cost(total.cost)?;
    }
    Ok(total)
}

/// The cost of the subsolver's tree from `state`, that node included.
pub(crate) fn subsolve<D: Domain>(
    domain: &D,
    state: &D::State,
    rng: &mut Rng,
    limit: &Limit,
) -> Result<f64, Error> {
    subsolver_tree(domain, state, rng, limit).map(|(cost, _)| cost)
}

/// The work of that tree, in microseconds, as `timer` counts it.
pub(crate) fn subsolver_work<D: Domain>(
    domain: &D,
    timer: &dyn Tunable<D>,
    state: &D::State,
    rng: &mut Rng,
    limit: &Limit,
) -> Result<f64, Error> {
    let walked =
        || walk(domain, state, |state| timer.work(state), rng, limit).map(|(work, _)| work);
    timer.tree_work(state, limit).unwrap_or_else(walked)
}

/// The cost of that tree, and its nodes.
fn subsolver_tree<D: Domain>(
    domain: &D,
    state: &D::State,
    rng: &mut Rng,
    limit: &Limit,
) -> Result<(f64, f64), Error> {
    if !domain.is_leaf(state)
        && let Some(result) = domain.subsolver().and_then(|own| own.solve(state, limit))
    {
        return result.map(|cost| (cost, cost));
    }
    walk(domain, state, |state| domain.cost(state), rng, limit)
}

fn walk<D: Domain>(
    domain: &D,
    state: &D::State,
    price: impl Fn(&D::State) -> f64,
    rng: &mut Rng,
    limit: &Limit,
) -> Result<(f64, f64), Error> {
    let (mut cost, mut nodes) = (0.0, 0_u64);
    let mut open = vec![state.clone()];
    let (mut next_check, mut last_check) = (0, None::<Instant>);
    while let Some(state) = open.pop() {
        cost += price(&state);
        if nodes == next_check || cost > limit.max_cost() {
            limit.check_cost(cost)?;
            let now = Instant::now();
            let is_quick = last_check.replace(now).is_some_and(|last| now - last < SLOW_NODES);
            next_check = nodes + if is_quick { NODES_PER_CHECK } else { 1 };
        }
        nodes += 1;
        if !domain.is_leaf(&state) {
            open.extend(branch(domain, &state, rng).1);
        } else if domain.is_solution(&state) {
            return Err(Error::Solution);
        }
    }
    Ok((cost, nodes as f64))
}
