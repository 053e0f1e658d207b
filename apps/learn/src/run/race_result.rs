//! Which of a domain's methods a run has chosen.

use std::fmt;

use mcfs_core::Scope;
use serde::{Deserialize, Serialize};

/// How a race ended.
#[derive(Clone, Serialize, Deserialize)]
pub struct Race {
    pub method: String,
    pub has_tree: bool,
    pub scope: Scope,
    /// How many instances anything finished. With none, the method is the one that the plain solve took.
    pub instances: usize,
    /// For each method, its speed against the winner.
    pub speeds: Vec<(String, f64)>,
}

impl fmt::Display for Race {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.instances == 0 {
            return write!(
                f,
                "method: {}, which plain solve takes; no instance could be finished in a race",
                self.method
            );
        }
        let speeds: Vec<_> =
            self.speeds.iter().map(|(name, speed)| format!("{name} {speed:.2}")).collect();
        write!(
            f,
            "method: {} (speeds against it, on up to {} instances: {})",
            self.method,
            self.instances,
            speeds.join(", ")
        )
    }
}
