//! A branching order from a tree decomposition, computed once for an instance.
//!
//! Assigning the variables of a bag splits the formula. Working outwards from a central bag does
//! so evenly, and a fixed order makes the same components recur, which feeds the cache.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use mcfs_cnf::Formula;
use mcfs_core::rand::RngExt;
use mcfs_core::{Error, Limit, seeded};

use crate::separator::Dissection;

/// After about this many steps, the variables that are left share one bag.
const EFFORT: usize = 30_000_000;
/// A decomposition whose largest bag fits this often in the formula is a good guide to branching.
pub(crate) const THIN: f32 = 3.0;
/// The search for a better one takes so many steps for each assignment of a bag, which is about a tenth of the count.
const STEPS_AN_ASSIGNMENT: f64 = 100.0;
/// A count that needs this many assignments takes minutes. Above that, their number no longer predicts its time, so only
/// an order with fewer takes the place of least degree's.
const WITHIN_REACH: f64 = 1e8;
/// A longer clause joins its variables in a path, since a clique would be quadratic.
const MAX_CLIQUE: usize = 32;

/// For each variable, from 0 to 1, how near the centre of the decomposition it is.
pub(crate) fn priorities(formula: &Formula, limit: &Limit) -> Result<Vec<f32>, Error> {
    let Some(graph) = neighbours(formula) else {
        return Ok(vec![0.0; formula.variables() as usize]);
    };
    let Elimination { order, bags, .. } = Elimination::by_degree(graph, limit)?;
    Ok(scaled(&depths(&bags, &order)))
}

fn scaled(depths: &[u32]) -> Vec<f32> {
    let levels = depths.iter().max().map_or(1.0, |&deepest| deepest as f32 + 1.0);
    depths.iter().map(|&depth| 1.0 - depth as f32 / levels).collect()
}

pub(crate) struct Order {
    pub priorities: Vec<f32>,
    /// The variables that occur, over the size of the largest bag.
    pub thinness: f32,
    pub steps: usize,
}

/// As [`priorities`], but a long and thin decomposition is halved again and again. Working along it
/// from the centre would take quadratic time.
pub(crate) fn order(formula: &Formula, limit: &Limit) -> Result<Order, Error> {
    let Some(graph) = neighbours(formula) else {
        let priorities = vec![0.0; formula.variables() as usize];
        return Ok(Order { priorities, thinness: 1.0, steps: 0 });
    };
    let used = graph.iter().filter(|bag| !bag.is_empty()).count();
    let elimination = Elimination::narrowest(&graph, used, limit)?;
    let width = elimination.width();
    let Elimination { order, bags, steps } = elimination;
    // Each cut may multiply the nodes by the assignments of a bag.
    let is_long = (used / 64).checked_shr(width as u32).is_some_and(|pieces| pieces > 1);
    let depths = if is_long { halvings(&bags, &order) } else { depths(&bags, &order) };
    let steps = steps + 16 * formula.literal_count();
    Ok(Order { priorities: scaled(&depths), thinness: used as f32 / width as f32, steps })
}

/// The assignments of all bags of a quick decomposition, which bound the nodes of a count that follows it. `None` if
/// they are more than `most`, which is soon known.
pub(crate) fn assignments(
    formula: &Formula,
    most: f64,
    limit: &Limit,
) -> Result<Option<f64>, Error> {
    let Some(graph) = neighbours(formula) else { return Ok(None) };
    let stages = vec![0; graph.len()];
    let assignments = Elimination::by_stages(graph, &stages, most, limit)?.assignments();
    Ok((assignments <= most).then_some(assignments))
}

/// The variables in the order of their elimination, each with the rest of its bag, and the steps that it took.
struct Elimination {
    order: Vec<u32>,
    bags: Vec<Vec<u32>>,
    steps: usize,
}

impl Elimination {
    /// Once the bags have more than `most` assignments, the variables that are left share one bag.
    fn by_stages(
        mut graph: Vec<Vec<u32>>,
        stages: &[u32],
        most: f64,
        limit: &Limit,
    ) -> Result<Self, Error> {
        let (order, steps) = eliminate(&mut graph, stages, most, limit)?;
        Ok(Self { order, bags: graph, steps })
    }

    fn by_degree(graph: Vec<Vec<u32>>, limit: &Limit) -> Result<Self, Error> {
        let stages = vec![0; graph.len()];
        Self::by_stages(graph, &stages, f64::INFINITY, limit)
    }

