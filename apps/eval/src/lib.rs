//! Measures and compares the branching policies of MCFS, in any domain.
//!
//! [`Domains`] lists the domains, and opens one as a [`AnyDomain`], which reads or generates instances.
//! A [`Policy`] is a rule or a model, and a [`Contest`] measures some against the baseline.
//!
//! ```
//! use mcfs_core::GeneratorSpec;
//! use mcfs_eval::{Contest, Domains, Policy};
//!
//! let domain = Domains::builtin().named("unsat")?;
//! let formula = domain.generate(&GeneratorSpec::new("sgen").with("vars", 37), 1)?;
//! let comparison = Contest::new(&*domain)
//!     .policy("uniform", Policy::named(&*domain, "uniform", None)?)
//!     .run(&[("first".to_owned(), formula)])?;
//! assert!(comparison.rows[0].nodes < comparison.rows[1].nodes);
//! println!("{comparison}");
//! # Ok::<(), mcfs_core::Error>(())
//! ```

pub mod models;

mod any_domain;
mod axis;
mod claim;
mod comparison;
mod contest;
mod decision_time;
mod domains;
mod erased;
mod files;
mod instance;
mod legend;
mod named;
mod page;
mod plot;
mod policy;
mod present;
mod processor;
mod rival;
mod run;
mod statistics;
mod summary;

pub use any_domain::AnyDomain;
pub use comparison::Comparison;
pub use contest::{Contest, Results};
pub use domains::Domains;
pub use files::distinct_files;
pub use instance::Instance;
pub use mcfs_core::{Monitor, Silent};
pub use named::{PolicyName, key_value};
pub use page::Page;
pub use plot::Plot;
pub use policy::Policy;
pub use present::no_formula;
pub use processor::cpu_seconds;
pub use run::{Entrant, Row, Runner, SHORT_RUN};
pub use statistics::{CLOCK_BIAS, Ratio, mean, paired_ratio, speed_up};
pub use summary::{PENALTY, Summary};
