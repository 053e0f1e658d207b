//! An unbiased estimate of the subsolver's tree, from a few nodes of each level.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::world::{Split, World};
use crate::{Domain, Error, Rng, default_action};

impl<D: Domain> World<'_, D> {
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
        let (chance, width) = (self.chance.clone(), width.max(1));
        let (mut level, mut next) = (Vec::new(), Vec::new());
        let mut cost = self.open_up(root, 1.0, &mut level)?;
        let mut is_whole = true;
        while !level.is_empty() {
            self.check_limit()?;
            if level.len() > width {
                thin(&mut level, width, &mut self.rng);
                is_whole = false;
            }
            for (state, weight) in level.drain(..) {
                cost += self.open_up(&state, weight, &mut next)?;
            }
            std::mem::swap(&mut level, &mut next);
        }
        if is_whole && self.chance == chance {
            self.exact.insert(key, cost);
        }
        Ok(cost)
    }

    /// Puts the open children of `state` on the next level, and gives the weighted cost of the rest.
    fn open_up(
        &mut self,
        state: &D::State,
        weight: f64,
        next: &mut Vec<(D::State, f64)>,
    ) -> Result<f64, Error> {
        let Split { settled, mut open } = self.split(state, default_action(self.domain, state))?;
        // In a fixed order, evenly spaced picks would fall on the same side of every parent.
        open.shuffle(&mut self.rng);
        next.extend(open.into_iter().map(|child| (child, weight)));
        Ok(weight * settled)
    }
}

/// Systematic sampling: lays the weights end to end and picks at `width` evenly spaced points.
/// A node gets one spacing of weight for each point on it, which on average is what it had.
fn thin<S>(level: &mut Vec<(S, f64)>, width: usize, rng: &mut Rng) {
    let spacing = level.iter().map(|(_, weight)| weight).sum::<f64>() / width as f64;
    let mut position = rng.random::<f64>();
    level.retain_mut(|(_, weight)| {
        position += *weight / spacing;
        let points = position.floor();
        position -= points;
        *weight = points * spacing;
        points > 0.0
    });
}
