//! XOR constraints: solved by Gaussian elimination as far as that goes, and otherwise written as clauses.

mod elimination;
mod equation;
mod gauss;

pub(crate) use elimination::{Role, eliminate};
pub(crate) use equation::Equation;