    /// The best that is found for a `graph` in which so many variables are `used`.
    ///
    /// Least degree alone is quick, but on a mesh its bags are far larger than they need be, and each variable more
    /// may double the count's work. So where that work looks large, a share of it goes to trying separators.
    fn narrowest(graph: &[Vec<u32>], used: usize, limit: &Limit) -> Result<Self, Error> {
        let mut best = Self::by_degree(graph.to_vec(), limit)?;
        if (used as f32) < THIN * best.width() as f32 {
            return Ok(best);
        }
        let (mut rng, mut steps) = (seeded(0), best.steps);
        let while_out_of_reach = steps + EFFORT / 8;
        let most_steps = |assignments: f64| match assignments {
            ..=WITHIN_REACH => (2 * EFFORT).min((STEPS_AN_ASSIGNMENT * assignments) as usize),
            _ => while_out_of_reach,
        };
        while steps < most_steps(best.assignments()) {
            let widest =
                (0..).zip(&best.bags).max_by_key(|(_, bag)| bag.len()).map_or(0, |own| own.0);
            let dissection = Dissection::of(graph, widest, rng.random_range(1..=4), &mut rng);
            let to_beat = best.assignments().min(WITHIN_REACH);
            let other = Self::by_stages(graph.to_vec(), &dissection.stages, to_beat, limit)?;
            // A copy of a list costs as much as a hundred steps.
            steps += dissection.steps + other.steps + 100 * graph.len();
            if other.assignments() < to_beat {
                best = other;
            }
        }
        Ok(Self { steps, ..best })
    }

    /// The size of its largest bag.
    fn width(&self) -> usize {
        1 + self.bags.iter().map(Vec::len).max().unwrap_or(0)
    }

    fn assignments(&self) -> f64 {
        self.bags.iter().map(|bag| (bag.len() as f64).exp2()).sum()
    }
}

/// Each bag's neighbours in the tree, and the size of its subtree.
fn tree(bags: &[Vec<u32>], order: &[u32]) -> (Vec<Vec<u32>>, Vec<usize>) {
    let mut turns = vec![0; bags.len()];
    for (turn, &variable) in order.iter().enumerate() {
        turns[variable as usize] = turn;
    }
    let (mut tree, mut sizes) = (vec![Vec::new(); bags.len()], vec![1; bags.len()]);
    for &bag in order {
        if let Some(&parent) = bags[bag as usize].iter().min_by_key(|&&next| turns[next as usize]) {
            sizes[parent as usize] += sizes[bag as usize];
            tree[parent as usize].push(bag);
            tree[bag as usize].push(parent);
        }
    }
    (tree, sizes)
}

/// How many cuts at the centre of a piece come before the first bag with each variable.
fn halvings(bags: &[Vec<u32>], order: &[u32]) -> Vec<u32> {
    let (tree, mut sizes) = tree(bags, order);
    let (mut is_cut, mut depths) = (vec![false; bags.len()], vec![u32::MAX; bags.len()]);
    let mut pieces: Vec<(usize, u32)> = (0..bags.len()).map(|bag| (bag, 0)).collect();
    while let Some((start, depth)) = pieces.pop() {
        // Each bag of the piece, after the one that leads to it.
        let (mut piece, mut done) = (Vec::from_iter((!is_cut[start]).then_some((start, start))), 0);
        while let Some(&(bag, parent)) = piece.get(done) {
            let next = tree[bag].iter().map(|&next| next as usize);
            piece.extend(
                next.filter(|&next| next != parent && !is_cut[next]).map(|next| (next, bag)),
            );
            (sizes[bag], done) = (1, done + 1);
        }
        let is_centre = |&&(bag, parent): &&(usize, usize)| {
            sizes[parent] += if parent == bag { 0 } else { sizes[bag] };
            2 * sizes[bag] >= piece.len()
        };
        let Some(&(centre, _)) = piece.iter().rev().find(is_centre) else { continue };
        is_cut[centre] = true;
        for variable in bags[centre].iter().map(|&own| own as usize).chain([centre]) {
            depths[variable] = depths[variable].min(depth);
        }
        pieces.extend(tree[centre].iter().map(|&next| (next as usize, depth + 1)));
    }
    depths
}

