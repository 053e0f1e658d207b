//! Betweenness centrality: variables on many shortest paths are the ones that split a formula.

use mcfs_cnf::{Lit, Propagator};

/// Paths start from this many evenly spaced variables.
const SOURCES: usize = 8;
/// Path counts grow exponentially with distance, and must stay finite.
const MAX_PATHS: f64 = 1e200;

#[derive(Clone, Copy)]
struct Visit {
    distance: u32,
    /// The number of shortest paths from the source.
    paths: f64,
    /// How many of the shortest paths to other variables come through here.
    load: f64,
}

/// For each variable, about the share of shortest paths through it, from 0 to 1. This is Brandes's
/// algorithm on the graph that joins clauses to their variables.
pub(crate) fn betweenness(propagator: &Propagator) -> Vec<f32> {
    let formula = propagator.formula();
    let variables = formula.variables() as usize;
    let sources = SOURCES.min(variables);
    let unseen = Visit { distance: u32::MAX, paths: 0.0, load: 0.0 };
    let mut visits = vec![unseen; variables + formula.clause_count()];
    let mut queue = Vec::with_capacity(visits.len());
    let mut steps = Vec::with_capacity(formula.literal_count());
    let mut shares = vec![0.0; variables];
    for source in (0..sources).map(|index| (2 * index + 1) * variables / (2 * sources)) {
        visits[source] = Visit { distance: 0, paths: 1.0, load: 0.0 };
        queue.push(source);
        let mut done = 0;
        while let Some(&from) = queue.get(done) {
            done += 1;
            let Visit { distance, paths, .. } = visits[from];
            for_each_neighbour(propagator, from, |to| {
                let visit = &mut visits[to];
                if visit.distance == u32::MAX {
                    visit.distance = distance + 1;
                    queue.push(to);
                }
                if visit.distance == distance + 1 {
                    visit.paths = (visit.paths + paths).min(MAX_PATHS);
                    steps.push((from, to));
                }
            });
        }
        for (from, to) in steps.drain(..).rev() {
            let beyond = visits[to].load + f64::from(to < variables);
            visits[from].load += visits[from].paths / visits[to].paths * beyond;
        }
        for node in queue.drain(..) {
            if node < variables && node != source {
                shares[node] += (visits[node].load / (sources * variables) as f64).min(1.0) as f32;
            }
            visits[node] = unseen;
        }
    }
    shares
}

/// The graph's nodes are the variables, then the clauses.
#[inline(always)]
fn for_each_neighbour(propagator: &Propagator, node: usize, mut visit: impl FnMut(usize)) {
    let variables = propagator.formula().variables() as usize;
    if let Some(clause) = node.checked_sub(variables) {
        for lit in propagator.formula().clause(clause) {
            visit(lit.variable() as usize);
        }
    } else {
        for negative in [false, true] {
            for &clause in propagator.occurrences(Lit::new(node as u32, negative)) {
                visit(variables + clause as usize);
            }
        }
    }
}
