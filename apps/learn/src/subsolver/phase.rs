//! The first phase of a run: tuning the subsolver.

use std::sync::Arc;

use mcfs_core::Error::{Solution, Stopped};
use mcfs_core::{Limit, Settings, Work};
use mcfs_eval::{AnyDomain, Instance, Policy};

use crate::error::Result;
use crate::run::context::Run;
use crate::run::instances::Instances;
use crate::run::stream::Stream;
use crate::run::tuning_file::Tuned;
use crate::subsolver::options::choose;
use crate::subsolver::race::race;
use crate::subsolver::timing::Stopwatch;
use crate::tuning::choices::{Choices, with_choices};
use crate::tuning::pool::{Pool, least_work};
use crate::tuning::problem::{Schedule, TuningProblem};
use crate::tuning::stages::Tuning;

/// The shares of a run's time for the race of the methods, and of a tree's tuning for its options.
const RACE_SHARE: f64 = 0.12;
const OPTIONS_SHARE: f64 = 0.25;
/// The share of its time that drawing each of its three sets of instances may take.
const DRAWING_SHARE: f64 = 0.05;
/// It plans to end at this share of its time, since its last comparison must not be cut short.
const PLANNED: f64 = 0.93;
const SECONDS_A_SAVE: f64 = 2.0;

/// Takes the run's tuning to its end, from wherever it is: the race, the method's numbers and its options.
/// `stored` is told of each new state.
pub fn tune(run: &Run, stored: &dyn Fn(&Tuned) -> Result<()>) -> Result<Tuned> {
    let Run { domain, config, clock, monitor, manifest, .. } = run;
    let is_wanted = config.tuning.enabled;
    let count = match (domain.knobs().is_empty(), is_wanted) {
        (true, _) => 0,
        (false, true) => config.tuning.instances,
        (false, false) => 1,
    };
    let (mut tuned, instances) =
        (run.tuned.clone(), || Instances::training(domain.clone(), config, manifest));
    let whole = if run.races() {
        draw(run, &instances()?.for_whole_solves(), count, 1)?
    } else {
        Vec::new()
    };
    if run.races() && tuned.race.is_none() && !whole.is_empty() {
        monitor.phase("racing the methods");
        let end = clock.last_end().map(|end| clock.now() + RACE_SHARE * end);
        let (limit, only) = (clock.until(end), config.tuning.method.as_deref());
        let race = race(run, stopwatch(run, &limit), &whole, only, run.seconds_until(end, 0.25))?;
        monitor.say(&race.to_string());
        let method = domain.tuned(&Settings::of_method(&race.method))?;
        tuned.choices =
            (race.instances > 0 && !with_choices(method.knobs()).is_empty()).then(Choices::default);
        tuned.race = Some(race);
        stored(&tuned)?;
    }

    monitor.phase("tuning");
    let domain = &match &tuned.race {
        Some(race) => domain.tuned(&Settings::of_method(&race.method))?,
        None => Arc::clone(domain),
    };
    let end = end(run, tuned.has_tree());
    if !tuned.tuning.as_ref().is_some_and(Tuning::is_done) {
        // A screening for solutions would take look-ahead, which may be hopeless where it lost the race.
        let is_screened =
            tuned.race.as_ref().is_none_or(|race| race.has_tree && race.instances == 0);
        let training =
            if is_screened { draw(run, &instances()?, count, 1)? } else { whole.clone() };
        let mut tuning = match tuned.tuning.take() {
            Some(tuning) => tuning,
            None if tuned.has_tree() => begin(run, &**domain, &training, is_wanted)?,
            None => Tuning::skipped(Settings::default()),
        };
        if !tuning.is_done() {
            let save = |tuning: &Tuning| stored(&tuned.with(tuning.clone()));
            let share = if tuned.choices.is_some() { 1.0 - OPTIONS_SHARE } else { 1.0 };
            finish(run, &**domain, &mut tuning, (&training, end.map(|end| share * end)), &save)?;
            tuned.node_work = run.pool.install(|| node_work(run, &**domain, &tuning, &training))?;
        }
        tuned.tuning = Some(tuning);
    }
    if let Some(mut choices) = tuned.choices.clone() {
        monitor.phase("choosing options");
        let (limit, mut base) = (clock.until(end), tuned.settings());
        let budget = run.seconds_until(end, if tuned.has_tree() { OPTIONS_SHARE } else { 1.0 });
        let budget = budget + end.map_or(0.0, |_| choices.spent);
        base.scope = None;
        let save = |choices: &Choices| stored(&tuned.with_choices(choices.clone()));
        let values =
            choose(run, stopwatch(run, &limit), (&base, &whole, budget), &mut choices, &save)?
                .values;
        tuned.tuning.iter_mut().for_each(|tuning| tuning.settings.values.clone_from(&values));
        choices.is_done = true;
        tuned.choices = Some(choices);
    }
    clock.check()?;
    stored(&tuned).map(|()| tuned)
}

