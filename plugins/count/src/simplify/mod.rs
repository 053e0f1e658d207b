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

/// Elimination may take so many steps for each literal of a small formula, up to about a fifth of a second. Beyond
/// that it gets fewer.
const EFFORT_A_LITERAL: usize = 2000;
const EFFORT: usize = 30_000_000;
const EFFORT_A_FURTHER_LITERAL: usize = 50;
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
            _ => Role::Unweighted,
        };
        let mut roles: Vec<Role> = problem.is_shown.iter().enumerate().map(role).collect();
        let mut formula = problem.formula.clone();
        for _ in 0..ROUNDS {
            let mut clauses = Clauses::of(&probed(&formula, limit)?);
            let (literals, before) = (formula.literal_count(), roles.clone());
            let most_steps =
                (EFFORT_A_LITERAL * literals).min(EFFORT + EFFORT_A_FURTHER_LITERAL * literals);
            eliminate(&mut clauses, &mut roles, most_steps, limit)?;
            formula = clauses.formula();
            if roles == before {
                break;
            }
        }
        let mut is_shown: Vec<bool> =
            roles.iter().map(|role| matches!(role, Role::Unweighted | Role::Weighted)).collect();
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
