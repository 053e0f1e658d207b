//! The first phase of a run: tuning the subsolver.

use mcfs_core::Error::{Solution, Stopped};
use mcfs_core::{Limit, Work};
use mcfs_eval::{Instance, Policy};

use crate::error::Result;
use crate::instances::Instances;
use crate::run::Run;
use crate::stream::Stream;
use crate::tuned::Tuned;
use crate::tuning::pool::{Pool, grain};
use crate::tuning::problem::{Schedule, TuningProblem};
use crate::tuning::stages::Tuning;

/// Under a budget in work, tuning gets this many seconds for each episode of a round. The number
/// of rounds is left out, since a resumed run may change it.
const SECONDS_AN_EPISODE: f64 = 0.4;
/// The share of its time that drawing each of its three sets of instances may take.
const DRAWING_SHARE: f64 = 0.05;
/// It plans to end at this share of its time, since its last comparison must not be cut short.
const PLANNED: f64 = 0.93;
const SECONDS_A_SAVE: f64 = 2.0;

/// Takes the run's tuning to its end, from wherever it is. `stored` is told of each new state.
pub fn tune(run: &Run, stored: &dyn Fn(&Tuned) -> Result<()>) -> Result<Tuned> {
    let Run { task, config, clock, monitor, manifest, folder, .. } = run;
    monitor.phase("tuning");
    let is_wanted = config.tuning.enabled;
    let count = match (task.knobs().is_empty(), is_wanted) {
        (true, _) => 0,
        (false, true) => config.tuning.instances,
        (false, false) => 1,
    };
    let training = draw(run, &Instances::training(task.clone(), config, manifest)?, count, 1)?;
    let mut tuned = Tuned::load(folder)?;
    let mut tuning = match tuned.tuning.take() {
        Some(tuning) => tuning,
        None => begin(run, &training, is_wanted)?,
    };
    if !tuning.is_done() {
        finish(run, &mut tuning, &training, &|tuning| stored(&Tuned::new(Some(tuning.clone()))))?;
        tuned.node_work = run.pool.install(|| node_work(run, &tuning, &training))?;
    }
    tuned.tuning = Some(tuning);
    clock.check()?;
    stored(&tuned).map(|()| tuned)
}

/// Under a budget in time, when the tuning must be over.
fn end(Run { config, clock, .. }: &Run) -> Option<f64> {
    let share = if config.tuning.network { config.tuning.share } else { 1.0 };
    clock.end().map(|end| share * end)
}

fn draw(run: &Run, instances: &Instances, count: u32, least: usize) -> Result<Vec<Instance>> {
    let deadline = end(run).map(|end| run.clock.now() + DRAWING_SHARE * end);
    run.some_instances(instances, count, least, deadline)
}

/// The instances that judge a tuning: some like those of the training, and some larger ones.
fn judges(run: &Run, training: &[Instance]) -> Result<[Vec<Instance>; 2]> {
    let Run { task, config, clock, monitor, manifest, .. } = run;
    let count = config.tuning.instances;
    let aside = Instances::validation(task.clone(), config, &manifest.validation_files)?;
    let aside = draw(run, &aside, count.div_ceil(2), 1)?;
    // A generator may refuse the larger size.
    let larger = Instances::larger(task.clone(), config)?;
    let larger = draw(run, &larger, count.div_ceil(6), 0).unwrap_or_default();
    if larger.is_empty() && config.larger_generator()?.is_some() {
        clock.check()?;
        monitor.warn("no larger instance could be made in time, so none checks the tuning");
    }
    Ok([if aside.is_empty() { training.to_vec() } else { aside }, larger])
}

