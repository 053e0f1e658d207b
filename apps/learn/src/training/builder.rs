//! The way in: say what to train, then run it.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use mcfs_core::Limit;
use mcfs_eval::{Domains, Monitor, Silent};
use mcfs_net::Fitting;

use crate::config::file::Override;
use crate::config::tables::Config;
use crate::error::{Error, Result};
use crate::play::local::Local;
use crate::play::on_slurm::Slurm;
use crate::run::claim;
use crate::run::context::{Run, untrained_model};
use crate::run::folder::Folder;
use crate::run::request::{Executor, Existing, Request};
use crate::run::schedule;
use crate::run::sizing::Way;
use crate::run::tuning_file::Tuned;
use crate::sizing;
use crate::subsolver::phase::tune;
use crate::subsolver::race::race;
use crate::training::open::{check, open};
use crate::training::rounds::{self, Trained};
use crate::tuning::choices::{Choices, with_choices};

/// A training run, ready to start. The [crate's page](crate) has an example.
#[must_use]
pub struct Training(Request);

impl Training {
    /// A run with the default config, which keeps its files in `folder`.
    pub fn new(domains: &Domains, folder: impl Into<PathBuf>) -> Self {
        Self(Request {
            domains: domains.clone(),
            folder: folder.into(),
            config: None,
            overrides: Vec::new(),
            inputs: Vec::new(),
            init: None,
            existing: Existing::Refused,
            counts_cpu_time: false,
            threads: None,
            executor: None,
            collector: None,
            limit: Limit::default(),
            abandoned: None,
            monitor: Arc::new(Silent),
        })
    }

    /// Takes the settings from `config`, and not from the defaults or the run that is resumed.
    pub fn config(self, config: Config) -> Self {
        Self(Request { config: Some(config), ..self.0 })
    }

    /// Changes one setting.
    pub fn set(mut self, change: Override) -> Self {
        self.0.overrides.push(change);
        self
    }

    /// Trains on these files and folders, in place of a generator.
    pub fn inputs(self, inputs: Vec<PathBuf>) -> Self {
        Self(Request { inputs, ..self.0 })
    }

    /// Starts from a model: a path, or the name of a shipped one.
    pub fn init(self, model: impl Into<String>) -> Self {
        Self(Request { init: Some(model.into()), ..self.0 })
    }

    /// Goes on with the run in the folder, or starts it if there is none.
    pub fn resume(self) -> Self {
        Self(Request { existing: Existing::Resumed, ..self.0 })
    }

    /// Replaces the run in the folder. That is kept in `replaced-run` until the new one has ended.
    pub fn overwrite(self) -> Self {
        Self(Request { existing: Existing::Overwritten, ..self.0 })
    }

    /// Uses this many threads, and not one a core.
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self(Request { threads: Some(threads), ..self.0 })
    }

    /// Uses one thread, and takes the config's time for processor time: that of this process and of those that it
    /// starts. A training then gets as much done on a busy machine as on an idle one.
    pub fn by_cpu_time(self) -> Self {
        Self(Request { counts_cpu_time: true, threads: Some(NonZeroUsize::MIN), ..self.0 })
    }

    /// Says where to play. By default that is here, unless a resumed run used Slurm.
    pub fn executor(self, executor: Executor) -> Self {
        Self(Request { executor: Some(executor), ..self.0 })
    }

    /// Names the program whose `collect` command a cluster's tasks run, unless `slurm.program`
    /// does. By default it is `mcfs`, which knows the built-in domains only.
    pub fn collector(self, program: impl Into<PathBuf>) -> Self {
        Self(Request { collector: Some(program.into()), ..self.0 })
    }

    /// Stops at `limit`, with the folder ready to be resumed.
    pub fn limit(self, limit: Limit) -> Self {
        Self(Request { limit, ..self.0 })
    }

    /// Cancels the run's jobs on a cluster only if it ends with `abandoned` reached. By default any
    /// stop at the [limit](Self::limit) cancels them.
    pub fn cancel_jobs_at(self, abandoned: Limit) -> Self {
        Self(Request { abandoned: Some(abandoned), ..self.0 })
    }

    /// Tells `monitor` of results, warnings and progress.
    pub fn monitor(self, monitor: Arc<dyn Monitor>) -> Self {
        Self(Request { monitor, ..self.0 })
    }

    /// Checks the settings and the inputs of a new run, and writes nothing.
    ///
    /// # Errors
    /// What [`run`](Self::run) would refuse them with.
    pub fn check(&self) -> Result<()> {
        check(&self.0)
    }

    /// Takes the run to its end, and has `fitter` fit its networks.
    ///
    /// # Errors
    /// [`Error::Stopped`] at the limit. Bad settings are refused before the folder is changed.
    pub fn run(self, fitter: &dyn Fitting) -> Result<Trained> {
        let Self(request) = self;
        let outcome = open(&request, fitter).and_then(|mut run| {
            let outcome = train(&request, &mut run, fitter);
            match outcome {
                Ok(_) => claim::drop_replaced(&run.folder)?,
                Err(Error::NothingToLearn(_)) => claim::restore(&run.folder)?,
                Err(_) => {}
            }
            outcome
        });
        // Ctrl-C also reaches outside programs, whose errors are then beside the point.
        outcome.map_err(|error| if request.limit.check().is_err() { Error::Stopped } else { error })
    }
}

