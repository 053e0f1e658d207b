//! What a problem tells the framework about its trees, and the policies that branch in them.

mod brancher;
mod contract;
mod evaluator;
mod goal;
mod goal_tree;
mod instances;
mod measure;
mod observation;
mod observation_builder;
mod rule;
mod scope;
mod scores;
mod settings;
mod shortlist;
mod solution;
mod strong;
mod text_family;
mod tuner;

pub use brancher::{Brancher, Cursor, Decision, Expansion, InGoalTree, Ruled, Uniform, expand};
pub use contract::{Domain, Observer, Subsolver, Tunable, default_action};
pub use evaluator::{Evaluator, Prediction};
pub use goal::{Goal, Objective, Sense};
pub use goal_tree::GoalTree;
pub use instances::{Family, Generator, GeneratorSpec, Loaded, Reader};
pub use measure::{Measurement, measure};
pub use observation::{Entry, Observation, Schema};
pub use observation_builder::ObservationBuilder;
pub use rule::{BranchingRule, Rule};
pub use scope::Scope;
pub use scores::Scores;
pub use settings::{Knob, Scale, Settings};
pub use solution::{Action, Number, Solution, Step};
pub use strong::Strong;
pub use text_family::{Line, TextFamily};
pub use tuner::{OnlineTuner, TuningResult};

pub(crate) use contract::{branch, is_opaque};
pub(crate) use measure::{measure_from, subsolve, subsolver_work};
pub(crate) use scores::quick_hint;
pub(crate) use shortlist::NetworkView;
