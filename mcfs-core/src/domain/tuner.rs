//! Tuning on the one instance at hand.

use super::settings::Settings;
use crate::error::Error;
use crate::work::Work;

/// Retunes a subsolver before a search, or in the middle of it. Amounts of work are in microseconds.
pub trait OnlineTuner<S>: Sync {
    /// New settings for the `open` subproblems, which are all that is left after `done` work.
    ///
    /// # Errors
    /// Any error ends the search.
    fn advise(&self, done: f64, open: &[S]) -> Result<Option<Settings>, Error>;

    /// Settings that beat `settings` on `root`, before its search. That is expected to take `work`
    /// in which no advice can be asked for. By default there are none.
    ///
    /// # Errors
    /// Any error but [`Error::Stopped`] and [`Error::Solution`] ends the search.
    fn prepare(
        &self,
        _root: &S,
        _settings: &Settings,
        _work: f64,
    ) -> Result<Option<Settings>, Error> {
        Ok(None)
    }

    /// The same within a `budget` that the user has set, whether or not that pays.
    ///
    /// # Errors
    /// As [`prepare`](Self::prepare).
    fn spend(
        &self,
        _root: &S,
        _settings: &Settings,
        _budget: Work,
    ) -> Result<Option<Settings>, Error> {
        Ok(None)
    }

    /// What it has learned, if it has tried.
    fn result(&self) -> Option<TuningResult> {
        None
    }

    /// The file of a model that has `settings`, and calls no network.
    ///
    /// # Errors
    /// If it makes no models, as the default says.
    fn model_file(&self, _settings: &Settings) -> Result<Vec<u8>, Error> {
        Err(Error::Invalid("this tuner makes no models".into()))
    }
}

/// What an [`OnlineTuner`] has come to.
#[derive(Clone, Debug)]
pub struct TuningResult {
    /// The settings, unless none beat those that it began with.
    pub settings: Option<Settings>,
    /// How many times less work they take, on subproblems that the tuning didn't see.
    pub speed_up: f64,
    /// What the tuning cost, in seconds of counted work.
    pub seconds: f64,
}
