//! The race of a domain's methods on whole instances.

use mcfs_core::{Error, Scope, Settings, Work};
use mcfs_eval::{Instance, Policy};

use crate::error::Result;
use crate::judge::stopwatch::{Entrant, Stopwatch};
use crate::judge::trials::{Kind, Source};
use crate::judge::{Judge, Question, Terms};
use crate::run::context::Run;
use crate::run::instances::Instances;
use crate::run::race_result::Race;

/// The most of a run's time that it takes, and of a tuning's work.
const SHARE: f64 = 0.12;
const SHARE_OF_WORK: f64 = 0.25;
/// A tree must be this many times as fast as a method without one. That is tuned on whole instances for all
/// of the run, and gains more than a tree does from its subproblems.
const LEAD_OF_A_TREE: f64 = 1.3;
/// But where a network can be called at every node, it may well double a tree's speed.
const LEAD_WITH_CHEAP_CALLS: f64 = 0.5;

/// `None` if there is no instance to race on.
pub fn race(run: &Run) -> Result<Option<Race>> {
    let Run { untuned, config, clock, manifest, monitor, .. } = run;
    let instances = Instances::training(untuned.clone(), config, manifest)?.for_whole_solves();
    let instances = run.some_instances(&instances)?;
    let Some(first) = instances.first() else { return Ok(None) };
    monitor.phase("racing the methods");
    let mut methods = untuned.methods();
    methods.retain(|method| config.tuning.method.as_deref().is_none_or(|only| only == method.name));
    // With no evidence yet, a method without a tree goes first, as it is seldom hopeless.
    methods.sort_by_key(|method| method.has_tree);
    let calls_everywhere = config.tuning.network && untuned.has_cheap_calls();
    let lead = if calls_everywhere { LEAD_WITH_CHEAP_CALLS } else { LEAD_OF_A_TREE };
    let entrants: Vec<_> = methods
        .iter()
        .map(|method| {
            let handicap = if method.has_tree { lead } else { 1.0 };
            Entrant::of_settings(Settings::of_method(method.name)).handicapped(handicap)
        })
        .collect();
    let end = clock.last_end().map(|end| clock.now() + SHARE * end);
    let terms =
        Terms { question: Question::Fastest, source: Source::Usual, end, share: SHARE_OF_WORK };
    let results = Judge::new(run)?.compare(&entrants, terms)?;

    let mut winner =
        *results.ranking().first().ok_or_else(|| Error::plugin("no method to race"))?;
    if results.trials() == 0 {
        let plain = method_of_plain_solve(run, first)?;
        winner = methods.iter().position(|method| Some(method.name) == plain).unwrap_or(winner);
    }
    let mut scope = Scope::default();
    let finished = results.costs(winner).iter().filter(|cost| cost.is_finished);
    scope.longest = finished.map(|cost| cost.work).fold(Work::ZERO, Work::max);
    instances.iter().for_each(|instance| scope.include(&untuned.features(instance)));
    let speed = |own| results.gain(own, winner).map_or(0.0, |gain| gain.ratio);
    let mut speeds: Vec<_> = methods
        .iter()
        .enumerate()
        .map(|(own, method)| (method.name.to_owned(), speed(own)))
        .collect();
    speeds.sort_by(|one, other| other.1.total_cmp(&one.1));
    let method = methods[winner];
    Ok(Some(Race {
        method: method.name.to_owned(),
        has_tree: method.has_tree,
        scope,
        instances: results.trials(),
        speeds,
    }))
}

fn method_of_plain_solve(run: &Run, instance: &Instance) -> Result<Option<&'static str>> {
    let cap = run.clock.last_end().unwrap_or_else(|| run.tuning_work()) * SHARE / 4.0;
    let (limit, plain) = (run.clock.until(None), Entrant::new(Policy::plain()));
    match Stopwatch::new(run, &limit).time((instance, Kind::Seen), &plain, cap) {
        Err(Error::Stopped) => run.clock.check().map(|()| None),
        cost => Ok(cost?.method),
    }
}
