//! The way in: from the file to the tables.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use mcfs_core::{Error, Limit, Monitor, Silent};
use mcfs_eval::Domains;
use mcfs_learn::Cluster;

use crate::design::Design;
use crate::executor::{Batch, Program};
use crate::file::File;
use crate::folder::Folder;
use crate::plan::{Planner, Stage};
use crate::report::{self, Results};

/// An experiment, ready to start. The [crate's page](crate) has an example.
#[must_use]
pub struct Experiment {
    domains: Domains,
    file: PathBuf,
    folder: PathBuf,
    program: PathBuf,
    threads: Option<NonZeroUsize>,
    cluster: Option<Cluster>,
    takes_any_build: bool,
    limit: Limit,
    monitor: Arc<dyn Monitor>,
}

impl Experiment {
    /// The experiment in `file`, which keeps its cells and results in `folder`. Its tasks run the command `cell` of
    /// `program`, which must have the same `domains`.
    pub fn new(
        domains: &Domains,
        file: impl Into<PathBuf>,
        folder: impl Into<PathBuf>,
        program: impl Into<PathBuf>,
    ) -> Self {
        Self {
            domains: domains.clone(),
            file: file.into(),
            folder: folder.into(),
            program: program.into(),
            threads: None,
            cluster: None,
            takes_any_build: false,
            limit: Limit::default(),
            monitor: Arc::new(Silent),
        }
    }

    /// Runs this many cells at once, and not one a core.
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Runs the cells on `cluster`.
    pub fn cluster(self, cluster: Cluster) -> Self {
        Self { cluster: Some(cluster), ..self }
    }

    /// Takes the cells that another build of the program has made for its own. By default they run again, since its
    /// rules and learners are inputs too.
    pub fn any_build(self) -> Self {
        Self { takes_any_build: true, ..self }
    }

    /// Stops at `limit`, and keeps the finished cells.
    pub fn limit(self, limit: Limit) -> Self {
        Self { limit, ..self }
    }

    /// Tells `monitor` of progress and warnings.
    pub fn monitor(self, monitor: Arc<dyn Monitor>) -> Self {
        Self { monitor, ..self }
    }

    /// Checks the file and all that it names, and gives the numbers of its trainings and its runs.
    ///
    /// # Errors
    /// What [`run`](Self::run) would refuse the file with.
    pub fn check(&self) -> Result<(usize, usize), Error> {
        let design =
            Design::of(&File::read(&self.file)?, &self.domains, &self.limit, &*self.monitor)?;
        let trained = design.rows.iter().filter(|row| row.training.is_some()).count();
        let instances: usize = design.sets.iter().map(|set| set.instances.len()).sum();
        Ok((design.seeds.len() * trained, design.seeds.len() * design.rows.len() * instances))
    }

    /// Runs the missing cells, and writes the tables and figures.
    ///
    /// # Errors
    /// [`Error::Stopped`] at the limit. A bad file is refused before the folder is changed. A cell that fails is no
    /// error, but one of the results' [faults](Results::faults).
    pub fn run(&self) -> Result<Results, Error> {
        self.run_to_the_end()
            .map_err(|error| if self.limit.is_reached() { Error::Stopped } else { error })
    }

    fn run_to_the_end(&self) -> Result<Results, Error> {
        let Self { limit, monitor, .. } = self;
        let file = File::read(&self.file)?;
        let design = Design::of(&file, &self.domains, limit, &**monitor)?;
        let program = Program::find(&self.program, limit)?;
        let folder = Folder::take(&self.folder, program.build, &report::file_names(&design))?;
        let planner = Planner {
            design: &design,
            folder: &folder,
            takes_any_build: self.takes_any_build,
            limit,
        };

        let (trainings, stage) = planner.trainings()?;
        self.finish(&program, &folder, "trainings", &stage)?;
        let (runs, stage) = planner.runs(&trainings)?;
        self.finish(&program, &folder, "runs", &stage)?;
        let (snapshots, stage) = planner.snapshots(&trainings)?;
        self.finish(&program, &folder, "curves", &stage)?;

        let mut results = Results::gather(&file, &design, &trainings, &runs, &**monitor);
        results.add_curves(&design, &snapshots);
        folder.publish(results.record(), &results.files()?)?;
        Ok(results)
    }

    fn finish(
        &self,
        program: &Program,
        folder: &Folder,
        name: &str,
        stage: &Stage,
    ) -> Result<(), Error> {
        let Self { limit, monitor, .. } = self;
        if stage.cells() > 0 {
            let done = stage.cells() - stage.missing;
            monitor.say(&format!(
                "{name}: {done} of {} are done, {} to run",
                stage.cells(),
                stage.missing
            ));
        }
        if stage.of_other_builds > 0 {
            monitor.warn(&format!(
                "{} cells of the {name} were made by another build of this program, so they run again; --any-build keeps them",
                stage.of_other_builds
            ));
        }
        if stage.tasks.is_empty() {
            return Ok(());
        }
        monitor.phase(name);
        let batch = Batch {
            program,
            folder: &folder.tasks(name),
            tasks: &stage.tasks,
            limit,
            monitor: &**monitor,
        };
        batch.save()?;
        let threads = self.threads.or_else(|| std::thread::available_parallelism().ok());
        match &self.cluster {
            Some(cluster) => batch.run_on(cluster),
            None => batch.run_here(threads.map_or(1, NonZeroUsize::get)),
        }
    }
}
