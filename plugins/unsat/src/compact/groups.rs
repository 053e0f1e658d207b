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
    let words = (2 * variables).div_ceil(64);
    let mut exclusions = Exclusions { words, bits: vec![0; 2 * variables * words] };
    for &[a, b] in &clauses.binaries {
        exclusions.set(a ^ 1, b ^ 1, true);
    }
    for [a, b] in std::mem::take(&mut clauses.binaries) {
        if !exclusions.contains(a ^ 1, b ^ 1) {
            continue;
        }
        let members = exclusions.clique(a ^ 1, b ^ 1);
        for (index, &member) in members.iter().enumerate() {
            members[..index].iter().for_each(|&other| exclusions.set(member, other, false));
        }
        if members.len() == 2 {
            clauses.binaries.push([a, b]);
        } else {
            clauses.groups.push(&members);
        }
    }
}
