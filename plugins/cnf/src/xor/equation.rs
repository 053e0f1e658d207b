//! One XOR constraint, and its clauses.

use crate::{Formula, Lit};

/// The most variables of one piece, which takes 2^(this - 1) clauses.
const PIECE: usize = 4;

/// A linear equation over GF(2).
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Equation {
    /// Each once. After an elimination the first is the pivot.
    pub variables: Vec<u32>,
    /// Whether an odd number of them are true.
    pub is_odd: bool,
}

impl Equation {
    /// That an odd number of `literals` are true.
    pub fn of_line(literals: &[Lit]) -> Self {
        let is_odd = literals.iter().filter(|literal| literal.is_negative()).count() % 2 == 0;
        let mut all: Vec<u32> = literals.iter().map(|literal| literal.variable()).collect();
        all.sort_unstable();
        let unpaired = all.chunk_by(u32::eq).filter(|same| same.len() % 2 == 1);
        Self { variables: unpaired.map(|same| same[0]).collect(), is_odd }
    }

    pub fn holds(&self, values: &[bool]) -> bool {
        let true_ones = self.variables.iter().filter(|&&variable| values[variable as usize]);
        (true_ones.count() % 2 == 1) == self.is_odd
    }

    /// Upper bounds on the variables and the literals that the clauses of `equations` add.
    pub fn encoded_size(equations: &[Self]) -> (usize, usize) {
        let length = Self::total_length(equations);
        (length / (PIECE - 2), 16 * length)
    }

    pub fn total_length(equations: &[Self]) -> usize {
        equations.iter().map(|equation| equation.variables.len()).sum()
    }

    /// Adds its clauses. Each added variable is a function of the others, so counts stay the same.
    pub fn encode(&self, formula: &mut Formula) {
        let mut rest = self.variables.clone();
        while rest.len() > PIECE {
            let (mut piece, sum) = (rest.split_off(rest.len() + 1 - PIECE), formula.variables());
            piece.push(sum);
            add_parity(formula, &piece, false);
            rest.push(sum);
        }
        add_parity(formula, &rest, self.is_odd);
    }
}

/// A clause against each assignment of the other parity.
fn add_parity(formula: &mut Formula, variables: &[u32], is_odd: bool) {
    for bits in (0..1_u32 << variables.len()).filter(|bits| (bits.count_ones() % 2 == 1) != is_odd)
    {
        let literal =
            |(place, &variable): (usize, &u32)| Lit::new(variable, bits >> place & 1 == 1);
        formula.push(&variables.iter().enumerate().map(literal).collect::<Vec<_>>());
    }
}
