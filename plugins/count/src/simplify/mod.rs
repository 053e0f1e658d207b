//! A smaller formula with the same count. It reads no clock, so a checkpoint and its tasks all get the same one.

mod clauses;
mod elimination;
mod gate;
mod support;

use mcfs_cnf::Formula;
use mcfs_core::{Error, Limit};
use num_bigint::BigInt;
use num_traits::One;

use self::clauses::Clauses;
use self::elimination::{Role, eliminate};
use crate::engine::{Problem, probed, product};

/// Elimination may take this many steps for each literal.
const EFFORT: usize = 2000;
/// Probing finds more once variables are gone, and elimination more after that.
const ROUNDS: usize = 2;

/// It has the variables of the original, of which those that are gone are in no clause and not shown.
pub(crate) struct Simplified {
    formula: Formula,
    is_shown: Vec<bool>,
    weights: Option<Vec<[BigInt; 2]>>,
    /// The original's count is this multiple of its own.
    pub factor: BigInt,
}

impl Simplified {
    pub fn of(problem: &Problem, limit: &Limit) -> Result<Self, Error> {
        let weight = |variable: usize| problem.weights.as_ref().map(|all| &all[variable]);
        let role = |(variable, &is_shown): (usize, &bool)| match weight(variable) {
            _ if !is_shown => Role::Hidden,
            Some([positive, negative]) if positive != negative => Role::Weighted,
            _ => Role::Even,
        };
        let mut roles: Vec<Role> = problem.is_shown.iter().enumerate().map(role).collect();
        let mut formula = problem.formula.clone();
        for _ in 0..ROUNDS {
            let mut clauses = Clauses::of(&probed(&formula, limit)?);
            eliminate(&mut clauses, &mut roles, EFFORT * formula.literal_count(), limit)?;
            formula = clauses.formula();
        }
        let mut is_shown: Vec<bool> =
            roles.iter().map(|role| matches!(role, Role::Even | Role::Weighted)).collect();
        let gone = (0..roles.len()).filter(|&own| problem.is_shown[own] && !is_shown[own]);
        let factor = product(gone.filter_map(|own| Some(weight(own)?[0].clone())).collect());
        let mut weights = problem.weights.clone();
        for variable in support::defined(&formula, &is_shown, limit)? {
            is_shown[variable as usize] = true;
            if let Some(weights) = &mut weights {
                weights[variable as usize] = [BigInt::one(), BigInt::one()];
            }
        }
        Ok(Self { formula, is_shown, weights, factor })
    }

    pub fn problem(&self) -> Problem<'_> {
        Problem {
            formula: &self.formula,
            is_shown: self.is_shown.clone(),
            weights: self.weights.clone(),
        }
    }
}