pub fn stopwatch<'a>(run: &'a Run, limit: &'a Limit) -> Stopwatch<'a> {
    let reads_clock = run.clock.end().is_some();
    let lanes = if reads_clock { run.pool.current_num_threads() } else { 1 };
    Stopwatch { domain: &run.untuned, reads_clock, lanes, limit }
}

/// Under a budget in time, when the tuning must be over. With no tree, no network comes after it.
fn end(Run { config, clock, .. }: &Run, has_tree: bool) -> Option<f64> {
    let share = if config.tuning.network && has_tree { config.tuning.share } else { 1.0 };
    clock.end().zip(clock.last_end()).map(|(end, last)| end.min(share * last))
}

fn draw(run: &Run, instances: &Instances, count: u32, least: usize) -> Result<Vec<Instance>> {
    let deadline = end(run, true).map(|end| run.clock.now() + DRAWING_SHARE * end);
    run.some_instances(instances, count, least, deadline)
}

/// The instances that judge a tuning: some like those of the training, and some larger ones.
fn judges(run: &Run, training: &[Instance]) -> Result<[Vec<Instance>; 2]> {
    let Run { domain, config, clock, monitor, manifest, .. } = run;
    let count = config.tuning.instances;
    let aside = Instances::validation(domain.clone(), config, &manifest.validation_files)?;
    let aside = draw(run, &aside, count.div_ceil(2), 1)?;
    // A generator may refuse the larger size.
    let larger = Instances::larger(domain.clone(), config)?;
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
    domain: &dyn AnyDomain,
    tuning: &mut Tuning,
    (training, end): (&[Instance], Option<f64>),
    save: &dyn Fn(&Tuning) -> Result<()>,
) -> Result<()> {
    let Run { config, clock, monitor, .. } = run;
    let [held_out, larger] = judges(run, training)?;
    let (start, planned) = (clock.now(), end.map(|end| PLANNED * end));
    let (span, seconds) =
        (planned.map(|end| (end - start).max(1e-3)), run.seconds_until(planned, 1.0));
    let (budget, seed) = (Work::seconds(seconds), Stream::Tuning.seed(config.seed, 0));
    let problem = TuningProblem {
        domain,
        training: training.to_vec(),
        held_out,
        larger,
        schedule: Schedule::Full,
        budget,
        seed,
    };
    let (limit, mut saved) = (clock.until(end), start);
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
fn begin(
    run: &Run,
    domain: &dyn AnyDomain,
    training: &[Instance],
    is_wanted: bool,
) -> Result<Tuning> {
    let Run { config, manifest, folder, clock, .. } = run;
    let initial = folder.load_model(0)?;
    let mut given = initial.settings().clone();
    // Settings for another method than this run's are no start for it.
    let is_foreign = given.method.take().is_some_and(|method| method != domain.baseline());
    given.scope = None;
    let incumbent = manifest.initial_model.as_ref().filter(|_| !is_foreign).map(|_| &given);
    let mut starts =
        training.iter().map(|root| domain.starts(root)).collect::<Result<Vec<_>, _>>()?;
    starts.retain(|starts| !starts.is_empty());
    // The shape that most of them have.
    let votes = |own: &&Vec<_>| starts.iter().filter(|other| other == own).count();
    let starts = starts.iter().rev().max_by_key(votes).cloned().unwrap_or_default();
    let is_large = |root: &Instance| {
        let limit = clock.until(None).with_max_cost(config.recipe.search.min_cost);
        matches!(domain.measure(root, &Policy::baseline(), 0, &limit), Err(Stopped))
    };
    let is_tunable =
        !domain.is_opaque() || training.iter().any(|root| domain.least_work(root) > 0.0);
    Ok(if is_wanted && is_tunable && training.iter().any(is_large) {
        Tuning::new(starts, incumbent)
    } else {
        Tuning::skipped(incumbent.or(starts.first()).cloned().unwrap_or_default())
    })
}

/// The mean work of a node, over a few subproblems.
fn node_work(
    run: &Run,
    domain: &dyn AnyDomain,
    tuning: &Tuning,
    roots: &[Instance],
) -> Result<Option<f64>> {
    let (domain, limit) = (domain.tuned(&tuning.settings)?, Limit::default());
    let (mut work, mut nodes) = (0.0, 0.0);
    for part in Pool::draw(
        &*domain,
        roots,
        (8, least_work(&*domain, roots).max(5e3)),
        Stream::Parts.seed(run.config.seed, 0),
        &limit,
    )?
    .parts
    {
        match domain.measure(&part.instance, &Policy::baseline(), 0, &limit) {
            Err(Solution) => {}
            tree => {
                (work, nodes) =
                    (work + part.work_of(&*domain, f64::INFINITY, &limit)?, nodes + tree?.cost);
            }
        }
    }
    Ok(Some(work / nodes).filter(|mean| mean.is_normal()))
}
