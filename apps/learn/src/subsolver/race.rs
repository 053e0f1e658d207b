//! The race of a domain's methods on whole instances.

use mcfs_core::solve::Method;
use mcfs_core::{Scope, Settings, Work};
use mcfs_eval::Instance;

use crate::error::Result;
use crate::run::context::Run;
use crate::run::method_results::Race;
use crate::subsolver::timing::{Stopwatch, Timed, policy_of};

/// The fewest instances of a lap. Methods are dropped between laps.
const LAP: usize = 2;
/// One solve may take this share of the race's budget.
const LONGEST: f64 = 1.0 / 12.0;
/// A method is given up at this multiple of the fastest time on its instance, and a moment more.
const CAP: f64 = 2.0;
const MOMENT: f64 = 0.005;
/// A method is dropped once its total is this multiple of the best.
const BEHIND: f64 = 2.0;
/// But not before this share of the budget is spent, since a few easy instances say nothing of the hard ones.
const PATIENCE: f64 = 0.25;
/// A tree must be this many times as fast as a method without one. That is tuned on whole instances for all
/// of the run, and gains more than a tree does from its subproblems.
const LEAD_OF_A_TREE: f64 = 1.3;

struct Runner {
    name: &'static str,
    has_tree: bool,
    seconds: f64,
    /// Of the fastest method on each of the same instances.
    fastest: f64,
    longest: Work,
    is_dropped: bool,
}

impl Runner {
    fn new(Method { name, has_tree }: Method) -> Self {
        Self { name, has_tree, seconds: 0.0, fastest: 0.0, longest: Work::ZERO, is_dropped: false }
    }

    fn speed(&self) -> f64 {
        if self.seconds > 0.0 { self.fastest / self.seconds } else { 0.0 }
    }

    fn promise(&self) -> f64 {
        self.speed() / if self.has_tree { LEAD_OF_A_TREE } else { 1.0 }
    }

    fn record(&mut self, timed: Timed, fastest: f64) {
        self.fastest += fastest;
        self.seconds += Timed { seconds: timed.seconds.max(fastest), ..timed }.penalized();
        if timed.is_finished {
            self.longest = self.longest.max(timed.work);
        }
    }
}

/// Races the methods, or `only` one of them, for about `budget` seconds of one thread.
pub fn race(
    run: &Run,
    stopwatch: Stopwatch,
    instances: &[Instance],
    only: Option<&str>,
    budget: f64,
) -> Result<Race> {
    let mut methods = run.domain.methods();
    methods.retain(|method| only.is_none_or(|only| only == method.name));
    let mut runners: Vec<Runner> = methods.into_iter().map(Runner::new).collect();
    // With no evidence yet, a method without a tree goes first, as it is seldom hopeless.
    runners.sort_by_key(|runner| runner.has_tree);
    let (mut spent, mut finished) = (0.0, 0);
    let longest = LONGEST * budget / stopwatch.lanes as f64;
    for lap in instances.chunks(LAP.max(stopwatch.lanes)) {
        let allowed = if finished == 0 { budget / 2.0 } else { budget };
        if spent >= allowed || stopwatch.limit.is_reached() {
            break;
        }
        let results = run
            .in_order(lap.len(), |index| one_instance(stopwatch, &lap[index], &runners, longest))?;
        for times in results.into_iter().flatten() {
            spent += times.iter().map(|timed| timed.seconds).sum::<f64>();
            let Some(fastest) = fastest(&times) else { continue };
            finished += 1;
            runners.iter_mut().zip(times).for_each(|(runner, timed)| runner.record(timed, fastest));
        }
        rank(&mut runners, spent >= PATIENCE * budget);
    }
    if let Some(instance) = instances.first().filter(|_| finished == 0) {
        let plain = stopwatch.time(instance, None, CAP * longest)?;
        runners.sort_by_key(|runner| plain.is_none_or(|plain| plain.method != Some(runner.name)));
    }
    let winner = runners.first().ok_or_else(|| mcfs_core::Error::plugin("no method to race"))?;
    let mut scope = Scope::default();
    scope.longest = winner.longest;
    instances.iter().for_each(|instance| scope.include(&run.domain.features(instance)));
    Ok(Race {
        method: winner.name.to_owned(),
        has_tree: winner.has_tree,
        scope,
        instances: finished,
        speeds: runners.iter().map(|runner| (runner.name.to_owned(), runner.speed())).collect(),
    })
}

/// Puts the most promising first, and perhaps drops those that are far behind it, which then come last.
fn rank(runners: &mut [Runner], drops: bool) {
    runners.sort_by(|one, other| {
        one.is_dropped.cmp(&other.is_dropped).then(other.promise().total_cmp(&one.promise()))
    });
    let best = runners.first().map_or(0.0, Runner::promise);
    for runner in runners {
        runner.is_dropped |= drops && BEHIND * runner.promise() < best;
    }
}

fn fastest(times: &[Timed]) -> Option<f64> {
    let finished = times.iter().filter(|timed| timed.is_finished);
    finished.map(|timed| timed.seconds).min_by(f64::total_cmp)
}

/// The time of each runner that is not dropped. `None` if the limit came first.
fn one_instance(
    stopwatch: Stopwatch,
    instance: &Instance,
    runners: &[Runner],
    longest: f64,
) -> Result<Option<Vec<Timed>>> {
    let run = |runner: &Runner, cap| {
        stopwatch.time(instance, Some(&policy_of(Settings::of_method(runner.name))), cap)
    };
    let mut times = Vec::new();
    for runner in runners.iter().filter(|runner| !runner.is_dropped) {
        let cap = match fastest(&times) {
            Some(fastest) => (CAP * fastest + MOMENT).min(CAP * longest),
            None if times.is_empty() => longest,
            // Where the leader is lost, the others get a shorter try.
            None => longest / 2.0,
        };
        let Some(solve) = run(runner, cap)? else { return Ok(None) };
        times.push(solve);
    }
    // One that was given up before it had even had the fastest time has shown nothing yet.
    for (index, runner) in runners.iter().enumerate().take(times.len()) {
        let own = times[index];
        if let Some(best) = fastest(&times).filter(|&best| own.seconds < best) {
            let Some(again) = run(runner, CAP * best)? else {
                return Ok(None);
            };
            times[index] = again;
        }
    }
    Ok(Some(times))
}