/// Takes steps until `tuning` is done, and has it saved on the way.
fn finish(
    run: &Run,
    tuning: &mut Tuning,
    training: &[Instance],
    save: &dyn Fn(&Tuning) -> Result<()>,
) -> Result<()> {
    let Run { task, config, clock, monitor, .. } = run;
    let [held_out, larger] = judges(run, training)?;
    let (rounds, start) = (&config.rounds, clock.now());
    let episodes = f64::from(rounds.shards) * f64::from(rounds.episodes);
    let span = end(run).map(|end| (PLANNED * end - start).max(1e-3));
    let seconds = match span {
        Some(span) => span * run.pool.current_num_threads() as f64,
        None => config.tuning.seconds.unwrap_or(SECONDS_AN_EPISODE * episodes),
    };
    let (budget, seed) = (Work::seconds(seconds), Stream::Tuning.seed(config.seed, 0));
    let problem = TuningProblem {
        task: &**task,
        training: training.to_vec(),
        held_out,
        larger,
        schedule: Schedule::Full,
        budget,
        seed,
    };
    let (limit, mut saved) = (clock.until(end(run)), start);
    while !tuning.is_done() {
        let used =
            span.map_or(tuning.spent / problem.micros(), |span| (clock.now() - start) / span);
        let known = tuning.verdicts.len();
        match run.pool.install(|| tuning.step(&problem, used, &limit)) {
            Err(Stopped) => {
                clock.check()?;
                monitor.warn("tuning ran out of time, and keeps only what it had judged");
                tuning.give_up();
            }
            outcome => outcome?,
        }
        tuning.verdicts[known..].iter().for_each(|verdict| monitor.say(&verdict.to_string()));
        let is_due = tuning.verdicts.len() > known || clock.now() > saved + SECONDS_A_SAVE;
        if is_due && !tuning.is_done() {
            save(tuning)?;
            saved = clock.now();
        }
    }
    Ok(())
}

/// A tuning that is done already if none is wanted, or the trees are too small for any.
fn begin(run: &Run, training: &[Instance], is_wanted: bool) -> Result<Tuning> {
    let Run { task, config, manifest, folder, clock, .. } = run;
    let initial = folder.load_model(0)?;
    let incumbent = manifest.initial_model.as_ref().map(|_| initial.settings());
    let mut starts =
        training.iter().map(|root| task.starts(root)).collect::<Result<Vec<_>, _>>()?;
    starts.retain(|starts| !starts.is_empty());
    // The shape that most of them have.
    let votes = |own: &&Vec<_>| starts.iter().filter(|other| other == own).count();
    let starts = starts.iter().rev().max_by_key(votes).cloned().unwrap_or_default();
    let is_large = |root: &Instance| {
        let limit = clock.until(None).with_max_cost(config.recipe.search.min_cost);
        matches!(task.measure(root, &Policy::baseline(), 0, &limit), Err(Stopped))
    };
    let is_tunable = !task.is_opaque() || training.iter().any(|root| task.grain(root) > 0.0);
    Ok(if is_wanted && is_tunable && training.iter().any(is_large) {
        Tuning::new(starts, incumbent)
    } else {
        Tuning::skipped(incumbent.or(starts.first()).cloned().unwrap_or_default())
    })
}

/// The mean work of a node, over a few subproblems.
fn node_work(run: &Run, tuning: &Tuning, roots: &[Instance]) -> Result<Option<f64>> {
    let (task, limit) = (run.task.tuned(&tuning.settings)?, Limit::default());
    let (mut work, mut nodes) = (0.0, 0.0);
    for part in Pool::draw(
        &*task,
        roots,
        (8, grain(&*task, roots).max(5e3)),
        Stream::Parts.seed(run.config.seed, 0),
        &limit,
    )?
    .parts
    {
        match task.measure(&part.instance, &Policy::baseline(), 0, &limit) {
            Err(Solution) => {}
            tree => {
                (work, nodes) =
                    (work + part.work_of(&*task, f64::INFINITY, &limit)?, nodes + tree?.cost);
            }
        }
    }
    Ok(Some(work / nodes).filter(|mean| mean.is_normal()))
}
