//! A state at which a simulation stops, as a rollout policy sees it.

use super::simulator::Simulator;
use crate::{Domain, Error, Subproblem};

pub(super) struct Horizon<'w, 'a, D: Domain> {
    pub simulator: &'w mut Simulator<'a, D>,
    pub state: &'w D::State,
    pub depth: u32,
    pub root_size: Option<f64>,
    /// Set once a value function's guess may have entered a cost.
    pub guessed: &'w mut bool,
}

impl<D: Domain> Subproblem for Horizon<'_, '_, D> {
    fn known(&self) -> Option<f64> {
        self.simulator.exact.get(&self.simulator.domain.key(self.state))
    }

    fn root_size(&self) -> Option<f64> {
        self.root_size
    }

    fn solve(&mut self) -> Result<f64, Error> {
        self.simulator.solve(self.state, self.depth)
    }

    fn solve_within(&mut self, cost: f64) -> Result<Option<f64>, Error> {
        if self.simulator.is_opaque() {
            // It can't be probed either, so giving up would save nothing.
            return self.solve().map(Some);
        }
        if self.simulator.is_on_policy() {
            return Ok(None);
        }
        self.simulator.solve_within(self.state, cost)
    }

    fn probe(&mut self, width: usize) -> Result<f64, Error> {
        self.simulator.probe(self.state, self.depth, width)
    }

    fn guided_probe(&mut self, width: usize, reach: f64) -> Result<f64, Error> {
        if self.simulator.is_opaque() {
            return self.solve();
        }
        *self.guessed |= reach < 1.0;
        self.simulator.guided_probe(self.state, width, reach)
    }

    fn predict(&mut self) -> Result<Option<f64>, Error> {
        Ok(self.simulator.predict(self.state)?.inspect(|_| *self.guessed = true))
    }
}
