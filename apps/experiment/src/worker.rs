//! The process that does one task.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use mcfs_core::{Error, FolderLock, Limit, LockError, Monitor, OnlineSearch, Work};
use mcfs_eval::{AnyDomain, Domains, Entrant, Instance, Policy, PolicyName, Row, Runner, models};
use mcfs_learn::{Fitting, solve_as_user};

use crate::cell::{Cell, Outcome, Trained};
use crate::task::{Contender, Method, Origin, PROGRAM, Run, SEED, Source, Task, TrainingSpec};

/// A run that has ended its process so often has failed. On a cluster nobody else would notice.
const MOST_STARTS: u64 = 2;
/// A run has this long past its time limit to notice that.
const GRACE: Duration = Duration::from_secs(2);

/// Does the tasks that an [`Experiment`](crate::Experiment) has written down.
pub struct Worker<'a> {
    /// Those of the experiment.
    pub domains: &'a Domains,
    /// Gives what fits networks, if the task is a training.
    pub fitter: &'a dyn Fn() -> Result<Box<dyn Fitting>, Error>,
    /// Ends the process, as only that ends a run which is stuck past its time limit. Its cell is written by then.
    pub exit: &'a (dyn Fn() + Sync),
    /// Stops the task.
    pub limit: &'a Limit,
}

impl Worker<'_> {
    /// Writes the missing cells of the task with this `number` in `folder`.
    ///
    /// # Errors
    /// [`Error::Stopped`] at the limit, and if a file of the experiment can't be read or written. A training or a
    /// run that fails is a cell like any other.
    pub fn run(&self, folder: &Path, number: u32) -> Result<(), Error> {
        match Task::load(folder, number)? {
            Task::Train { cell, seed, spec } => self.train(&cell, seed, &spec),
            Task::Run { domain, timeout, instance, runs } => {
                let (timeout, mut generated) = (timeout.map(Duration::from_secs_f64), None);
                for run in runs.iter().filter(|run| run.cell.load().is_none()) {
                    if run.cell.count_start()? > MOST_STARTS {
                        run.cell.save(
                            Outcome::Failed("its process ended each time that it ran".into()),
                            Vec::new(),
                        )?;
                        continue;
                    }
                    let domain = self.domains.open(Some(&domain), &run.contender.subsolver)?;
                    let (outcome, warnings) = match load(&instance, &*domain, &mut generated) {
                        Ok((instance, warnings)) => {
                            (self.watch(run, &domain, &instance, timeout)?, warnings)
                        }
                        Err(error) => (Outcome::Unreadable(error.to_string()), Vec::new()),
                    };
                    run.cell.save(outcome, warnings)?;
                }
                Ok(())
            }
        }
    }

    fn train(&self, cell: &Cell, seed: u32, spec: &TrainingSpec) -> Result<(), Error> {
        // The process of an experiment that was killed may still be ending.
        let _lock = loop {
            match FolderLock::take(&cell.folder()) {
                Err(LockError::InUse) => self.limit.check()?,
                lock => break lock.map_err(Error::plugin)?,
            }
            std::thread::sleep(Duration::from_millis(100));
        };
        if cell.load().is_some() {
            return Ok(());
        }
        let file = std::fs::File::options().create(true).append(true).open(cell.log());
        let log = Arc::new(Log { file: file.map_err(Error::plugin)?, warnings: Mutex::default() });
        let train = || {
            let mut training = spec.training(self.domains, &cell.run_folder(), seed)?;
            if cell.run_folder().exists() {
                training = training.resume();
            }
            let training = training.limit(self.limit.clone()).monitor(log.clone());
            training.run(&*(self.fitter)()?).map_err(Error::plugin)
        };
        let outcome = match train() {
            Ok(own) => {
                let within = |(seconds, file): &(f64, PathBuf)| {
                    Some((*seconds, file.strip_prefix(cell.run_folder()).ok()?.to_owned()))
                };
                let rounds = own.rounds.iter().filter_map(within).collect();
                Outcome::Trained(Trained { cpu_seconds: own.seconds, verdict: own.verdict, rounds })
            }
            Err(error) => self.limit.check().map(|()| Outcome::Failed(error.to_string()))?,
        };
        cell.save(
            outcome,
            std::mem::take(&mut log.warnings.lock().unwrap_or_else(PoisonError::into_inner)),
        )
    }

    /// Makes the run, while a thread watches its time.
    fn watch(
        &self,
        run: &Run,
        domain: &Arc<dyn AnyDomain>,
        instance: &Instance,
        timeout: Option<Duration>,
    ) -> Result<Outcome, Error> {
        let (runner, exit) = (Runner { domain: &**domain, timeout, limit: self.limit }, self.exit);
        let outcome = std::thread::scope(|scope| {
            let (_running, ended) = mpsc::channel::<()>();
            if let Some(timeout) = timeout {
                scope.spawn(move || {
                    if ended.recv_timeout(timeout + GRACE) == Err(RecvTimeoutError::Timeout) {
                        let mut row = Row::default();
                        row.seconds = (timeout + GRACE).as_secs_f64();
                        run.cell.save(Outcome::Ran(row.into()), Vec::new()).ok();
                        exit();
                    }
                });
            }
            measure(run, runner, domain, instance)
        });
        match outcome {
            Ok(row) => Ok(Outcome::Ran(row.into())),
            Err(error) => self.limit.check().map(|()| Outcome::Failed(error.to_string())),
        }
    }
}

