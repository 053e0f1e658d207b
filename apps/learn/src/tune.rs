//! The first phase of a run: tuning the subsolver.

use mcfs_core::Error::{Solution, Stopped};
use mcfs_core::Limit;
use mcfs_eval::{Instance, Policy};

use crate::error::Result;
use crate::instances::Instances;
use crate::run::Run;
use crate::stream::Stream;
use crate::tuned::Tuned;
use crate::tuning::pool::Pool;
use crate::tuning::stages::{Ground, Tuning};

/// Under a budget in work, tuning gets this many seconds for each episode of a round. The number
/// of rounds is left out, since a resumed run may change it.
const SECONDS_AN_EPISODE: f64 = 0.4;
/// The share of its time that drawing each of its three sets of instances may take.
const DRAWING_SHARE: f64 = 0.05;
/// It plans to end at this share of its time, since its last duel must not be cut short.
const PLANNED: f64 = 0.93;
const SECONDS_A_SAVE: f64 = 2.0;

/// Takes the run's tuning to its end, from wherever it is. `stored` is told of each new state.
pub fn tune(run: &Run, stored: &dyn Fn(&Tuned) -> Result<()>) -> Result<Tuned> {
    let Run { task, config, clock, monitor, manifest, folder, .. } = run;
    monitor.phase("tuning");
    let share = if config.tuning.network { config.tuning.share } else { 1.0 };
    let end = clock.end().map(|end| share * end);
    let draw = |instances: Instances, count: u32, least: usize| {
        let deadline = end.map(|end| clock.now() + DRAWING_SHARE * end);
        run.some_instances(&instances, count, least, deadline)
    };
    let is_wanted = config.tuning.enabled && !task.is_opaque();
    let count = if task.knobs().is_empty() {
        0
    } else if is_wanted {
        config.tuning.instances
    } else {
        1
    };
    let training = draw(Instances::training(task.clone(), config, manifest)?, count, 1)?;
    let mut tuned = Tuned::load(folder)?;
    let mut tuning = match tuned.tuning.take() {
        Some(tuning) => tuning,
        None => begin(run, &training, is_wanted)?,
    };
    let is_for_time = !tuning.is_done();
    if is_for_time {
        let aside = Instances::validation(task.clone(), config, &manifest.validation_files)?;
        let aside = draw(aside, config.tuning.instances.div_ceil(2), 1)?;
        // A generator may refuse the larger size.
        let larger =
            draw(Instances::larger(task.clone(), config)?, config.tuning.instances.div_ceil(6), 0)
                .unwrap_or_default();
        if larger.is_empty() && config.larger_generator()?.is_some() {
            clock.check()?;
            monitor.warn("no larger instance could be made in time, so none checks the tuning");
        }
        let (rounds, start) = (&config.rounds, clock.now());
        let episodes = f64::from(rounds.shards) * f64::from(rounds.episodes);
        let span = end.map(|end| (PLANNED * end - start).max(1e-3));
        let seconds = span
            .map_or(config.tuning.seconds.unwrap_or(SECONDS_AN_EPISODE * episodes), |span| {
                span * run.pool.current_num_threads() as f64
            });
        let set_aside = if aside.is_empty() { training.clone() } else { aside };
        let seed = Stream::Tuning.seed(config.seed, 0);
        let ground = Ground {
            task: &**task,
            training: training.clone(),
            set_aside,
            larger,
            budget: seconds * 1e6,
            seed,
        };
        let (limit, mut saved) = (clock.until(end), start);
        while !tuning.is_done() {
            let used =
                span.map_or(tuning.spent / ground.budget, |span| (clock.now() - start) / span);
            let known = tuning.verdicts.len();
            match run.pool.install(|| tuning.step(&ground, used, &limit)) {
                Err(Stopped) => clock.check().map(|()| tuning.give_up())?,
                outcome => outcome?,
            }
            tuning.verdicts[known..].iter().for_each(|verdict| monitor.say(&verdict.to_string()));
            if !tuning.is_done()
                && (tuning.verdicts.len() > known || clock.now() > saved + SECONDS_A_SAVE)
            {
                tuned.tuning = Some(tuning.clone());
                stored(&tuned)?;
                saved = clock.now();
            }
        }
        tuned.node_work = run.pool.install(|| node_work(run, &tuning, &training))?;
    }
    tuned.tuning = Some(tuning);
    clock.check()?;
    stored(&tuned).map(|()| tuned)
}

/// A tuning that is done already if none is wanted, or the trees are too small for any.
fn begin(run: &Run, training: &[Instance], is_wanted: bool) -> Result<Tuning> {
    let Run { task, config, manifest, folder, clock, .. } = run;
    let initial = folder.load_model(0)?;
    let holder = manifest.initial_model.as_ref().map(|_| initial.settings());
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
    Ok(if is_wanted && training.iter().any(is_large) {
        Tuning::new(starts, holder)
    } else {
        Tuning::skipped(holder.or(starts.first()).cloned().unwrap_or_default())
    })
}

/// The mean work of a node, over a few subproblems.
fn node_work(run: &Run, tuning: &Tuning, roots: &[Instance]) -> Result<Option<f64>> {
    let (task, limit) = (run.task.tuned(&tuning.settings)?, Limit::default());
    let (mut work, mut nodes) = (0.0, 0.0);
    for part in
        Pool::draw(&*task, roots, (8, 5e3), Stream::Parts.seed(run.config.seed, 0), &limit)?.parts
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
