//! Reads the cells into one comparison for each set.

use std::collections::BTreeSet;
use std::path::PathBuf;

use mcfs_core::Monitor;
use mcfs_eval::{Comparison, Row, Summary};

use crate::cell::{Cell, Outcome, Trained};
use crate::design::{Design, Set};
use crate::file::File;
use crate::folder::Record;
use crate::plan::{Runs, Snapshot, Trainings};

/// What an experiment has found.
#[non_exhaustive]
pub struct Results {
    /// Each test set's name, and its runs with their summaries.
    pub sets: Vec<(String, Comparison)>,
    /// What puts the tables in doubt: failed trainings, unreadable instances, wrong answers, and rows that failed
    /// on all of a set.
    pub faults: Vec<String>,
    pub(super) seeds: Vec<u32>,
    /// For each set, how many of its instances the learners trained on.
    pub(super) trained_on: Vec<usize>,
    /// What each training was given.
    pub(super) cpu_seconds: Option<f64>,
    pub(super) trainings: Vec<Training>,
    pub(super) curves: Vec<Point>,
    pub(super) releases: BTreeSet<String>,
    pub(super) machines: BTreeSet<String>,
    /// Its name and its text.
    pub(super) file: (String, String),
}

pub(super) struct Training {
    pub row: usize,
    pub seed: u32,
    pub model: PathBuf,
    pub trained: Trained,
}

/// A point of a learning curve.
pub(super) struct Point {
    pub row: usize,
    pub seed: u32,
    pub cpu_seconds: f64,
    pub summary: Summary,
}

impl Results {
    pub(crate) fn gather(
        file: &File,
        design: &Design,
        trainings: &Trainings,
        runs: &Runs,
        monitor: &dyn Monitor,
    ) -> Self {
        let name = file.path.file_name().unwrap_or_default().display().to_string();
        let mut results = Self {
            sets: Vec::new(),
            faults: Vec::new(),
            seeds: design.seeds.clone(),
            trained_on: design.sets.iter().map(|set| set.trained_on).collect(),
            cpu_seconds: design.cpu_time.map(|time| time.as_secs_f64()),
            trainings: Vec::new(),
            curves: Vec::new(),
            releases: BTreeSet::new(),
            machines: BTreeSet::new(),
            file: (name, file.text.clone()),
        };
        for (row, cells) in trainings.iter().enumerate() {
            for (cell, &seed) in cells.iter().zip(&design.seeds) {
                let Some(cell) = cell else { continue };
                let training =
                    format!("the training of {} with seed {seed}", design.rows[row].name);
                match results.read(cell, monitor) {
                    Outcome::Trained(trained) => {
                        results.trainings.push(Training {
                            row,
                            seed,
                            model: cell.model(),
                            trained,
                        });
                    }
                    Outcome::Failed(cause) => results.faults.push(format!("{training}: {cause}")),
                    _ => results.faults.push(format!("{training} has no result")),
                }
            }
        }
        for (set, cells) in design.sets.iter().zip(runs) {
            let comparison = results.compare(design, set, cells, monitor);
            results.faults.extend(comparison.unreadable.iter().cloned());
            for (message, is_grave) in comparison.failures() {
                if !is_grave {
                    monitor.warn(&message);
                } else if !message.ends_with(NO_MODEL) && !results.faults.contains(&message) {
                    results.faults.push(message);
                }
            }
            results.sets.push((set.name.clone(), comparison));
        }
        results
    }

    fn read(&mut self, cell: &Cell, monitor: &dyn Monitor) -> Outcome {
        let Some(stored) = cell.load() else { return Outcome::Failed("its cell is gone".into()) };
        self.releases.insert(stored.release);
        self.machines.insert(stored.machine);
        for warning in &stored.warnings {
            monitor.warn(warning);
        }
        stored.outcome
    }

    fn compare(
        &mut self,
        design: &Design,
        set: &Set,
        cells: &[Vec<Option<Cell>>],
        monitor: &dyn Monitor,
    ) -> Comparison {
        let names = design.rows.iter().map(|row| (row.name.as_str(), row.is_model));
        let mut comparison = Comparison::new(&*design.domain, names, design.timeout);
        comparison.seeds = design.seeds.len();
        for (instance, cells) in set.instances.iter().zip(cells) {
            let row = |(cell, own): (&Option<Cell>, &crate::design::Row)| {
                let mut row = match cell.as_ref().map(|cell| self.read(cell, monitor)) {
                    Some(Outcome::Ran(row)) => *row,
                    Some(Outcome::Unreadable(cause)) => return Err(cause),
                    Some(Outcome::Failed(cause)) => Row::failed(cause, 0.0),
                    Some(Outcome::Trained(_)) | None => Row::failed(NO_MODEL, 0.0),
                };
                row.instance.clone_from(&instance.name);
                row.policy.clone_from(&own.name);
                Ok(row)
            };
            match cells
                .iter()
                .zip(design.rows.iter().cycle())
                .map(row)
                .collect::<Result<Vec<_>, _>>()
            {
                Ok(rows) => comparison.rows.extend(rows),
                Err(cause) => comparison.unreadable.push(cause),
            }
        }
        comparison.summarized()
    }

    /// All snapshots are one comparison, so that a time-out is charged as in the table.
    pub(crate) fn add_curves(&mut self, design: &Design, snapshots: &[Snapshot]) {
        let Some(first) = snapshots.first() else { return };
        let names = snapshots.iter().map(|_| ("", true));
        let mut comparison = Comparison::new(&*design.domain, names, design.timeout);
        for instance in 0..first.cells.len() {
            let row = |snapshot: &Snapshot| match snapshot.cells[instance].load()?.outcome {
                Outcome::Ran(row) => Some(*row),
                Outcome::Failed(cause) => Some(Row::failed(cause, 0.0)),
                Outcome::Trained(_) | Outcome::Unreadable(_) => None,
            };
            comparison
                .rows
                .extend(snapshots.iter().map(row).collect::<Option<Vec<_>>>().unwrap_or_default());
        }
        for (&Snapshot { row, seed, cpu_seconds, .. }, summary) in
            snapshots.iter().zip(comparison.summarized().summaries)
        {
            self.curves.push(Point { row, seed, cpu_seconds, summary });
        }
    }

    pub(crate) fn record(&self) -> Record {
        let mut record = Record::default();
        (record.releases, record.machines) = (self.releases.clone(), self.machines.clone());
        (record.file, record.text) = self.file.clone();
        record
    }

    /// The rows' names.
    pub(super) fn rows(&self) -> impl Iterator<Item = &str> {
        let first = self.sets.iter().take(1);
        first.flat_map(|(_, comparison)| &comparison.summaries).map(|own| own.policy.as_str())
    }
}

const NO_MODEL: &str = "its training failed";
