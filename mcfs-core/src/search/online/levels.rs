//! The way down from the root, one level at a time, for as long as the search pays.

use rayon::prelude::*;

use super::halving::{FEWEST_SIMULATIONS, Halving, RaceResult};
use super::shared::Shared;
use super::top::TreeTop;
use crate::search::forest::Place;
use crate::search::guide::ProbeScale;
use crate::search::guided_probe::{PLAIN_REACH, PLAIN_WIDTH};
use crate::search::simulator::Simulator;
use crate::{Action, Cursor, Domain, Error, Work, default_action, derive_seed};

/// The share of what has been saved that goes into saving more.
const REINVESTED: f64 = 0.25;
/// The search ends after this many levels in a row that saved less than they cost.
const PATIENCE: u32 = 2;
/// The share of the root's budget that may go into fitting the value function, and the widest probe for it.
const FITTING: f64 = 0.1;
const WIDEST_FIT: usize = 256;
/// Keeps sums of sizes finite.
const LARGEST_TREE: f64 = 1e100;
/// A probe of width w tends to underestimate, so the fit budgets for a tree 1 + this / w times as large.
const UNDERESTIMATE: f64 = 32.0;

/// A node that waits for its search.
struct Node<S> {
    place: Place<S>,
    cursor: Cursor,
    /// About the cost of its tree.
    size: f64,
    /// What a simulation took at its parent.
    price: f64,
    /// The keys and actions of the nodes above it.
    above: Vec<(u64, Action)>,
}

/// What became of a node.
struct Searched<S> {
    finish: RaceResult,
    /// The node's key and action, after those above it.
    path: Vec<(u64, Action)>,
    /// By how much it has made the tree's cost fall.
    saved: f64,
    children: Vec<Node<S>>,
}

/// What the probes that fit the value function say of the whole tree.
struct Tree {
    size: f64,
    /// What a unit of their width took.
    width_price: f64,
}

pub(super) fn search<D: Domain>(
    mut shared: Shared<D>,
    root: &D::State,
    share: f64,
) -> Result<TreeTop, Error> {
    let (mut top, mut solve_work) = (TreeTop::default(), f64::INFINITY);
    let searched = fit(&mut shared, root, share).and_then(|tree| {
        solve_work = shared.budget.solve_work.map_or(tree.size, Work::as_micros);
        descend(&shared, root, &tree, share * solve_work / tree.size, &mut top)
    });
    match searched {
        // The solver will come across one too, and there is no telling how soon.
        Ok(()) | Err(Error::Solution) => {}
        Err(error) => return Err(error),
    }
    top.report.work = Work::micros(shared.spent());
    top.report.share = (shared.spent() / solve_work).min(f64::MAX);
    Ok(top)
}

/// Gives the shared its value function.
fn fit<D: Domain>(shared: &mut Shared<D>, root: &D::State, share: f64) -> Result<Tree, Error> {
    let limits = shared.budget;
    let mut simulator = shared.simulator(0, ProbeScale::PLAIN, &shared.limit);
    let (mut widths, mut last_width, mut width_price) = (0, 0, 0.0);
    let (_, size) = simulator.fit_guide(root, |simulator, width, next_width, size| {
        (widths, last_width) = (widths + width, width);
        width_price = shared.price(simulator) / widths as f64;
        let generous = size * (1.0 + UNDERESTIMATE / width as f64);
        let budget = share * limits.solve_work.map_or(generous, Work::as_micros);
        let price = width_price * (widths + next_width) as f64;
        next_width <= WIDEST_FIT && price <= FITTING * budget.min(limits.most_work.as_micros())
    })?;
    if simulator.evaluator.is_some() && last_width < widths {
        simulator.try_network(root)?;
    }
    shared.charge(shared.price(&simulator))?;
    shared.guide = simulator.guide;
    Ok(Tree { size: size.clamp(f64::MIN_POSITIVE, LARGEST_TREE), width_price })
}

