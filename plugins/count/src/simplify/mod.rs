//! A smaller formula with the same count. It reads no clock, so a checkpoint and its tasks all get the same one.

mod clauses;
mod elimination;
mod gate;
mod support;

use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Error, Limit};
use num_bigint::BigInt;
use num_traits::One;

use self::clauses::Clauses;
use self::elimination::{Role, eliminate};
use crate::decomposition;
use crate::engine::{Problem, probed, product};

/// Elimination may take so many steps for each literal of a small formula, up to about a fifth of a second. Beyond
/// that it gets fewer.
const EFFORT_A_LITERAL: usize = 2000;
const EFFORT: usize = 30_000_000;
const EFFORT_A_FURTHER_LITERAL: usize = 50;
/// Probing finds more once variables are gone, and elimination more after that.
const ROUNDS: usize = 2;
/// A formula whose decomposition has at most so many assignments is counted in seconds. It stays as it is if
/// elimination would make them this many times as many.
const NARROW: f64 = 1e7;
const FAR_NARROWER: f64 = 4.0;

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
        let whole = probed(problem.formula, limit)?;
        let smaller = Self::eliminated(problem, whole.clone(), limit)?;
        // Elimination may take out the very variables at which a narrow formula is cut, such as an adder's carries.
        if let Some(narrow) = decomposition::assignments(&whole, NARROW, limit)?
            && decomposition::assignments(&smaller.formula, FAR_NARROWER * narrow, limit)?.is_none()
        {
            let (is_shown, weights) = (problem.is_shown.clone(), problem.weights.clone());
            let whole = Self { formula: whole, is_shown, weights, factor: BigInt::one() }
                .showing_defined(limit)?;
            // A decomposition bounds the count only if that may branch on all its variables.
            let is_shown = |literal: &Lit| whole.is_shown[literal.variable() as usize];
            if whole.formula.clauses().flatten().all(is_shown) {
                return Ok(whole);
            }
        }
        smaller.showing_defined(limit)
    }

    /// What elimination leaves of `formula`, which has the models of `problem`.
    fn eliminated(problem: &Problem, mut formula: Formula, limit: &Limit) -> Result<Self, Error> {
        let weight = |variable: usize| problem.weights.as_ref().map(|all| &all[variable]);
        let role = |(variable, &is_shown): (usize, &bool)| match weight(variable) {
            _ if !is_shown => Role::Hidden,
            Some([positive, negative]) if positive != negative => Role::Weighted,
            _ => Role::Unweighted,
        };
        let mut roles: Vec<Role> = problem.is_shown.iter().enumerate().map(role).collect();
        for round in 0..ROUNDS {
            if round > 0 {
                formula = probed(&formula, limit)?;
            }
            let (mut clauses, literals, before) =
                (Clauses::of(&formula), formula.literal_count(), roles.clone());
            let most_steps =
                (EFFORT_A_LITERAL * literals).min(EFFORT + EFFORT_A_FURTHER_LITERAL * literals);
            eliminate(&mut clauses, &mut roles, most_steps, limit)?;
            formula = clauses.formula();
            if roles == before {
                break;
            }
        }
        let is_shown: Vec<bool> =
            roles.iter().map(|role| matches!(role, Role::Unweighted | Role::Weighted)).collect();
        let gone = (0..roles.len()).filter(|&own| problem.is_shown[own] && !is_shown[own]);
        let factor = product(gone.filter_map(|own| Some(weight(own)?[0].clone())).collect());
        Ok(Self { formula, is_shown, weights: problem.weights.clone(), factor })
    }

    fn showing_defined(mut self, limit: &Limit) -> Result<Self, Error> {
        for variable in support::defined(&self.formula, &self.is_shown, limit)? {
            self.is_shown[variable as usize] = true;
            if let Some(weights) = &mut self.weights {
                weights[variable as usize] = [BigInt::one(), BigInt::one()];
            }
        }
        Ok(self)
    }

    pub fn problem(&self) -> Problem<'_> {
        Problem {
            formula: &self.formula,
            is_shown: self.is_shown.clone(),
            weights: self.weights.clone(),
        }
    }
}
