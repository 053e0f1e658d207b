//! What works on one node or one formula, and knows nothing of a whole search.
//!
//! A [`State`] is a node of the look-ahead solver, in one of three engines: `compact` and `sliced` copy a
//! small formula, and `large` changes one assignment in place. Its `shape` gives a formula its `knobs`.
//!
//! Deductions are chosen for the least time, which is not the fewest nodes. So there is no double look-ahead, no
//! local learning, and no forcing of what both signs of a variable imply.

pub(crate) mod compact;
pub(crate) mod external;
pub(crate) mod knobs;
pub(crate) mod large;
pub(crate) mod local_search;
pub(crate) mod method;
pub(crate) mod shape;
pub(crate) mod state;
pub(crate) mod trace;
pub(crate) mod walk;

mod presets;
mod scorer;
mod sliced;
mod split_variables;
mod tables;

pub use external::External;
pub use method::Method;
pub use split_variables::SplitVariables;
pub use state::State;
