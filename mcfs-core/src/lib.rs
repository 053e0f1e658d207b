//! Monte Carlo Forest Search: learn branching policies for tree MDPs.

mod branching;
mod domain;
mod error;
mod evaluator;
mod files;
mod instances;
mod limit;
mod observation;
mod random;
mod sample;

pub use branching::{Brancher, Decision, Learned, Measurement, Reach, Ruled, Uniform, measure};
pub use domain::{Action, Domain, Observer, Rule, Subsolver, default_action};
pub use error::Error;
pub use evaluator::{Evaluator, Prediction};
pub use files::write_atomically;
pub use instances::{Family, Generator, GeneratorSpec, Loaded, Reader};
pub use limit::Limit;
pub use observation::{Entry, Observation, Schema};
pub use random::{Rng, derive_seed, seeded};
pub use sample::{Sample, Trial};

/// The version of `rand` that [`Rng`] belongs to.
pub use rand;
