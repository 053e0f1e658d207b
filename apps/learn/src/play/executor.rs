//! What the trainer asks of a place where self-play runs.

use crate::error::Result;

/// The self-play that a round needs.
pub enum Order {
    /// These shards, each one whole.
    Shards(Vec<u32>),
    /// As many shards as there is time for, up to this time of the run.
    Until(f64),
}

impl Order {
    pub fn deadline(&self) -> Option<f64> {
        match *self {
            Self::Shards(_) => None,
            Self::Until(time) => Some(time),
        }
    }
}

/// Somewhere to play.
pub trait Executor {
    /// Puts the shards of `order` in the run folder, unless they are there already.
    fn play(&self, round: u32, order: &Order, progress: &(dyn Fn(f64) + Sync)) -> Result<()>;
}
