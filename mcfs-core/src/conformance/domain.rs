//! What must hold of a domain's trees.

use std::time::Duration;

use rand::seq::IndexedRandom;
use rustc_hash::FxHashMap;

use super::budget::{Deadline, LARGEST_TREE, MOST_NODES};
use super::goals::check_goals;
use super::probes::check_probes;
use super::state::check_state;
use super::{Violation, is_close};
use crate::solve::{Root, Solver};
use crate::{Action, Domain, Error, Goal, GoalTree, Limit, Rng, default_action, seeded};

const PATHS: usize = 12;
const LONGEST_PATH: usize = 5_000;
/// How many states below one root have their trees compared.
const MOST_STATES: usize = 400;
/// Cheap nodes never come near this, so their checks are the same on every run.
const DEFAULT_TIME: Duration = Duration::from_mins(1);

/// Tests `domain` on states at and below `roots`, whose subsolver's trees should have some hundreds
/// of nodes. It checks that:
///
/// - costs are finite, actions are legal and distinct, and random paths end;
/// - observations are sound and match the actions, and the first of their highest hints is the
///   subsolver's choice;
/// - a subtree doesn't depend on its siblings, or on anything else that ran before;
/// - equal keys mean equal subtrees;
/// - [`Subsolver::solve`](crate::Subsolver::solve) builds the tree that `choose` does, unless it is
///   opaque, and reports a solution where that tree has one;
/// - Knuth estimates, narrow and wide, agree with the exact size;
/// - for each [goal](Domain::goals) that it claims, bounds hold, and the optimum and the solutions are the same
///   under any actions. A tree with an objective is checked under its optimum.
///
/// Where nodes are expensive, it takes fewer samples, and ends after about a minute.
///
/// # Errors
/// The first [`Violation`], with the root and the actions that lead to it.
pub fn check_domain<D: Domain>(domain: &D, roots: &[D::State]) -> Result<(), Violation> {
    check_domain_within(domain, roots, DEFAULT_TIME)
}

/// As [`check_domain`], in about this `time`. However short that is, each root's tree is built a few times.
///
/// # Errors
/// As [`check_domain`].
pub fn check_domain_within<D: Domain>(
    domain: &D,
    roots: &[D::State],
    time: Duration,
) -> Result<(), Violation> {
    require!(roots.iter().any(|root| !domain.is_leaf(root)), "give a root that is no leaf");
    for (index, root) in roots.iter().enumerate() {
        check_instance(domain, root, time / roots.len() as u32).map_err(|Violation(cause)| {
            Violation(format!("domain `{}`, root {index}: {cause}", domain.name()))
        })?;
    }
    Ok(())
}

fn check_instance<D: Domain>(domain: &D, root: &D::State, time: Duration) -> Result<(), Violation> {
    check_goals(domain, root, Deadline::after(time / 4))?;
    let tree = GoalTree::new(domain, domain.usual_goal(root));
    if domain.objective().is_some()
        && tree.goal() != Goal::Find
        && let Some(optimum) = Solver::new(domain).best_objective(&Root(root.clone()))?
    {
        tree.tighten(optimum);
    }
    check_root(&tree, root, time)
}

/// A state with the actions that led to it.
type Reached<S> = (S, Vec<Action>);

fn check_root<D: Domain>(domain: &D, root: &D::State, time: Duration) -> Result<(), Violation> {
    let mut seen: FxHashMap<u64, (Signature, Vec<Action>)> = FxHashMap::default();
    let mut nodes = 0;
    let reached = explore(domain, root, Deadline::after(time / 3))?;
    let deadline = Deadline::after(time / 3);
    for (state, route) in reached {
        if nodes > MOST_NODES || (nodes > 0 && deadline.has_passed()) {
            break;
        }
        let tree = check_tree(domain, &state).map_err(|cause| locate(&cause, &route))?;
        nodes += tree.nodes;
        let signature = Signature::new(domain, &state, &tree);
        let key = domain.key(&state);
        let (first, other) = seen.entry(key).or_insert_with(|| (signature.clone(), route.clone()));
        require!(
            first.matches(&signature),
            "the states after actions {other:?} and {route:?} have equal keys but different \
             subtrees: {first:?} and {signature:?}"
        );
    }
    check_probes(domain, root, time / 3)
}

fn locate(Violation(cause): &Violation, route: &[Action]) -> Violation {
    Violation(format!("after actions {route:?}, {cause}"))
}