fn train(request: &Request, run: &mut Run, fitter: &dyn Fitting) -> Result<Trained> {
    if !run.tuned.is_done() {
        store(run, &run.tuned)?;
    }
    if run.races() && run.tuned.race.is_none() {
        choose_method(run)?;
    }
    if run.tuned.sizing.is_none() {
        size(run)?;
    }
    run.clock.keep_back(schedule::final_share(&run.config));
    let no_network = run.tuned.sizing.as_ref().and_then(|sizing| sizing.no_network.clone());
    if let Some(own) = no_network.as_ref().filter(|own| own.is_mistake && run.tuned.race.is_none())
    {
        return Err(Error::NothingToLearn(own.cause.clone()));
    }
    if !run.tuned.is_done() {
        run.tuned = run.keeping_time(|| tune(run, &|tuned| store(run, tuned)))?;
    }
    // A run with nothing to show is no reason to lose the one that it was to replace.
    if let Some(own) = no_network.filter(|_| claim::is_run(&run.folder.replaced()))
        && !run.tuned.has_own_settings()
    {
        return Err(Error::NothingToLearn(own.cause.clone()));
    }
    run.domain = run.tuned.domain(&*run.untuned, &run.config.subsolver)?;
    let used_slurm = run.folder.slurm_script().exists();
    if request.executor.map_or(used_slurm, |executor| executor == Executor::Slurm) {
        let abandoned = request.abandoned.as_ref().unwrap_or(&request.limit);
        rounds::train(run, &Slurm::new(run, request.collector.as_deref(), abandoned)?, fitter)
    } else {
        rounds::train(run, &Local::new(run)?, fitter)
    }
}

/// Writes `tuned` down, and a model of what it has so far.
fn store(run: &Run, tuned: &Tuned) -> Result<()> {
    tuned.save(&run.folder)?;
    let untrained = Way::NO_CALLS.applied_to(untrained_model(&*run.domain, &run.config)?);
    run.save_model(untrained, tuned.untrusted_settings(), &run.folder.best_model())
}

fn choose_method(run: &mut Run) -> Result<()> {
    let Some(race) = run.keeping_time(|| race(run))? else { return Ok(()) };
    run.monitor.say(&race.to_string());
    let method = run.untuned.tuned(&mcfs_core::Settings::of_method(&race.method))?;
    let has_options = race.instances > 0 && !with_choices(method.knobs()).is_empty();
    run.tuned.choices = has_options.then(Choices::default);
    run.tuned.race = Some(race);
    store(run, &run.tuned)
}

/// Measures, and stores the config under the choices. A run of an earlier release keeps its config as it is.
fn size(run: &mut Run) -> Result<()> {
    let mut sizing = run.keeping_time(|| sizing::size(run))?;
    if run.manifest.pinned.is_none() {
        (sizing.choices, sizing.no_network) = (Vec::new(), None);
    }
    run.config = run.config.sized(&sizing.choices)?;
    run.tuned.sizing = Some(sizing);
    run.tuned.save(&run.folder)?;
    if run.manifest.sizes_network() {
        Folder::write(
            &run.folder.model(0),
            &untrained_model(&*run.domain, &run.config)?.to_bytes(),
        )?;
    }
    Folder::write(&run.folder.config(), run.config.to_toml()?.as_bytes())
}
