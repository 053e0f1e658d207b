//! An exact model counter as an MCFS domain.
//!
//! [`Counter`] counts: DPLL with components, learned clauses and a cache, plain or weighted.
//! [`Count`] is such a search without learning and cache as a tree MDP, for which a policy can be learned.
//!
//! ```
//! use mcfs_cnf::dimacs;
//! use mcfs_count::{BigUint, Counter};
//!
//! let formula = dimacs::parse(&b"p cnf 3 1\n1 2 0\n"[..], "example")?.formula;
//! assert_eq!(Counter::new().count(&formula, None)?.count, Some(BigUint::from(6_u32)));
//! assert_eq!(Counter::new().count(&formula, Some(&[0]))?.count, Some(BigUint::from(2_u32)));
//! # Ok::<(), mcfs_core::Error>(())
//! ```

mod cache;
mod cdcl;
mod centrality;
mod component;
mod counter;
mod decomposition;
mod domain;
mod engine;
mod gaps;
mod heuristics;
mod instances;
mod observation;
mod probing;
mod search;
mod shape;
mod state;
mod weighing;

pub use counter::{Counter, Report, Weighed};
pub use domain::Count;
/// The type of a count.
pub use num_bigint::BigUint;
pub use state::State;
