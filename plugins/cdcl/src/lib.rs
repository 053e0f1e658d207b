//! Clause-learning SAT solvers behind one interface, with budgets in counted work.
//!
//! Kissat is not built in, since it can't be paused beside a tree, and its Rust crate needs libclang and gives no proofs.
//!
//! ```
//! use mcfs_cdcl::{Cdcl, Engine, Verdict};
//! use mcfs_cnf::Lit;
//!
//! let formula = mcfs_cnf::generate::pigeonhole(6)?;
//! let mut solver = Cdcl::new(Engine::Batsat, &formula, None, || false);
//! assert_eq!(solver.solve(&[], 1.0), Verdict::Unknown);
//! assert_eq!(solver.solve(&[Lit::new(0, false)], f64::INFINITY), Verdict::Unsatisfiable);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod backend;
mod batsat;
mod cadical;
mod lemmas;
mod names;
mod options;
mod solver;

pub use backend::{Effort, Verdict};
pub use lemmas::Lemmas;
pub use options::{KNOBS, merging_gates};
pub use solver::{Cdcl, Engine};