/// A file is read anew for each run, but an instance that was `generated` may have taken long.
fn load(
    source: &Source,
    domain: &dyn AnyDomain,
    generated: &mut Option<Instance>,
) -> Result<(Instance, Vec<String>), Error> {
    match (&source.origin, &*generated) {
        (Origin::File(path), _) => domain.read(path),
        (_, Some(instance)) => Ok((instance.clone(), Vec::new())),
        (Origin::Generated { spec, seed }, None) => {
            let instance = domain
                .generate(spec, *seed)
                .map_err(|error| Error::plugin(format!("{}: {error}", source.name)))?;
            Ok((generated.insert(instance).clone(), Vec::new()))
        }
    }
}

fn measure(
    run: &Run,
    runner: Runner,
    domain: &Arc<dyn AnyDomain>,
    instance: &Instance,
) -> Result<Row, Error> {
    let (Contender { method, search, .. }, seed) = (&run.contender, u64::from(run.seed));
    let mut policy = match method {
        Method::Plain => Policy::plain(),
        Method::Policy(text) => PolicyName::new(text).policy(&**domain)?,
        Method::Model { file, depth } => {
            Policy::of_model(&models::load_for(&**domain, &file.to_string_lossy())?, *depth)
        }
        Method::Solver(command) => return runner.run(instance, &outside(command, seed)?, seed),
    };
    if let Some(share) = *search {
        policy = policy.searching(OnlineSearch::new(share)?);
    }
    let policy = policy.seed(seed);
    let solve = |instance: &Instance, limit: &Limit| {
        solve_as_user(domain, instance, Some(&policy), (limit, Work::UNLIMITED))
    };
    let mut row = runner.run(instance, &Entrant::Solver(&solve), seed)?;
    if policy.is_model() && !policy.decides() {
        // Any others were forest search's.
        row.policy_decisions = Some(0);
    }
    Ok(row)
}

fn outside(command: &str, seed: u64) -> Result<Entrant<'static>, Error> {
    let program = std::env::current_exe().map_err(Error::plugin)?;
    let program = program.to_string_lossy();
    let filled = command.replace(SEED, &seed.to_string());
    let filled = filled.replace(PROGRAM, &shlex::try_quote(&program).map_err(Error::plugin)?);
    Ok(if command.starts_with(PROGRAM) {
        Entrant::OwnProcess(filled)
    } else {
        Entrant::Rival(filled)
    })
}

/// Keeps what a training says.
struct Log {
    file: std::fs::File,
    warnings: Mutex<Vec<String>>,
}

impl Monitor for Log {
    fn say(&self, line: &str) {
        // A disk that fails here fails the training's own files too.
        writeln!(&self.file, "{line}").ok();
    }

    fn warn(&self, warning: &str) {
        let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if !warnings.iter().any(|earlier| earlier == warning) {
            warnings.push(warning.to_owned());
            self.say(&format!("warning: {warning}"));
        }
    }
}
