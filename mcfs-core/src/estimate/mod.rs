//! How large a tree is, without building it, and which of two solvers is faster.
//!
//! Every estimate comes from one [`StratifiedSample`], whose narrowest form is Knuth's random path.
//! A [`Survey`] takes such a sample of a domain's tree, [`Samples`] turns several surveys into a time
//! with an interval, and [`forecast`] does all of that in one call. [`Gain`] is the paired comparison.

mod comparison;
mod forecast;
mod knuth;
mod samples;
mod stratified;
mod survey;

pub use comparison::Gain;
pub use forecast::{Sampler, forecast};
pub use knuth::{Estimate, estimate, seems_to_cost};
pub use samples::{Forecast, Samples, Size};
pub use stratified::{Strata, StratifiedSample, WeightedNode};
pub use survey::{Grid, SampledNode, Survey};

pub(crate) use comparison::{LEAST_GAIN, log_deviation};
pub(crate) use knuth::mean_and_error;
