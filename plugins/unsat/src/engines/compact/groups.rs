//! Finds at-most-one groups among the binary clauses.
//!
//! A group of k literals propagates in 2k steps, where its clauses take k(k-1).

use super::Local;
use super::clauses::Clauses;

/// Which literals exclude one another, as one bit set a literal.
struct Exclusions {
    words: usize,
    bits: Vec<u64>,
}

impl Exclusions {
    fn row(&self, literal: Local) -> &[u64] {
        &self.bits[usize::from(literal) * self.words..][..self.words]
    }

    fn contains(&self, a: Local, b: Local) -> bool {
        self.row(a)[usize::from(b / 64)] >> (b % 64) & 1 == 1
    }

    fn set(&mut self, a: Local, b: Local, excluded: bool) {
        for (row, column) in [(a, b), (b, a)] {
            let word = &mut self.bits[usize::from(row) * self.words + usize::from(column / 64)];
            *word = *word & !(1 << (column % 64)) | u64::from(excluded) << (column % 64);
        }
    }

    /// Greedily grows a clique from the edge between `a` and `b`.
    fn clique(&self, a: Local, b: Local) -> Vec<Local> {
        let mut members = vec![a, b];
        let mut common: Vec<u64> =
            self.row(a).iter().zip(self.row(b)).map(|(x, y)| x & y).collect();
        while let Some(word) = common.iter().position(|&word| word != 0) {
            let next = (64 * word) as Local + common[word].trailing_zeros() as Local;
            members.push(next);
            common.iter_mut().zip(self.row(next)).for_each(|(kept, row)| *kept &= row);
        }
        members
    }
}

/// Moves binary clauses into groups that share none, and drops repeated ones.
pub(super) fn gather(clauses: &mut Clauses, variables: usize) {
    if clauses.binaries.is_empty() {
        return;
    }
    // The sets take quadratic room, so they number only the literals that exclude any.
    let mut places = vec![None; 2 * variables];
    for &literal in clauses.binaries.as_flattened() {
        places[usize::from(literal ^ 1)] = Some(0);
    }
    let mut literals = Vec::new();
    for (literal, place) in (0..).zip(&mut places).filter(|(_, place)| place.is_some()) {
        *place = Some(literals.len() as Local);
        literals.push(literal);
    }
    let pair = |clause: [Local; 2]| clause.map(|own| places[usize::from(own ^ 1)].unwrap_or(0));
    let words = literals.len().div_ceil(64);
    let mut exclusions = Exclusions { words, bits: vec![0; literals.len() * words] };
    for [a, b] in clauses.binaries.iter().copied().map(pair) {
        exclusions.set(a, b, true);
    }
    for clause in std::mem::take(&mut clauses.binaries) {
        let [a, b] = pair(clause);
        if !exclusions.contains(a, b) {
            continue;
        }
        let mut members = exclusions.clique(a, b);
        for (index, &member) in members.iter().enumerate() {
            members[..index].iter().for_each(|&other| exclusions.set(member, other, false));
        }
        if members.len() == 2 {
            clauses.binaries.push(clause);
        } else {
            for member in &mut members {
                *member = literals[usize::from(*member)];
            }
            clauses.groups.push(&members);
        }
    }
}
