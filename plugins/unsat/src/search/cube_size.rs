//! Where cubes stop: at a number of free variables, which follows what the last cubes took.

use mcfs_core::Work;
use serde::{Deserialize, Serialize};

use crate::engines::method::CubeRules;

/// A cube is split again at this multiple of the work that it should take. That doubles with each
/// cube above it that was, so a split that doesn't help comes to an end.
pub(super) const BUDGET: f64 = 8.0;
/// The share of a level by which one cube moves the threshold.
const RATE: f32 = 0.2;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct CubeSize {
    /// A node with no more free variables is a cube. At first there is none, and look-ahead goes
    /// down to its own leaves.
    threshold: Option<f32>,
    /// How many variables a decision has lately set.
    level: f32,
    /// The microseconds that a node has lately taken.
    node: f32,
}

impl CubeSize {
    pub fn new(threshold: Option<usize>, node: Work) -> Self {
        Self {
            threshold: threshold.map(|free| free as f32),
            level: 1.0,
            node: node.as_micros() as f32,
        }
    }

    /// The same threshold, for a split whose nodes take what those of `other` do.
    pub fn with_node(self, other: Self) -> Self {
        Self { node: other.node, ..self }
    }

    /// The work that a cube should take.
    pub fn target(self, rules: &CubeRules) -> Work {
        Work::micros(rules.nodes * f64::from(self.node).max(1.0)).max(rules.least)
    }

    pub fn admits(self, free: usize) -> bool {
        self.threshold.is_some_and(|threshold| free as f32 <= threshold)
    }

    pub fn note_decision(&mut self, before: usize, after: usize, work: Work) {
        self.node += (work.as_micros() as f32 - self.node) / 16.0;
        self.level += (before.saturating_sub(after) as f32 - self.level) / 16.0;
    }

    /// A subtree was refuted, at `share` of the work that a cube should take. A large one with no cube
    /// in it shows that the threshold has sunk below look-ahead's own leaves.
    pub fn note_subtree(&mut self, free: usize, share: f64, has_cubes: bool) {
        let least = if self.threshold.is_none() { 0.5 } else { BUDGET };
        if !has_cubes && share >= least && !self.admits(free) {
            self.threshold = Some(free as f32);
        }
    }

    /// Likewise for a cube. The rule is linear, so that the mean work comes to its target however
    /// many cubes are trivial.
    pub fn note_cube(&mut self, share: f64) {
        let step = RATE * self.level.max(1.0) * (1.0 - share as f32).max(-4.0);
        self.threshold = self.threshold.map(|threshold| threshold + step);
    }

    /// A cube ran over its budget, as `failures` above it did.
    pub fn note_failure(&mut self, free: usize, failures: i32) {
        let step = self.level.max(1.0) * 2.0_f32.powi(failures.min(8) - 1);
        self.threshold = self.threshold.map(|threshold| threshold.min(free as f32) - step);
    }
}

#[test]
fn a_threshold_that_no_node_reaches_is_raised() {
    let mut cube_size = CubeSize::new(Some(3), Work::micros(1.0));
    cube_size.note_subtree(40, 100.0, true);
    assert!(!cube_size.admits(40));
    cube_size.note_subtree(40, 100.0, false);
    assert!(cube_size.admits(40) && !cube_size.admits(41));
}
