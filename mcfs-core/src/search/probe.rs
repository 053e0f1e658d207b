//! An unbiased estimate of the subsolver's tree, from a few nodes of each level.

use super::simulator::{Simulator, Split};
use crate::estimate::{Strata, StratifiedSample};
use crate::{Domain, Error};

impl<D: Domain> Simulator<'_, D> {
    /// Goes down the tree of `root`, which is no leaf, with at most `width` open nodes. Each has a
    /// weight: the number of nodes of its level that it stands for.
    pub fn probe(&mut self, root: &D::State, depth: u32, width: usize) -> Result<f64, Error> {
        if self.is_opaque() {
            return self.solve(root, depth);
        }
        let key = self.domain.key(root);
        if let Some(cost) = self.cached(key) {
            return Ok(cost);
        }
        self.statistics.probes += 1;
        let (chance, mut cost, mut checked) = (self.chance.clone(), 0.0, 0);
        let width = self.probe_scale.width(width as f64);
        let mut sample = StratifiedSample::new(root.clone(), Strata::ByDepth, width);
        while let Some(parent) = sample.pop(&mut self.rng) {
            if parent.depth > std::mem::replace(&mut checked, parent.depth) {
                self.check_limit()?;
            }
            let Split { settled, open } = self.split_by_default(&parent.node)?;
            cost += parent.weight * settled;
            sample.push_children(&parent, open, |_| 1.0, &mut self.rng);
        }
        if sample.dropped() == 0 && self.chance == chance {
            self.exact.insert(key, cost);
        }
        Ok(cost)
    }
}
