//! Finds at-most-one groups among the binary clauses.
//!
//! A group of k literals propagates in 2k steps, where its clauses take k(k-1).

use super::Local;
use super::clauses::Clauses;

/// Which literals exclude one another, as one bit set a literal.
struct Exclusions {
    words: usize,
    bits: Vec<u64>,
    /// For each literal, the words of its set that have ever held a bit, modulo 64. Most sets are nearly empty.
    used: Vec<u64>,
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
            self.used[usize::from(row)] |= 1 << (column / 64 % 64);
        }
    }

    /// Greedily grows a clique from the edge between `a` and `b`, by the lowest literal that fits.
    fn clique(&self, a: Local, b: Local, members: &mut Vec<Local>) {
        members.clear();
        members.extend([a, b]);
        let shared = self.used[usize::from(a)] & self.used[usize::from(b)];
        for first in (0..self.words).step_by(64) {
            let mut words = shared;
            while let Some(word) = Some(first + words.trailing_zeros() as usize)
                .filter(|&word| words != 0 && word < self.words)
            {
                words &= words - 1;
                let mut common = members.iter().fold(!0, |all, &own| all & self.row(own)[word]);
                while common != 0 {
                    let next = (64 * word) as Local + common.trailing_zeros() as Local;
                    members.push(next);
                    common &= self.row(next)[word];
                }
            }
        }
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
    let mut exclusions =
        Exclusions { words, bits: vec![0; literals.len() * words], used: vec![0; literals.len()] };
    let mut members = Vec::new();
    for [a, b] in clauses.binaries.iter().copied().map(pair) {
        exclusions.set(a, b, true);
    }
    for clause in std::mem::take(&mut clauses.binaries) {
        let [a, b] = pair(clause);
        if !exclusions.contains(a, b) {
            continue;
        }
        exclusions.clique(a, b, &mut members);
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