/// Checks the states on random paths, and those that two actions reach in either order. Gives the
/// first of them.
fn explore<D: Domain>(
    domain: &D,
    root: &D::State,
    deadline: Deadline,
) -> Result<Vec<Reached<D::State>>, Violation> {
    let mut rng = seeded(0);
    let mut reached = Vec::new();
    let mut visit = |state: &D::State, route: &[Action]| {
        if reached.len() < MOST_STATES {
            reached.push((state.clone(), route.to_vec()));
        }
        check_state(domain, state).map_err(|cause| locate(&cause, route))
    };
    visit(root, &[])?;
    for _ in 0..PATHS {
        let (mut state, mut route) = (root.clone(), Vec::new());
        while !domain.is_leaf(&state) && !deadline.has_passed() {
            require!(
                route.len() < LONGEST_PATH,
                "a path doesn't end within {LONGEST_PATH} actions"
            );
            let actions = domain.actions(&state);
            if let (true, Some([a, b])) = (route.is_empty(), actions.sample_array(&mut rng)) {
                for pair in [[a, b], [b, a]] {
                    for grandchild in grandchildren(domain, &state, pair, &mut rng) {
                        visit(&grandchild, &pair)?;
                    }
                }
            }
            let Some(&action) = actions.choose(&mut rng) else { break };
            route.push(action);
            let mut children = domain.children(&state, action, &mut rng);
            children.iter().try_for_each(|child| visit(child, &route))?;
            children.retain(|child| !domain.is_leaf(child));
            let Some(child) = children.choose(&mut rng) else { break };
            state = child.clone();
        }
    }
    Ok(reached)
}

fn grandchildren<D: Domain>(
    domain: &D,
    state: &D::State,
    [first, second]: [Action; 2],
    rng: &mut Rng,
) -> Vec<D::State> {
    let mut children = domain.children(state, first, rng);
    children.retain(|child| !domain.is_leaf(child) && domain.actions(child).contains(&second));
    children.iter().flat_map(|child| domain.children(child, second, rng)).collect()
}

/// The subsolver's whole tree, also beyond a solution.
#[derive(Default)]
struct Tree {
    cost: f64,
    nodes: usize,
    has_solution: bool,
    is_random: bool,
}

fn walk<D: Domain>(domain: &D, root: &D::State, seed: u64, flip: bool) -> Result<Tree, Violation> {
    let (mut tree, mut rng) = (Tree::default(), seeded(seed));
    let mut open = vec![root.clone()];
    while let Some(state) = open.pop() {
        tree.cost += domain.cost(&state);
        tree.nodes += 1;
        require!(
            tree.nodes <= LARGEST_TREE,
            "the subsolver's tree doesn't end within {LARGEST_TREE} nodes: if it is finite, give \
             smaller roots"
        );
        if domain.is_leaf(&state) {
            tree.has_solution |= domain.is_solution(&state);
            continue;
        }
        let mut children = domain.children(&state, default_action(domain, &state), &mut rng);
        if flip {
            children.reverse();
        }
        open.extend(children);
    }
    tree.is_random = rng != seeded(seed);
    Ok(tree)
}

/// Builds the tree of `state` in every way that should give the same cost.
fn check_tree<D: Domain>(domain: &D, state: &D::State) -> Result<Tree, Violation> {
    let tree = walk(domain, state, 0, false)?;
    if tree.is_random || domain.is_leaf(state) {
        return Ok(tree);
    }
    let (cost, flipped) = (tree.cost, walk(domain, state, 0, true)?.cost);
    require!(
        is_close(cost, flipped),
        "a subtree depends on its siblings or on earlier work: the tree costs {cost}, but \
         {flipped} with the children in reverse order"
    );
    let own = domain.subsolver().filter(|own| !own.is_opaque());
    let limit = Limit::default().with_max_cost(100.0 * cost);
    match own.and_then(|own| own.solve(state, &limit)) {
        None => {}
        Some(Err(Error::Solution)) => {
            require!(
                tree.has_solution,
                "`solve` finds a solution, but the tree of `choose` has none"
            );
        }
        Some(Err(error)) => return Err(Violation(format!("`solve` fails: {error}"))),
        Some(Ok(solved)) => {
            require!(!tree.has_solution, "`solve` misses a solution in the tree of `choose`");
            require!(
                is_close(solved, cost),
                "`solve` gives {solved}, but the tree of `choose` costs {cost}: does `solve` carry \
                 something from a subtree to its siblings? If it must, call it opaque"
            );
        }
    }
    Ok(tree)
}

/// What states with equal keys must share.
#[derive(Clone, Debug)]
struct Signature {
    cost: f64,
    actions: Vec<Action>,
    tree_cost: Option<f64>,
    has_solution: bool,
}

impl Signature {
    fn new<D: Domain>(domain: &D, state: &D::State, tree: &Tree) -> Self {
        let mut actions = if domain.is_leaf(state) { Vec::new() } else { domain.actions(state) };
        actions.sort_unstable();
        Self {
            cost: domain.cost(state),
            actions,
            tree_cost: (!tree.is_random).then_some(tree.cost),
            has_solution: !tree.is_random && tree.has_solution,
        }
    }

    fn matches(&self, other: &Self) -> bool {
        is_close(self.cost, other.cost)
            && (&self.actions, self.has_solution) == (&other.actions, other.has_solution)
            && is_close(self.tree_cost.unwrap_or(-1.0), other.tree_cost.unwrap_or(-1.0))
    }
}
