//! The exchangeable network of MCFS: its model file, and inference on the CPU with no libtorch.
//!
//! ```
//! use mcfs_core::{Entry, Evaluator, Observation, Schema};
//! use mcfs_net::{Architecture, Model};
//!
//! let schema = Schema::new(1, 0, 0);
//! let model = Model::new("example", schema, Architecture::default(), 1)?;
//! let model = Model::from_bytes(&model.to_bytes())?;
//!
//! let mut observation = Observation::new(schema);
//! observation.push_column(-1.0, &[], &[]);
//! observation.push_column(0.0, &[], &[]);
//! observation.push_row(&[], [Entry::new(0, false, 1.0), Entry::new(1, true, 1.0)]);
//! // Until it is trained, the network follows the hints.
//! assert_eq!(model.evaluate(&observation)?.best(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod container;
mod cpu;
mod error;
mod fitting;
mod inputs;
mod layout;
mod model;
mod settings;

pub use error::Error;
pub use fitting::{FitJob, Fitted, Fitting, Losses};
pub use model::Model;
pub use settings::{Architecture, FitSettings, PolicyLoss, QLoss};

/// What another back end needs to compute and fit the same network, as `mcfs-torch` does.
///
/// [`Weights`](backend::Weights) cuts [`Model::weights`] into matrices, [`Inputs`](backend::Inputs)
/// holds what they multiply, and [`Format`](backend::Format) stores an optimizer's state.
///
/// An entry's channels `h` start as the activation of the sum of its four embeddings. Each layer then adds to them,
/// with means over entries, and zero where there are none:
///
/// ```text
/// h += leaky(h W + mean(row) Wr + mean(side) Ws + mean(opposite side) Wo + mean(all) Wg + b)
/// ```
///
/// A side is a column with a polarity, as a literal is. Unlike the paper's network, this one is residual, pools each
/// polarity apart, takes the subsolver's hints, and runs its value head once a state.
///
/// ```
/// use mcfs_core::Schema;
/// use mcfs_net::backend::Weights;
/// use mcfs_net::{Architecture, Model};
///
/// let model = Model::new("example", Schema::new(1, 0, 0), Architecture::default(), 1)?;
/// let mut rest = model.weights();
/// let matrices = Weights::build(model.schema(), model.architecture(), |shape| {
///     rest.split_off(..shape.size()).unwrap()
/// });
/// assert_eq!(matrices.gain, [1.0]);
/// assert!(rest.is_empty());
/// # Ok::<(), mcfs_net::Error>(())
/// ```
pub mod backend {
    pub use crate::container::{Array, Format};
    pub use crate::inputs::{InputSizes, Inputs};
    pub use crate::layout::{Head, LOGIT_SCALE, Layer, Shape, VALUE_SCALE, ValueHead, Weights};
}
