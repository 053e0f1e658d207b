//! One solve of a whole instance, as a training sees it.

use crate::work::Work;

/// What [`Portfolio::attempt`](crate::Portfolio::attempt) took.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Attempt {
    /// Whether it found the answer, be that a solution or none.
    pub is_finished: bool,
    /// The method that was searching at the end.
    pub method: &'static str,
    /// Its nodes.
    pub nodes: u64,
    /// The decisions of the brancher.
    pub decisions: u64,
    /// All its work, its trials included.
    pub work: Work,
}

impl Attempt {
    /// An attempt of `method` that has done nothing yet.
    pub fn of(method: &'static str) -> Self {
        Self { is_finished: false, method, nodes: 0, decisions: 0, work: Work::ZERO }
    }
}
