//! An instance as a type of its own, and the way for a domain to bring its own solver.

use std::time::Duration;

use super::claim::Claim;
use super::interface::Interface;
use super::report::Report;
use super::resources::Resources;
use super::solver::Solver;
use crate::domain::{Domain, Generator, Goal, Reader};
use crate::error::Error;
use crate::estimate::Forecast;
use crate::limit::Limit;

/// A whole problem of the domain `D`. It may hold more than its root state does, and may be solved in a way
/// of its own.
pub trait Instance<D: Domain>: Send + Sync {
    /// The root of its tree, under the settings of `domain`.
    ///
    /// # Errors
    /// [`Error::Stopped`] at the limit.
    fn root(&self, domain: &D, limit: &Limit) -> Result<D::State, Error>;

    /// A hash of all of it, by which a checkpoint refuses any other instance.
    ///
    /// # Errors
    /// If it has none, as the default says. It then takes no checkpoint.
    fn fingerprint(&self) -> Result<u64, Error> {
        let cause = "a checkpoint needs the instance's fingerprint: see `Solver::fingerprint`";
        Err(Error::Invalid(cause.into()))
    }

    /// Its goal where the user names none.
    fn usual_goal(&self, domain: &D) -> Goal {
        domain.goals().first().copied().unwrap_or(Goal::Find)
    }

    /// Does what `solver` asks, be that a whole solve or one of its tasks. `None`, the default, has the
    /// framework walk the tree. A [`Worker`](super::Worker) of your own gets threads, the checkpoint and the
    /// cluster from [`Solver::finish`].
    fn solve(&self, _solver: &Solver<D>) -> Option<Result<Report, Error>> {
        None
    }

    /// Estimates what that solve would take on one thread. `None`, the default, has the framework sample the tree.
    fn forecast(
        &self,
        _solver: &Solver<D>,
        _samples: Option<usize>,
    ) -> Option<Result<Forecast, Error>> {
        None
    }

    /// Writes the [outputs](Resources::output_named) that follow from a `report` alone. The command line calls it
    /// with the best so far if a solver is stuck past its limit.
    ///
    /// # Errors
    /// If one can't be written.
    fn write_outputs(&self, _report: &Report, _resources: &Resources) -> Result<(), Error> {
        Ok(())
    }

    /// Numbers that are alike within a family, whatever an instance's size. A difference of 0.2 is clear. A
    /// trained method is trusted on instances whose features are like those of its training.
    fn features(&self) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    /// Runs another solver's `command` on it, and checks what that claims. Gives the time of its process too.
    /// `None`, the default, gives the command the instance's own file, and reads its answer as one of `solve`'s.
    fn time_rival(
        &self,
        _command: &str,
        _limit: &Limit,
    ) -> Option<Result<(Claim, Duration), Error>> {
        None
    }

    /// What one of our own `report`s claims, for a rival's to be held against. `None`, the default, goes by the
    /// domain's objective.
    fn claim(&self, _report: &Report) -> Option<Claim> {
        None
    }
}

/// What a domain implements to have [`Instance`]s of its own type, and with them its own solver, options and output.
pub trait OwnSolver<D: Domain>: Sync {
    /// Reads its instances from files.
    fn reader(&self) -> &dyn Reader<Box<dyn Instance<D>>>;

    /// Makes them from seeds.
    fn generator(&self) -> Option<&dyn Generator<Box<dyn Instance<D>>>> {
        None
    }

    /// What it adds to the command line.
    fn interface(&self) -> Interface {
        Interface::default()
    }

    /// Its ways to solve a whole instance, if it has several. Training races them, and
    /// [`Settings::method`](crate::Settings::method) names the winner.
    fn methods(&self) -> Vec<Method> {
        Vec::new()
    }
}

/// One of a domain's ways to solve a whole instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Method {
    /// The name that a model records.
    pub name: &'static str,
    /// Whether it builds the domain's tree, so that it can be tuned on subproblems and a network can branch in it.
    pub has_tree: bool,
}

/// The instance that is just its root state.
#[derive(Clone, Debug)]
pub struct Root<S>(pub S);

impl<D: Domain> Instance<D> for Root<D::State> {
    fn root(&self, domain: &D, _: &Limit) -> Result<D::State, Error> {
        domain.prepare(&self.0);
        Ok(domain.tunable().map_or_else(|| self.0.clone(), |knobs| knobs.adopt(&self.0)))
    }

    fn usual_goal(&self, domain: &D) -> Goal {
        domain.usual_goal(&self.0)
    }
}
