//! How long a search will take, and by which method it is quickest.

mod choice;
mod duel;
mod interval;
mod sampler;
mod survey;
mod trees;
mod watch;

pub(crate) use choice::{Chooser, Patience, Verdict};
pub use interval::Forecast;
pub(crate) use sampler::Sampler;
pub(crate) use survey::Size;
pub(crate) use trees::WORTH_CUBES;
pub(crate) use watch::watched;
