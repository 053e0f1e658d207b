//! Puts binary clauses in the order of their implication chains.
//!
//! A pass over the clauses follows a chain only as far as its links come in order. In a random
//! order that is one link a pass, and in this one a sweep each way is enough.

use super::Local;

/// Sorts `binaries` by a depth-first walk over their variables.
pub(super) fn align(binaries: &mut [[Local; 2]], variables: usize) {
    let ends = |clause: [Local; 2]| clause.map(|literal| usize::from(literal / 2));
    let links = binaries.iter().flat_map(|&clause| {
        let [a, b] = ends(clause);
        [(a, b), (b, a)]
    });
    let (neighbours, starts) = bucket_sort(links, variables);
    let mut places = vec![None; variables];
    let mut open: Vec<usize> = (0..variables).rev().collect();
    let mut visited = 0;
    while let Some(variable) = open.pop() {
        if places[variable].is_none() {
            places[variable] = Some(visited);
            visited += 1;
            open.extend(&neighbours[starts[variable]..starts[variable + 1]]);
        }
    }
    let keyed = binaries.iter().map(|&clause| {
        let [a, b] = ends(clause);
        (places[a].max(places[b]).unwrap_or(0), clause)
    });
    let (sorted, _) = bucket_sort(keyed, variables);
    binaries.copy_from_slice(&sorted);
}

/// A stable sort by keys below `buckets`. Gives the values, and where each key's begin.
fn bucket_sort<T: Copy + Default>(
    items: impl Iterator<Item = (usize, T)> + Clone,
    buckets: usize,
) -> (Vec<T>, Vec<usize>) {
    let mut starts = vec![0; buckets + 2];
    items.clone().for_each(|(key, _)| starts[key + 2] += 1);
    (2..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
    let mut sorted = vec![T::default(); starts[buckets + 1]];
    items.for_each(|(key, value)| {
        sorted[starts[key + 1]] = value;
        starts[key + 1] += 1;
    });
    (sorted, starts)
}

#[test]
fn a_shuffled_chain_comes_out_in_order() {
    let link = |variable: Local| [2 * variable, 2 * variable + 3];
    let mut binaries = [3, 0, 4, 2, 1].map(link);
    align(&mut binaries, 6);
    assert_eq!(binaries, [0, 1, 2, 3, 4].map(link));
}
