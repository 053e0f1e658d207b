//! Removes the XOR constraints that a search need not see.
//!
//! If the pivot of an equation is in no clause, then any values of the other variables leave it
//! exactly one. The equation is then only a definition, which completes a model afterwards.

use super::equation::Equation;
use super::gauss;
use crate::{Formula, Lit, Propagator};

/// The operations on words after which elimination stops. They take about a second.
const BUDGET: usize = 4_000_000_000;

/// What a count needs to know of a variable. Pivots are taken in this order, so that a variable
/// that is counted is never defined by one that is projected away.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Role {
    pub is_shown: bool,
    /// Whether its value matters outside the equations, as it does in a clause.
    pub is_constrained: bool,
}

pub(crate) struct Eliminated {
    /// To be added to the formula, whose count is then the same as with the given equations.
    pub equations: Vec<Equation>,
    /// The last is applied first. Their pivots are false in `equations`.
    pub definitions: Vec<Equation>,
}

/// Simplifies `equations` by Gauss's method and by unit propagation in `clauses`, in turns.
pub(crate) fn eliminate(
    clauses: &Formula,
    equations: &[Equation],
    role: impl Fn(u32) -> Role,
) -> Eliminated {
    let contradiction = || Eliminated {
        equations: vec![Equation { variables: Vec::new(), is_odd: true }],
        definitions: Vec::new(),
    };
    let Some(mut propagator) = Propagator::new(&clauses.normalized()) else {
        return contradiction();
    };
    let (mut rest, mut units, mut definitions) = (equations.to_vec(), Vec::new(), Vec::new());
    let mut budget = BUDGET;
    loop {
        rest.iter_mut().for_each(|equation| substitute(equation, &propagator));
        let role = |variable| {
            let Role { is_shown, is_constrained } = role(variable);
            Role { is_shown, is_constrained: is_constrained || is_open(&propagator, variable) }
        };
        let Some(mut reduced) = gauss::reduce(&rest, role, &mut budget) else { break };
        let is_definition =
            |row: &mut Equation| row.variables.len() > 1 && !role(row.variables[0]).is_constrained;
        definitions.extend(reduced.extract_if(.., is_definition));
        let known = propagator.trail().len();
        let found: Vec<_> = reduced.extract_if(.., |row| row.variables.len() <= 1).collect();
        let holds = |unit: &Equation| {
            unit.variables
                .first()
                .is_some_and(|&one| propagator.assign(Lit::new(one, !unit.is_odd)))
        };
        if !found.iter().all(holds) {
            return contradiction();
        }
        let is_settled = propagator.trail().len() == known + found.len();
        units.extend(found);
        rest = reduced;
        if is_settled {
            break;
        }
    }
    // Elimination fills a sparse system in, and a search then does better on the original.
    if Equation::total_length(&rest) > Equation::total_length(equations) {
        rest.retain(|equation| equation.variables.len() <= 2);
        return Eliminated {
            equations: [equations, &units, &rest].concat(),
            definitions: Vec::new(),
        };
    }
    let fixed = |row: &Equation| Equation { variables: vec![row.variables[0]], is_odd: false };
    let equations = rest.into_iter().chain(units).chain(definitions.iter().map(fixed)).collect();
    Eliminated { equations, definitions }
}

/// Whether `variable` is in a clause that is not satisfied yet.
fn is_open(propagator: &Propagator, variable: u32) -> bool {
    let sides = [false, true].map(|negative| propagator.occurrences(Lit::new(variable, negative)));
    sides.into_iter().flatten().any(|&clause| !propagator.is_satisfied(clause))
}

fn substitute(equation: &mut Equation, propagator: &Propagator) {
    equation.variables.retain(|&variable| {
        let value = propagator.value(Lit::new(variable, false));
        equation.is_odd ^= value == Some(true);
        value.is_none()
    });
}
