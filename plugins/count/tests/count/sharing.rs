//! Counts on several threads, in checkpoints and in tasks, against the count of one thread.

use std::path::Path;

use crate::run::Run;
use mcfs_cnf::{Formula, Rational, Weights, generate};
use mcfs_core::solve::{Pending, Resources, TaskRunner};
use mcfs_core::{Error, Limit, seeded};

use crate::{colouring, random_formula, random_projection};

fn weights() -> Weights {
    Weights::all([Rational::new(2.into(), 3.into()), Rational::new((-1).into(), 2.into())])
}

/// Runs the tasks of a count one after the other.
struct Here<'a>(&'a Formula, Option<&'a [u32]>, Option<&'a Weights>);

impl TaskRunner for Here<'_> {
    fn tasks(&self) -> u32 {
        3
    }

    fn run(&self, folder: &Path, pending: &Pending) -> Result<(), Error> {
        let run = |task| {
            let own = Run::default().resources(Resources::default().checkpoint(folder).task(task));
            self.2
                .map_or_else(
                    || own.count(self.0, self.1),
                    |weights| own.weigh(self.0, self.1, weights),
                )
                .map(drop)
        };
        pending()?.into_iter().rev().try_for_each(run)
    }
}

#[test]
fn tasks_add_up_to_the_count_with_any_projection_and_weights() {
    let mut with_tasks = 0;
    for seed in 0..40 {
        let (mut rng, weights) = (seeded(seed), weights());
        let formula =
            if seed % 2 == 0 { colouring(12, seed) } else { random_formula(&mut rng, 36) };
        let shown = random_projection(&mut rng, 36);
        let (shown, folders) = (shown.as_deref(), [(); 2].map(|()| tempfile::tempdir().unwrap()));
        let runners = [Here(&formula, shown, None), Here(&formula, shown, Some(&weights))];
        let shared = |index: usize| {
            Run::default().resources(
                Resources::default().checkpoint(folders[index].path()).runner(&runners[index]),
            )
        };
        let count = |counter: Run| counter.count(&formula, shown).unwrap().count;
        assert_eq!(count(shared(0)), count(Run::default().cache_bytes(0)), "seed {seed}");
        let weigh = |counter: Run| {
            counter.weigh(&formula, shown, &weights).map(|all| (all.weight, all.has_model))
        };
        assert_eq!(weigh(shared(1)).unwrap(), weigh(Run::default()).unwrap(), "seed {seed}");
        with_tasks += usize::from(folders[1].path().join("tasks").exists());
    }
    assert!(with_tasks > 15, "{with_tasks}");
}

#[test]
fn threads_and_stops_change_no_count() {
    let (formula, weights) = (generate::ksat(52, 3, 125, 1).unwrap(), weights());
    let alone = Run::default().weigh(&formula, None, &weights).unwrap();
    assert_eq!(
        Run::default().threads(3).weigh(&formula, None, &weights).unwrap().weight,
        alone.weight
    );

    let (folder, limit) =
        (tempfile::tempdir().unwrap(), Limit::default().with_max_cost(alone.nodes as f64 / 3.0));
    let counter =
        Run::default().resources(Resources::default().limit(limit).checkpoint(folder.path()));
    let runs = (1..20).map(|runs| (runs, counter.weigh(&formula, None, &weights).unwrap()));
    let (runs, last) = runs.into_iter().find(|(_, run)| run.weight.is_some()).unwrap();
    assert!(runs > 1 && last.weight == alone.weight);
    assert!(counter.count(&formula, None).unwrap_err().to_string().contains("another formula"));
}

#[test]
fn a_stored_count_of_the_second_format_is_finished() {
    let (formula, folder) = (generate::ksat(52, 3, 125, 1).unwrap(), tempfile::tempdir().unwrap());
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/checkpoint-v2/state");
    std::fs::copy(fixture, folder.path().join("state")).unwrap();
    let resumed = Run::default().resources(Resources::default().checkpoint(folder.path()));
    assert_eq!(
        resumed.count(&formula, None).unwrap().count,
        Run::default().count(&formula, None).unwrap().count
    );
}