/// Searches level after level, each for at most `share` of what its nodes' trees cost.
fn descend<D: Domain>(
    shared: &Shared<D>,
    root: &D::State,
    tree: &Tree,
    share: f64,
    top: &mut TreeTop,
) -> Result<(), Error> {
    let (place, cursor) = (Place::root(root.clone()), Cursor::ROOT);
    let mut level = vec![Node { place, cursor, size: tree.size, price: 0.0, above: Vec::new() }];
    // The solve's work for each unit of the tree's cost.
    let work_a_cost = shared.budget.solve_work.map_or(1.0, |work| work.as_micros() / tree.size);
    let (mut total_budget, mut left, mut failures) = (share * tree.size, tree.size, 0);
    while failures < PATIENCE && !level.is_empty() {
        let (start, size) = (shared.spent(), level.iter().map(|node| node.size).sum::<f64>());
        let wanted = (share * size).min(total_budget - start);
        let allowed = wanted.min(shared.budget.most_work.as_micros() - start);
        top.report.is_cut_short |= allowed < wanted;
        level.retain(|node| allowed * node.size / size > FEWEST_SIMULATIONS * node.price);
        let search = |node: Node<D::State>| {
            let budget = allowed * node.size / size;
            search_node(shared, node, budget, tree.width_price)
        };
        let results: Vec<_> = level.into_par_iter().with_max_len(1).map(search).collect();
        let (mut saved, earlier) = (0.0, top.report.searched);
        level = Vec::new();
        for searched in results {
            let searched = searched?;
            top.report.searched += u64::from(searched.finish.was_run);
            if searched.finish.winner.is_some() {
                top.report.changed += 1;
                for (key, action) in searched.path {
                    top.actions.entry(key).or_insert(action);
                }
            }
            left -= searched.saved;
            saved += work_a_cost * searched.saved;
            level.extend(searched.children);
        }
        top.report.gain = tree.size / left.max(f64::EPSILON * tree.size);
        total_budget += REINVESTED * saved;
        if top.report.searched > earlier {
            failures = if saved > shared.spent() - start { 0 } else { failures + 1 };
        }
    }
    Ok(())
}

fn search_node<D: Domain>(
    shared: &Shared<D>,
    Node { place, cursor, size, above: mut path, .. }: Node<D::State>,
    budget: f64,
    width_price: f64,
) -> Result<Searched<D::State>, Error> {
    let (domain, state) = (shared.domain, &place.state);
    let decide =
        |depth| shared.brancher.map_or(Ok(None), |brancher| brancher.decide(domain, state, depth));
    let (decided, below) = cursor.advance(decide, |scores| scores.choose(domain, state))?;
    // A rule may know nothing of a domain that has narrowed its actions.
    let decided = decided.filter(|action| domain.actions(state).contains(action));
    let incumbent = decided.unwrap_or_else(|| default_action(domain, state));
    let finish = Halving { shared, place: &place, size, incumbent, budget, width_price }.run()?;
    let (action, gain) = finish.winner.unwrap_or((incumbent, 1.0));
    path.push((domain.key(state), action));

    let mut children = Vec::new();
    if budget >= FEWEST_SIMULATIONS * finish.price {
        let mut simulator =
            shared.simulator(derive_seed(place.route, u64::MAX), ProbeScale::PLAIN, &shared.limit);
        for (index, (state, share)) in
            shares_of_children(&mut simulator, state, action)?.into_iter().enumerate()
        {
            let (place, size) = (place.child(action, index, state), share * size / gain);
            children.push(Node {
                place,
                cursor: below.clone(),
                size,
                price: finish.price,
                above: path.clone(),
            });
        }
        shared.charge(shared.price(&simulator))?;
    }
    Ok(Searched { finish, path, saved: size - size / gain, children })
}

/// The open children, each with its share of their cost.
fn shares_of_children<D: Domain>(
    simulator: &mut Simulator<D>,
    state: &D::State,
    action: Action,
) -> Result<Vec<(D::State, f64)>, Error> {
    simulator.search_root = Some(state.clone());
    let children = simulator.split(state, action)?.open;
    let sizes =
        children.iter().map(|child| simulator.guided_probe(child, PLAIN_WIDTH, PLAIN_REACH));
    let sizes = sizes.collect::<Result<Vec<_>, _>>()?;
    let total = sizes.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    Ok(children.into_iter().zip(sizes).map(|(child, size)| (child, size / total)).collect())
}
