//! Tuning the subsolver: its numbers, which the judge must then find faster, and its options.

use mcfs_core::Error::{Solution, Stopped};
use mcfs_core::{Limit, Settings, Work};
use mcfs_eval::{AnyDomain, Instance, Policy};

use crate::error::Result;
use crate::judge::stopwatch::Entrant;
use crate::judge::trials::Source;
use crate::judge::{Judge, Question, Terms};
use crate::run::context::Run;
use crate::run::instances::Instances;
use crate::run::stream::Stream;
use crate::run::tuning_file::Tuned;
use crate::subsolver::options::choose;
use crate::tuning::judgement::Judgement;
use crate::tuning::pool::{Pool, least_work};
use crate::tuning::problem::{Schedule, TuningProblem};
use crate::tuning::stages::Tuning;

/// The shares of a tree's tuning for its options, and of the rest for the judge.
const OPTIONS_SHARE: f64 = 0.25;
const JUDGE_SHARE: f64 = 0.12;
/// Trees of fewer nodes have nothing to tune.
const SMALL_TREE: f64 = 25.0;
const SECONDS_A_SAVE: f64 = 2.0;

/// Takes the run's tuning to its end, from wherever it is. `stored` is told of each new state.
pub fn tune(run: &Run, stored: &dyn Fn(&Tuned) -> Result<()>) -> Result<Tuned> {
    let Run { untuned, config, clock, monitor, manifest, .. } = run;
    monitor.phase("tuning");
    let (mut tuned, end) = (run.tuned.clone(), end(run));
    let instances = || Instances::training(untuned.clone(), config, manifest);
    if !tuned.tuning.as_ref().is_some_and(Tuning::is_done) {
        let domain = &*match &tuned.race {
            Some(race) => untuned.tuned(&Settings::of_method(&race.method))?,
            None => untuned.clone(),
        };
        let has_knobs = tuned.has_tree() && !domain.knobs().is_empty();
        let training = if has_knobs { run.some_instances(&instances()?)? } else { Vec::new() };
        let mut tuning = match tuned.tuning.take() {
            Some(tuning) => tuning,
            None if tuned.has_tree() => begin(run, domain, &training)?,
            None => Tuning::skipped(Settings::default()),
        };
        if !tuning.is_done() {
            let save = |tuning: &Tuning| stored(&tuned.with(tuning.clone()));
            let share = if tuned.choices.is_some() { 1.0 - OPTIONS_SHARE } else { 1.0 };
            let after = |share: f64| end.map(|end| clock.now() + share * (end - clock.now()));
            let judge_share = JUDGE_SHARE.min(config.validation.share);
            let (proposing, judging) = (after(share * (1.0 - judge_share)), after(share));
            propose(run, domain, &mut tuning, (&training, proposing), &save)?;
            judge(run, &mut tuning, judging)?;
            tuned.node_work = run.pool.install(|| node_work(run, domain, &tuning, &training))?;
        }
        tuned.tuning = Some(tuning);
    }
    if let Some(mut choices) = tuned.choices.clone() {
        monitor.phase("choosing options");
        let whole = run.some_instances(&instances()?.for_whole_solves())?;
        let (limit, mut base) = (clock.until(end), tuned.settings());
        let budget = run.seconds_until(end, if tuned.has_tree() { OPTIONS_SHARE } else { 1.0 });
        let budget = budget + end.map_or(0.0, |_| choices.spent);
        base.scope = None;
        let save = |choices: &_| stored(&tuned.with_choices(Clone::clone(choices)));
        let values = choose(run, &limit, (&base, &whole, budget), &mut choices, &save)?.values;
        tuned.tuning.iter_mut().for_each(|tuning| tuning.settings.values.clone_from(&values));
        choices.is_done = true;
        tuned.choices = Some(choices);
    }
    clock.check()?;
    stored(&tuned).map(|()| tuned)
}

/// Under a budget in time, when the tuning must be over.
fn end(run: &Run) -> Option<f64> {
    let (end, whole) = run.clock.end().zip(run.clock.last_end())?;
    let start = run.tuned.sizing.as_ref().map_or(0.0, |sizing| sizing.seconds);
    Some(if run.trains_network() { end.min(start + run.config.tuning.share * whole) } else { end })
}

/// Takes steps until `tuning` has settings to propose or is done, and has it saved on the way.
fn propose(
    run: &Run,
    domain: &dyn AnyDomain,
    tuning: &mut Tuning,
    (training, end): (&[Instance], Option<f64>),
    save: &dyn Fn(&Tuning) -> Result<()>,
) -> Result<()> {
    let Run { config, clock, .. } = run;
    let (start, budget) = (clock.now(), Work::seconds(run.seconds_until(end, 1.0 - JUDGE_SHARE)));
    let mut problem = TuningProblem::on(domain, training.to_vec(), Schedule::Proposal, budget);
    problem.seed = Stream::Tuning.seed(config.seed, 0);
    let (limit, mut saved) = (clock.until(end), start);
    while !tuning.is_done() && tuning.proposal().is_none() {
        let used = end.map_or(tuning.spent / problem.micros(), |end| {
            (clock.now() - start) / (end - start).max(1e-3)
        });
        match run.pool.install(|| tuning.step(&problem, used, &limit)) {
            Err(Stopped) => clock.check().map(|()| tuning.propose_now(domain))?,
            outcome => outcome?,
        }
        if clock.now() > saved + SECONDS_A_SAVE && !tuning.is_done() {
            save(tuning)?;
            saved = clock.now();
        }
    }
    Ok(())
}

/// Takes the proposal, if there is one and it is faster. The verdict on the whole model checks it once more.
fn judge(run: &Run, tuning: &mut Tuning, end: Option<f64>) -> Result<()> {
    let Some(proposal) = tuning.proposal().cloned() else { return Ok(()) };
    let entrants = [tuning.settings.clone(), proposal].map(|mut settings| {
        settings.method = run.tuned.race.as_ref().map(|race| race.method.clone());
        Entrant::of_settings(settings)
    });
    let terms =
        Terms { question: Question::Fastest, source: Source::Mixed, end, share: JUDGE_SHARE };
    let gain = Judge::new(run)?.compare(&entrants, terms)?.gain(1, 0);
    let judgement = Judgement {
        part: "settings".into(),
        gain,
        kept: gain.is_some_and(|gain| gain.ratio > 1.0),
    };
    run.monitor.say(&judgement.to_string());
    tuning.settle(judgement);
    Ok(())
}

/// A tuning that is done already if none is wanted, or the trees are too small for any.
fn begin(run: &Run, domain: &dyn AnyDomain, training: &[Instance]) -> Result<Tuning> {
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
        let limit = clock.until(None).with_max_cost(SMALL_TREE);
        matches!(domain.measure(root, &Policy::baseline(), 0, &limit), Err(Stopped))
    };
    let is_tunable =
        !domain.is_opaque() || training.iter().any(|root| domain.least_work(root) > 0.0);
    Ok(if config.tuning.enabled && is_tunable && training.iter().any(is_large) {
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