/// The variables that share a clause with each, in ascending order. `None` if they are too many.
fn neighbours(formula: &Formula) -> Option<Vec<Vec<u32>>> {
    let reach = |length: usize| if length > MAX_CLIQUE { 1 } else { length };
    let steps: usize = formula.clauses().map(|clause| clause.len() * reach(clause.len())).sum();
    if steps > EFFORT / 8 {
        return None;
    }
    let mut graph = vec![Vec::new(); formula.variables() as usize];
    for clause in formula.clauses() {
        for (at, one) in clause.iter().enumerate() {
            for other in clause[at + 1..].iter().take(reach(clause.len())) {
                graph[one.variable() as usize].push(other.variable());
                graph[other.variable() as usize].push(one.variable());
            }
        }
    }
    for list in &mut graph {
        list.sort_unstable();
        list.dedup();
    }
    Some(graph)
}

/// Removes a variable of the lowest stage and then least degree, and joins its neighbours, again and again. Returns the
/// order and the steps, and leaves each variable with the neighbours that it had at its turn: the rest of its bag.
fn eliminate(
    graph: &mut [Vec<u32>],
    stages: &[u32],
    most_assignments: f64,
    limit: &Limit,
) -> Result<(Vec<u32>, usize), Error> {
    let ranked =
        |variable: u32, degree: usize| Reverse((stages[variable as usize], degree, variable));
    let mut queue: BinaryHeap<_> =
        (0..).zip(&*graph).map(|(variable, list)| ranked(variable, list.len())).collect();
    let (mut is_gone, mut marks) = (vec![false; graph.len()], vec![0; graph.len()]);
    let (mut order, mut steps, mut assignments) = (Vec::new(), 0, 0.0);
    while steps < EFFORT
        && assignments <= most_assignments
        && let Some(Reverse((_, degree, variable))) = queue.pop()
    {
        if is_gone[variable as usize] || degree != graph[variable as usize].len() {
            continue;
        }
        limit.check()?;
        is_gone[variable as usize] = true;
        order.push(variable);
        let mut bag = std::mem::take(&mut graph[variable as usize]);
        bag.sort_unstable();
        assignments += (bag.len() as f64).exp2();
        for &member in &bag {
            let list = &mut graph[member as usize];
            steps += list.len() + bag.len();
            if let Some(place) = list.iter().position(|&other| other == variable) {
                list.swap_remove(place);
            }
            // The steps differ from turn to turn, so older marks don't count.
            list.iter().chain([&member]).for_each(|&other| marks[other as usize] = steps);
            list.extend(bag.iter().filter(|&&other| marks[other as usize] != steps));
            queue.push(ranked(member, list.len()));
        }
        graph[variable as usize] = bag;
    }
    let rest: Vec<u32> = (0..graph.len() as u32).filter(|&left| !is_gone[left as usize]).collect();
    for (at, &variable) in rest.iter().enumerate() {
        let reach = if at == 0 { rest.len() } else { 1 };
        graph[variable as usize] = rest[at + 1..].iter().copied().take(reach).collect();
    }
    order.extend(rest);
    Ok((order, steps))
}

/// How many bags with new variables lie between the central bag and each variable's first.
fn depths(bags: &[Vec<u32>], order: &[u32]) -> Vec<u32> {
    let (tree, sizes) = tree(bags, order);
    let largest = sizes.iter().max().copied().unwrap_or(0);
    let centre = order.iter().find(|&&bag| 2 * sizes[bag as usize] >= largest);

    // The other connected parts are smaller, and start at their roots.
    let mut open: Vec<_> = order.iter().chain(centre).map(|&bag| (bag, 0)).collect();
    let mut is_visited = vec![false; bags.len()];
    let mut depths = vec![u32::MAX; bags.len()];
    while let Some((bag, depth)) = open.pop() {
        if std::mem::replace(&mut is_visited[bag as usize], true) {
            continue;
        }
        let mut below = depth;
        for &variable in bags[bag as usize].iter().chain([&bag]) {
            if depths[variable as usize] == u32::MAX {
                depths[variable as usize] = depth;
                below = depth + 1;
            }
        }
        open.extend(tree[bag as usize].iter().map(|&next| (next, below)));
    }
    depths
}

#[cfg(test)]
mod tests {
    use mcfs_cnf::Lit;

    use super::*;

    #[test]
    fn a_chain_is_entered_in_the_middle() {
        let mut chain = Formula::new(0);
        (0..100).for_each(|at| chain.push(&[Lit::new(at, false), Lit::new(at + 1, false)]));
        let priorities = priorities(&chain, &Limit::default()).unwrap();
        assert!(priorities[..=50].is_sorted() && priorities[51..].iter().rev().is_sorted());
        assert!(priorities[50] > 0.95 && priorities[0] < 0.05 && priorities[100] < 0.05);
    }
}
