//! A node of the search, and what can be read off it.

use std::hash::{Hash, Hasher};

use mcfs_cnf::{Formula, Lit};
use mcfs_core::derive_seed;

use super::clauses::Clauses;
use super::effort::Effort;
use super::{Local, chains, groups};
use crate::engines::trace::Status;

/// Flags a literal that is true at the node.
pub(super) const FORCED: u8 = 1;
/// Flags a literal that is true in the positive and in the negative child of the node's branch.
pub(super) const IMPLIED: [u8; 2] = [2, 4];

/// A formula after propagation and look-ahead. What the look-ahead forced is still in its clauses,
/// and leaves them in the children.
#[derive(Clone, Debug, Default)]
pub(crate) struct Node {
    pub(super) clauses: Clauses,
    /// Each variable's number in the input, in ascending order.
    pub(super) names: Vec<u32>,
    pub(super) weights: Vec<f32>,
    pub(super) flags: Vec<u8>,
    pub(super) effort: Effort,
    /// How many passes over the clauses the probing took.
    pub(super) passes: u32,
    /// And how many lanes it had.
    pub(super) lanes: u32,
    /// The work of the looks that forced all their candidates, and so led to this one.
    pub(super) earlier_work: f32,
    pub status: Status,
}

impl Node {
    /// Clauses that [fit](super::fits) and have two or more distinct variables each, all of which are
    /// among the sorted `names`.
    pub fn input(formula: &Formula, names: Vec<u32>) -> Self {
        let mut input = Self { names, ..Self::default() };
        let mut positives: Vec<Local> = vec![0; formula.variables() as usize];
        for (literal, &name) in (0..).step_by(2).zip(&input.names) {
            if let Some(entry) = positives.get_mut(name as usize) {
                *entry = literal;
            }
        }
        let local = |literal: &Lit| {
            positives[literal.variable() as usize] + Local::from(literal.is_negative())
        };
        let mut clause = Vec::new();
        for literals in formula.clauses() {
            clause.clear();
            clause.extend(literals.iter().map(local));
            input.clauses.push(&clause);
        }
        let variables = input.names.len();
        groups::gather(&mut input.clauses, variables);
        chains::align(&mut input.clauses.binaries, variables);
        input.effort.span = formula.variables().max(1);
        input
    }

    /// The sizes of the at-most-one groups.
    pub fn groups(&self) -> impl Iterator<Item = usize> {
        self.clauses.groups.iter().map(<[_]>::len)
    }

    pub(super) fn global(&self, literal: Local) -> Lit {
        Lit::new(self.names[usize::from(literal / 2)], literal % 2 == 1)
    }

    #[inline(always)]
    pub(super) fn is_late(&self) -> bool {
        self.effort.weighs_late && self.names.len() <= self.effort.probed
    }

    pub(super) fn is_forced(&self, literal: Local) -> bool {
        self.flags[usize::from(literal)] & FORCED != 0
    }

    pub(super) fn is_free(&self, literal: Local) -> bool {
        !self.is_forced(literal) && !self.is_forced(literal ^ 1)
    }

    /// The positive literals of the free variables.
    pub(super) fn free(&self) -> impl Iterator<Item = Local> {
        (0..self.flags.len() as Local).step_by(2).filter(|&literal| self.is_free(literal))
    }

    /// The free variables, in ascending order.
    pub fn variables(&self) -> Vec<u32> {
        self.free().map(|literal| self.global(literal).variable()).collect()
    }

    pub fn free_count(&self) -> usize {
        self.free().count()
    }

    /// The literals that the look-ahead forced, which no child has recorded yet.
    pub fn forced(&self) -> impl Iterator<Item = Lit> {
        let literals = 0..self.flags.len() as Local;
        literals.filter(|&literal| self.is_forced(literal)).map(|literal| self.global(literal))
    }

    /// The clauses that are still open, without their false literals.
    pub fn residual(&self) -> Formula {
        let mut formula = Formula::new(0);
        let mut add = |clause: &[Local]| {
            if !clause.iter().any(|&literal| self.is_forced(literal)) {
                let free = clause.iter().filter(|&&literal| self.is_free(literal));
                formula.push(&free.map(|&literal| self.global(literal)).collect::<Vec<_>>());
            }
        };
        self.clauses.iter().for_each(&mut add);
        for group in self.clauses.groups.iter() {
            for (index, &member) in group.iter().enumerate() {
                group[..index].iter().for_each(|&other| add(&[other ^ 1, member ^ 1]));
            }
        }
        formula
    }

    /// Hashes all that the subtree depends on. The order of the short clauses is not part of it.
    pub fn hash(&self, hasher: &mut impl Hasher) {
        let unordered = |clause: &[Local]| {
            let members = clause.iter().map(|&literal| derive_seed(0, u64::from(literal)));
            derive_seed(1, members.fold(0, u64::wrapping_add))
        };
        let short = self.clauses.binaries.len() + self.clauses.ternaries.len();
        let sum = self.clauses.iter().take(short).map(unordered).fold(0, u64::wrapping_add);
        (sum, &self.clauses.long, &self.clauses.groups, &self.names, &self.flags).hash(hasher);
        self.weights.iter().for_each(|weight| hasher.write_u32(weight.to_bits()));
    }

    /// Hashes the rest of what the subtree's [reads](Self::reads) depends on.
    pub fn hash_work(&self, hasher: &mut impl Hasher) {
        (self.passes, &self.clauses.binaries, &self.clauses.ternaries, self.reads()).hash(hasher);
    }
}
