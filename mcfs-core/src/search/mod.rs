//! Forest search. An [`episode`] commits to actions from the root down; before a decision it may
//! run a [`forest`] search, whose statistics live in a [`graph`]. Both reach the domain through a
//! [`simulator`], which counts and caches. [`online`] runs the same simulations while an instance is solved.

pub mod shard;

pub(crate) mod policy;

mod contrast;
mod environment;
mod episode;
mod forest;
mod fork;
mod graph;
mod guide;
mod guided_probe;
mod horizon;
mod learned;
mod lineage;
mod online;
mod prior;
mod probe;
mod recipe;
mod recipe_estimate;
mod sample;
mod search_settings;
mod simulator;
mod statistics;
mod store;
mod value_curve;

pub use contrast::{Contrast, Contrasts, ProbeCosts, contrast};
pub use environment::{Branching, Environment, Node, View};
pub use episode::{Episode, play, self_play};
pub use learned::{Learned, Reach};
pub use online::{OnlineSearch, SearchBudget, SearchReport, TreeTop};
pub use recipe::Recipe;
pub use sample::{ActionValue, Draw, LaterTrial, Sample};
pub use search_settings::{Commit, Follow, SearchSettings};
pub use statistics::Statistics;

pub(crate) use episode::{SUBTREE, play_by};
pub(crate) use fork::check_followed;
pub(crate) use simulator::Simulator;
