//! What a problem tells the framework about its trees, and the policies that branch in them.

mod brancher;
mod contract;
mod evaluator;
mod instances;
mod measure;
mod observation;
mod observation_builder;
mod settings;
mod text_family;

pub use brancher::{Brancher, Cursor, Decision, Expansion, Ruled, Uniform, expand};
pub use contract::{
    Action, Domain, Observer, OnlineTuner, Rule, Step, Subsolver, Tunable, default_action,
};
pub use evaluator::{Evaluator, Prediction};
pub use instances::{Family, Generator, GeneratorSpec, Loaded, Reader};
pub use measure::{Measurement, measure};
pub use observation::{Entry, Observation, Schema};
pub use observation_builder::ObservationBuilder;
pub use settings::{Knob, Scale, Settings};
pub use text_family::{Line, TextFamily};

pub(crate) use contract::{branch, is_opaque};
pub(crate) use measure::subsolve;
