//! How long a search will take, and by which method it is quickest.
//!
//! The size of a tree can be sampled, and the time of CDCL alone can't. So the [`MethodSelector`] runs
//! CDCL in turns of growing length, and between them gathers [`Evidence`] on the two trees, until CDCL
//! has had a small share of what the better tree would take. Where it was close, CDCL then goes on beside the
//! tree as a [`Hedge`]. All amounts are counted work, so the choice
//! is the same on every run.

mod comparison;
mod evidence;
mod hedge;
mod overrun;
mod sampler;
mod selector;

pub(crate) use evidence::{Evidence, WORTH_CUBES};
pub(crate) use hedge::{Hedge, HedgePlan};
pub(crate) use overrun::OverrunCheck;
pub(crate) use sampler::TreeSampler;
pub(crate) use selector::{MethodSelector, Selection, TrialBudget};
