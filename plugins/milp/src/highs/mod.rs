//! What HiGHS does for us: presolve, linear programs, and the problems that our tree gives up.

mod background;
mod binding;
mod lp;
mod mip;
mod options;
mod presolve;

pub(crate) use background::Background;
pub(crate) use binding::BasisStatus;
pub(crate) use lp::{Basis, LpResult, LpSolution, solve_lp};
pub(crate) use mip::{MipEnd, MipObserver, solve_mip};
pub(crate) use options::KNOBS;
pub(crate) use presolve::Presolved;
