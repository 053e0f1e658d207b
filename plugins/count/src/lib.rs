//! An exact model counter as an MCFS domain.
//!
//! The framework's solver counts a [`CountInstance`] by DPLL with components, learned clauses and a cache, or
//! lists its models. [`Count`] is such a search without learning and cache as a tree MDP, for which a policy can
//! be learned.
//!
//! ```
//! use mcfs_core::solve::Solver;
//! use mcfs_count::{Count, CountInstance};
//!
//! let all = CountInstance::new(mcfs_cnf::dimacs::parse(&b"p cnf 3 1\n1 2 0\n"[..], "example")?.formula);
//! let count = |instance| Solver::new(&Count::default()).run(&instance).map(|report| report.count);
//! assert_eq!(count(all.clone())?.as_deref(), Some("6"));
//! assert_eq!(count(all.projected(vec![0]))?.as_deref(), Some("2"));
//! # Ok::<(), mcfs_core::Error>(())
//! ```

mod cache;
mod cdcl;
mod centrality;
mod component;
mod counter;
mod decimal;
mod decomposition;
mod domain;
mod engine;
mod families;
mod gaps;
mod heuristics;
mod instance;
mod listing;
mod observation;
mod probing;
mod rival;
mod search;
mod separator;
mod shape;
mod simplify;
mod state;
mod weighing;

pub use domain::Count;
pub use instance::CountInstance;
pub use state::State;
