//! Monte Carlo Forest Search: learn branching policies for tree MDPs.
//!
//! A [`Domain`] describes a tree search. [`play`] searches its instances as a [`Recipe`] says, and
//! gives [`Sample`]s to fit a network on. [`Learned`] branches where that network says, and
//! [`measure`] and [`estimate`] tell how large the tree then is.
//!
//! A recipe has four parts, and any crate can add its own: a [`TreePolicy`], a [`StepPolicy`], a
//! [`RolloutPolicy`] and an [`Estimator`]. [`conformance`] tests domains and parts.

// typetag's registration names a target that this compiler doesn't know.
#![allow(unexpected_cfgs)]

pub mod conformance;
pub mod shard;

mod branching;
mod domain;
mod envelope;
mod error;
mod evaluator;
mod files;
mod instances;
mod limit;
mod lock;
mod monitor;
mod observation;
mod observation_builder;
mod policy;
mod random;
mod recipe;
mod sample;
mod search;
mod settings;
mod statistics;
mod text_family;

pub use branching::{
    Brancher, Cursor, Decision, Learned, Measurement, Reach, Ruled, Uniform, measure,
};
pub use domain::{Action, Coach, Domain, Observer, Rule, Subsolver, Tunable, default_action};
pub use envelope::{Envelope, EnvelopeError};
pub use error::Error;
pub use evaluator::{Evaluator, Prediction};
pub use files::{Replacement, write_atomically};
pub use instances::{Family, Generator, GeneratorSpec, Loaded, Reader};
pub use limit::Limit;
pub use lock::{FolderLock, LockError};
pub use monitor::{Monitor, Silent};
pub use observation::{Entry, Observation, Schema};
pub use observation_builder::ObservationBuilder;
pub use policy::{
    Arm, Children, Choice, Estimator, Followed, Outcome, Progress, RolloutPolicy, Sampling,
    StepPolicy, Subproblem, TreePolicy, check_range,
};
pub use random::{Rng, derive_seed, seeded};
pub use recipe::{Commit, Follow, Recipe, SearchSettings};
pub use sample::{Sample, Trial};
pub use search::{Episode, Estimate, estimate, play, self_play};
pub use settings::{Knob, Scale, Settings};
pub use statistics::Statistics;
pub use text_family::{Line, TextFamily};

/// The trait through which a policy hands over its counters.
pub use erased_serde;
/// The version of `rand` that [`Rng`] belongs to.
pub use rand;
/// The version of `toml` whose tables hold settings.
pub use toml;
/// Registers a part under a name: `use mcfs_core::typetag`, then `#[typetag::serde(name = "...")]`.
pub use typetag;
