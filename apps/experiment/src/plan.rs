//! Which cells an experiment has, and the tasks for those that are missing.

use std::collections::HashSet;
use std::path::PathBuf;

use mcfs_core::{Error, Limit};

use crate::cell::{Cell, Outcome};
use crate::design::Design;
use crate::folder::Folder;
use crate::identity;
use crate::task::{Contender, Method, Run, Source, Task};

/// A learning curve measures so many of a training's rounds, and its model, on so many instances of the first set.
const CURVE_ROUNDS: usize = 3;
pub const CURVE_INSTANCES: usize = 8;

/// The cells of the trainings, or of the runs.
#[derive(Default)]
pub struct Stage {
    /// Each has its number among all the stage's tasks, so that it keeps that while others finish.
    pub tasks: Vec<(u32, Task)>,
    numbered: u32,
    seen: HashSet<Cell>,
    pub missing: usize,
    /// How many of those another build of the program has.
    pub of_other_builds: usize,
}

/// For each row and seed, the cell of its training if it has one.
pub type Trainings = Vec<Vec<Option<Cell>>>;
/// For each set and instance, a cell for each seed and then each row. A row whose training failed has none.
pub type Runs = Vec<Vec<Vec<Option<Cell>>>>;

/// A model that a training had after so many seconds.
pub struct Snapshot {
    pub row: usize,
    pub seed: u32,
    pub cpu_seconds: f64,
    /// One for each instance.
    pub cells: Vec<Cell>,
}

pub struct Planner<'a> {
    pub design: &'a Design,
    pub folder: &'a Folder,
    pub takes_any_build: bool,
    pub limit: &'a Limit,
}

impl Stage {
    pub fn cells(&self) -> usize {
        self.seen.len()
    }
}

