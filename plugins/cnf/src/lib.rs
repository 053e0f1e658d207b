//! CNF formulas for MCFS: DIMACS, propagation and generators.
//!
//! ```
//! use mcfs_cnf::{Lit, Propagator, dimacs};
//!
//! let parsed = dimacs::parse(&b"p cnf 2 1\n-1 2 0\n"[..], "example")?;
//! let mut propagator = Propagator::new(&parsed.formula.normalized()).expect("no unit clauses");
//! assert!(propagator.assign(Lit::new(0, false)));
//! assert_eq!(propagator.value(Lit::new(1, false)), Some(true));
//! # Ok::<(), dimacs::Error>(())
//! ```

mod cover;
pub mod dimacs;
mod factoring;
mod formula;
mod gates;
pub mod generate;
mod literal;
mod propagator;
mod source;
mod weights;
mod xor;

pub use factoring::Factored;
pub use formula::Formula;
pub use literal::Lit;
pub use propagator::Propagator;
pub use source::is_instance_file;
pub use weights::{Rational, Weights};
