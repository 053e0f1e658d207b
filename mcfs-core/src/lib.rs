//! Monte Carlo Forest Search: learn branching policies for tree MDPs.
//!
//! A [`Domain`] describes a tree search. [`play`] searches its instances as a [`Recipe`] says, and
//! gives [`Sample`]s to fit a network on. [`Learned`] branches where that network says, and
//! [`measure`] and [`estimate()`] tell how large the tree then is. [`solve`] finds, optimizes, counts or lists
//! its solutions: on all threads, with a checkpoint or on a cluster.
//!
//! A recipe has four parts, and any crate can add its own: a [`TreePolicy`], a [`StepPolicy`], a
//! [`RolloutPolicy`] and an [`Estimator`]. It can also add a [`Learner`], which gets its samples in another way.
//! [`conformance`] tests domains and parts.

// typetag's registration names a target that this compiler doesn't know.
#![allow(unexpected_cfgs)]

pub mod conformance;
pub mod estimate;
pub mod input;
pub mod solve;

mod domain;
mod envelope;
mod error;
mod files;
mod learner;
mod limit;
mod lock;
mod monitor;
mod random;
mod search;
mod work;

pub use domain::{
    Action, Brancher, BranchingRule, Cursor, Decision, Domain, Entry, Evaluator, Expansion, Family,
    Generator, GeneratorSpec, Goal, GoalTree, InGoalTree, Knob, Line, Loaded, Measurement, Number,
    Objective, Observation, ObservationBuilder, Observer, OnlineTuner, Prediction, Reader, Rule,
    Ruled, Scale, Schema, Scope, Scores, Sense, Settings, Solution, Step, Strong, Subsolver,
    TextFamily, Tunable, TuningResult, Uniform, default_action, expand, measure,
};
pub use envelope::{Envelope, EnvelopeError};
pub use error::{Error, check_range};
pub use estimate::{Estimate, estimate};
pub use files::write_atomically;
pub use learner::{EpisodeSetup, Learner, RoundSchedule};
pub use limit::Limit;
pub use lock::{FolderLock, LockError};
pub use monitor::{Monitor, Silent};
pub use random::{Rng, derive_seed, draw_index, seeded};
pub use search::policy::{
    Arm, ChildCost, Children, Choice, Estimator, Followed, RolloutPolicy, RootProgress, Sampling,
    StepPolicy, Subproblem, TreePolicy,
};
pub use search::{
    ActionValue, Branching, Commit, Contrast, Contrasts, Draw, Environment, Episode, Follow,
    LaterTrial, Learned, Node, OnlineSearch, ProbeCosts, Reach, Recipe, Sample, SearchBudget,
    SearchReport, SearchSettings, Statistics, TreeTop, View, contrast, play, self_play, shard,
};
pub use work::Work;

/// The trait through which a policy hands over its counters.
pub use erased_serde;
/// The version of `rand` that [`Rng`] belongs to.
pub use rand;
/// The version of `toml` whose tables hold settings.
pub use toml;
/// Registers a part under a name: `use mcfs_core::typetag`, then `#[typetag::serde(name = "...")]`.
pub use typetag;
