//! Puts binary clauses in the order of their implication chains.
//!
//! A pass over the clauses follows a chain only as far as its links come in order. In a random
//! order that is one link a pass, and in this one a sweep each way is enough.

use super::Local;

/// Sorts `binaries` by a depth-first walk over their variables.
pub(super) fn align(binaries: &mut [[Local; 2]], variables: usize) {
    let mut neighbours = vec![Vec::new(); variables];
    for clause in binaries.iter() {
        let [a, b] = clause.map(|literal| usize::from(literal / 2));
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let mut places = vec![None; variables];
    let mut open: Vec<usize> = (0..variables).rev().collect();
    let mut visited: Local = 0;
    while let Some(variable) = open.pop() {
        if places[variable].is_none() {
            places[variable] = Some(visited);
            visited += 1;
            open.extend(&neighbours[variable]);
        }
    }
    binaries
        .sort_by_cached_key(|&[a, b]| places[usize::from(a / 2)].max(places[usize::from(b / 2)]));
}

#[test]
fn a_shuffled_chain_comes_out_in_order() {
    let link = |variable: Local| [2 * variable, 2 * variable + 3];
    let mut binaries = [3, 0, 4, 2, 1].map(link);
    align(&mut binaries, 6);
    assert_eq!(binaries, [0, 1, 2, 3, 4].map(link));
}
