//! What a problem tells the framework about its trees, and the policies that branch in them.

mod attempt;
mod brancher;
mod contract;
mod evaluator;
mod instances;
mod measure;
mod observation;
mod observation_builder;
mod scope;
mod settings;
mod shortlist;
mod text_family;

pub use attempt::Attempt;
pub use brancher::{Cursor, Expansion, Ruled, Uniform, expand};
pub use contract::{
    Action, Brancher, Decision, Domain, Observer, OnlineTuner, Portfolio, Rule, Step, Subsolver,
    Tunable, default_action,
};
pub use evaluator::{Evaluator, Prediction};
pub use instances::{Family, Generator, GeneratorSpec, Loaded, Reader};
pub use measure::{Measurement, measure};
pub use observation::{Entry, Observation, Schema};
pub use observation_builder::ObservationBuilder;
pub use scope::Scope;
pub use settings::{Knob, Scale, Settings};
pub use text_family::{Line, TextFamily};

pub(crate) use contract::{branch, is_opaque};
pub(crate) use measure::{subsolve, subsolver_work};
pub(crate) use shortlist::NetworkView;