impl Planner<'_> {
    /// The cell of `key`, and whether it is still to be given to a task. Equal rows share their cells.
    fn find(&self, key: u64, stage: &mut Stage) -> (Cell, bool) {
        let own = self.folder.cell(key);
        let other = if own.is_done() { None } else { self.folder.cell_of_another_build(key) };
        let cell = other.clone().filter(|_| self.takes_any_build).unwrap_or(own);
        let is_due = stage.seen.insert(cell.clone()) && !cell.is_done();
        if is_due {
            cell.clear();
            stage.missing += 1;
            stage.of_other_builds += usize::from(other.is_some());
        }
        (cell, is_due)
    }

    pub fn trainings(&self) -> Result<(Trainings, Stage), Error> {
        let Design { domain, rows, seeds, .. } = self.design;
        let (mut cells, mut stage) = (vec![vec![None; seeds.len()]; rows.len()], Stage::default());
        for (index, row) in rows.iter().enumerate() {
            let Some(spec) = &row.training else { continue };
            let inputs = identity::of_training(spec, &**domain, self.limit)?;
            self.limit.check()?;
            for (place, &seed) in seeds.iter().enumerate() {
                let (cell, is_due) = self.find(identity::hash((inputs, seed)), &mut stage);
                let task = Task::Train { cell: cell.clone(), seed, spec: spec.clone() };
                stage.tasks.extend(is_due.then_some(((index * seeds.len() + place) as u32, task)));
                cells[index][place] = Some(cell);
            }
        }
        Ok((cells, stage))
    }

    pub fn runs(&self, trainings: &Trainings) -> Result<(Runs, Stage), Error> {
        let Design { rows, seeds, sets, .. } = self.design;
        let mut entries = Vec::new();
        for (place, &seed) in seeds.iter().enumerate() {
            for (row, trained) in rows.iter().zip(trainings) {
                entries.push(match &trained[place] {
                    Some(cell) => {
                        cell.is_done().then(|| (seed, with_model(&row.contender, cell.model())))
                    }
                    None => Some((seed, row.contender.clone())),
                });
            }
        }
        let mut stage = Stage::default();
        let runs = sets.iter().map(|set| self.cells(&entries, &set.instances, &mut stage));
        Ok((runs.collect::<Result<_, _>>()?, stage))
    }

    /// The runs behind the learning curves. Those of the final models are among the experiment's own.
    pub fn snapshots(&self, trainings: &Trainings) -> Result<(Vec<Snapshot>, Stage), Error> {
        let Design { rows, seeds, sets, .. } = self.design;
        let (mut snapshots, mut entries) = (Vec::new(), Vec::new());
        for (row, cells) in trainings.iter().enumerate() {
            for (cell, &seed) in
                cells.iter().zip(seeds).filter_map(|(cell, seed)| Some((cell.as_ref()?, seed)))
            {
                let Some(Outcome::Trained(trained)) = cell.load().map(|stored| stored.outcome)
                else {
                    continue;
                };
                // The last round's network is usually the model's.
                let earlier = trained.rounds.split_last().map_or(&[][..], |(_, earlier)| earlier);
                let chosen = earlier.iter().step_by(earlier.len().div_ceil(CURVE_ROUNDS).max(1));
                let models = chosen.map(|(seconds, file)| (*seconds, cell.run_folder().join(file)));
                for (cpu_seconds, file) in models
                    .chain([(trained.cpu_seconds, cell.model())])
                    .filter(|own| own.1.is_file())
                {
                    snapshots.push(Snapshot { row, seed, cpu_seconds, cells: Vec::new() });
                    entries.push(Some((seed, with_model(&rows[row].contender, file))));
                }
            }
        }
        let (instances, mut stage) = (&sets[0].instances, Stage::default());
        for cells in
            self.cells(&entries, &instances[..instances.len().min(CURVE_INSTANCES)], &mut stage)?
        {
            for (snapshot, cell) in snapshots.iter_mut().zip(cells) {
                snapshot.cells.extend(cell);
            }
        }
        Ok((snapshots, stage))
    }

    /// For each of the `instances`, a cell for each of the `entries`, which are contenders with their seeds.
    fn cells(
        &self,
        entries: &[Option<(u32, Contender)>],
        instances: &[Source],
        stage: &mut Stage,
    ) -> Result<Vec<Vec<Option<Cell>>>, Error> {
        let domain = self.design.domain.name();
        let timeout = self.design.timeout.map(|time| time.as_secs_f64());
        let identity = |(seed, contender): &(u32, Contender)| {
            identity::hash((
                domain,
                timeout,
                seed,
                identity::of_contender(contender, *seed, self.limit),
            ))
        };
        let entries: Vec<_> =
            entries.iter().map(|entry| entry.as_ref().map(|own| (identity(own), own))).collect();
        let mut all = Vec::new();
        for (source, key) in instances.iter().zip(identity::of_sources(instances, self.limit)) {
            self.limit.check()?;
            let (mut cells, mut runs) = (Vec::new(), Vec::new());
            for entry in &entries {
                cells.push(entry.map(|(inputs, (seed, contender))| {
                    let (cell, is_due) = self.find(identity::hash((inputs, key)), stage);
                    runs.extend(is_due.then(|| Run {
                        cell: cell.clone(),
                        seed: *seed,
                        contender: contender.clone(),
                    }));
                    cell
                }));
            }
            if let Some(first) = (stage.numbered as usize).checked_rem(runs.len()) {
                // Each row takes its turn at going first, when the caches are cold.
                runs.rotate_left(first);
                let (domain, instance) = (domain.to_owned(), source.clone());
                stage.tasks.push((stage.numbered, Task::Run { domain, timeout, instance, runs }));
            }
            stage.numbered += 1;
            all.push(cells);
        }
        Ok(all)
    }
}

fn with_model(contender: &Contender, model: PathBuf) -> Contender {
    let mut contender = contender.clone();
    if let Method::Model { file, .. } = &mut contender.method {
        *file = model;
    }
    contender
}
