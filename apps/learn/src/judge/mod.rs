//! The one comparison that decides everything in a training: the method, the settings, the round, the way to run
//! the network, and whether the model is kept. It runs what a user would run, on the same trials.

pub mod results;
pub mod stopwatch;
pub mod trials;

use mcfs_core::Error::{Solution, Stopped};
use mcfs_core::Limit;
use mcfs_eval::{CLOCK_BIAS, Instance};

use crate::error::Result;
use crate::run::context::Run;
use results::Results;
use stopwatch::{Cost, Entrant, Stopwatch};
use trials::{Kind, Source, Trials};

/// An entrant is given up at this multiple of the fastest time on a trial, and a moment more.
const CAP: f64 = 3.0;
const MOMENT: f64 = 0.002;
/// However small the budget, a run may take so many seconds.
const LEAST_CAP: f64 = 0.02;
/// Nothing is decided on fewer trials, and that is also a lap under a budget in work.
const FEWEST_TRIALS: usize = 4;
/// A few easy instances say nothing of the hard ones. So nothing is decided before so many trials either, unless
/// they have taken this share of the budget.
const PATIENT_TRIALS: usize = 16;
const PATIENCE: f64 = 0.2;

/// What a comparison is to find out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Question {
    /// Which entrant is the fastest.
    Fastest,
    /// What the fastest of the others gains on the first.
    Gain,
}

#[derive(Clone, Copy)]
pub struct Terms {
    pub question: Question,
    pub source: Source,
    /// Under a budget in time, when it must be over.
    pub end: Option<f64>,
    /// Under a budget in work, its share of a tuning's.
    pub share: f64,
}

pub struct Judge<'a> {
    run: &'a Run,
    trials: Trials<'a>,
}

/// How a comparison stands between two laps.
struct Hearing<'a> {
    entrants: &'a [Entrant],
    terms: Terms,
    results: Results,
    /// The most seconds of one run.
    cap: f64,
    /// The instances that are too hard to solve whole within that.
    hard: Vec<u64>,
    /// How many of those were tried. The others were taken to be like them.
    failures: usize,
    tries_larger: bool,
    limit: Limit,
}

/// What became of one instance.
#[derive(Default)]
struct Attempt {
    trial: Option<(Kind, Vec<(usize, Cost)>)>,
    was_too_hard: Option<Kind>,
    seconds: f64,
}

impl<'a> Judge<'a> {
    pub fn new(run: &'a Run) -> Result<Self> {
        Ok(Self { run, trials: Trials::new(run)? })
    }

    /// Runs `entrants` on trial after trial, each for as long as it may still be the answer.
    pub fn compare(&self, entrants: &[Entrant], terms: Terms) -> Result<Results> {
        let Run { clock, config, pool, .. } = self.run;
        let budget = self.run.seconds_until(terms.end, terms.share);
        let lanes = terms.end.map(|_| pool.current_num_threads());
        // Many entrants are alike, and only many trials tell them apart.
        let runs = entrants.len() * FEWEST_TRIALS.max(entrants.len()).max(2 * lanes.unwrap_or(1));
        let mut hearing = Hearing {
            entrants,
            terms,
            results: Results::new(entrants),
            cap: (budget / runs as f64).max(LEAST_CAP),
            hard: Vec::new(),
            failures: 0,
            tries_larger: true,
            limit: clock.until(terms.end),
        };
        let (mut next, mut spent, most) = (0, 0.0, u64::from(config.validation.instances));
        while spent < budget && !hearing.limit.is_reached() {
            let lap = lanes.map_or(FEWEST_TRIALS as u64, |lanes| (next / 8).max(lanes as u64));
            let picks = (next..most.min(next + lap)).map_while(|own| self.pick(&hearing, own));
            let picks: Vec<_> = picks.collect();
            let attempts = self.run.in_order(picks.len(), |index| {
                self.attempt(&hearing, picks[index], next + index as u64)
            })?;
            for (attempt, &(index, is_hard)) in attempts.into_iter().zip(&picks) {
                spent += attempt.seconds;
                let has_failed =
                    !is_hard && attempt.was_too_hard.is_some_and(|kind| kind != Kind::Larger);
                hearing.failures += usize::from(has_failed);
                hearing.record(attempt, index, self.trials.has_parts());
            }
            next += picks.len() as u64;
            let trials = hearing.results.trials();
            let has_enough_trials =
                trials >= PATIENT_TRIALS || (trials >= FEWEST_TRIALS && spent >= PATIENCE * budget);
            let needs_figure = self.trials.has_held_out_from(terms.source, next);
            if picks.is_empty() || (has_enough_trials && hearing.is_decided(needs_figure)) {
                break;
            }
        }
        Ok(hearing.results)
    }

    /// The instance for trial `number`, and whether only a part of it is to be solved.
    fn pick(&self, hearing: &Hearing, number: u64) -> Option<(u64, bool)> {
        let Hearing { hard, failures, results, terms, .. } = hearing;
        let has_parts = self.trials.has_parts();
        match self.trials.count(terms.source) {
            Some(count) if number >= count => {
                let place =
                    (number - count).checked_rem(hard.len() as u64).filter(|_| has_parts)?;
                Some((hard[place as usize], true))
            }
            // Where most are too hard, whole ones are tried ever more seldom.
            _ => {
                let is_hopeless =
                    *failures > 1 + results.whole_trials() && !number.is_power_of_two();
                Some((number, has_parts && is_hopeless))
            }
        }
    }

    fn attempt(
        &self,
        hearing: &Hearing,
        (index, is_hard): (u64, bool),
        number: u64,
    ) -> Result<Attempt> {
        let Hearing { entrants, terms, cap, limit, .. } = hearing;
        let mut attempt = Attempt::default();
        let tries_larger = hearing.tries_larger && !is_hard;
        let Some((instance, kind)) = self.trials.whole(terms.source, index, tries_larger, limit)?
        else {
            return Ok(attempt);
        };
        let mut run = || {
            if !is_hard && self.hold(hearing, (&instance, kind), &mut attempt)? {
                return Ok(());
            }
            attempt.was_too_hard = Some(kind);
            // A tree has more of the subproblems that its own settings are bad at, so they take turns.
            let settings = entrants[number as usize % entrants.len()].policy.settings();
            if kind != Kind::Larger
                && let Some(part) =
                    self.trials.part(&instance, settings, cap / (2.0 * CAP), number, limit)?
            {
                self.hold(hearing, (&part, Kind::Part), &mut attempt)?;
            }
            Ok(())
        };
        match run() {
            Err(Solution) => self.run.monitor.warn(&self.trials.skipped(terms.source, index)),
            Ok(()) | Err(Stopped) => {}
            Err(error) => return Err(error.into()),
        }
        Ok(attempt)
    }

    /// Runs the entrants that are still in on one trial, the leader first. False if none finishes.
    fn hold(
        &self,
        hearing: &Hearing,
        trial: (&Instance, Kind),
        attempt: &mut Attempt,
    ) -> Result<bool, mcfs_core::Error> {
        let stopwatch = Stopwatch::new(self.run, &hearing.limit);
        let (mut costs, mut fastest) = (Vec::new(), f64::INFINITY);
        for entrant in hearing.results.ranking() {
            // Where the first two are lost, a subproblem tells more than the others' time-outs would.
            if costs.len() == 2
                && hearing.terms.question == Question::Fastest
                && fastest.is_infinite()
                && self.trials.has_parts()
            {
                break;
            }
            let is_baseline = hearing.terms.question == Question::Gain && entrant == 0;
            let cap =
                if is_baseline { hearing.cap } else { hearing.cap.min(CAP * fastest + MOMENT) };
            let cost = stopwatch.time(trial, &hearing.entrants[entrant], cap)?;
            attempt.seconds += cost.seconds;
            if cost.is_finished {
                fastest = fastest.min(cost.seconds);
            }
            costs.push((entrant, cost));
        }
        // A run may overshoot its cap, and one that was given up sooner has not beaten it.
        for (_, cost) in
            costs.iter_mut().filter(|(_, cost)| !cost.is_finished && fastest.is_finite())
        {
            cost.seconds = cost.seconds.max(fastest);
        }
        attempt.trial = fastest.is_finite().then_some((trial.1, costs));
        Ok(fastest.is_finite())
    }
}

impl Hearing<'_> {
    fn record(&mut self, attempt: Attempt, index: u64, has_parts: bool) {
        match attempt.was_too_hard {
            Some(Kind::Larger) => self.tries_larger = false,
            Some(_) if !has_parts => self.cap *= 2.0,
            Some(_) if !self.hard.contains(&index) => self.hard.push(index),
            _ => {}
        }
        if let Some((kind, costs)) = attempt.trial {
            self.results.push(kind, costs);
        }
    }

    /// Drops those that have lost, and says whether more trials could change nothing.
    fn is_decided(&mut self, needs_figure: bool) -> bool {
        let is_gain = self.terms.question == Question::Gain;
        let ranking: Vec<_> =
            self.results.ranking().into_iter().filter(|&own| own > 0 || !is_gain).collect();
        let Some((&leader, others)) = ranking.split_first() else { return true };
        let mut is_open = false;
        for &other in others {
            match self.results.lead(leader, other) {
                Some(lead) if lead.low() > 1.0 => self.results.drop_out(other),
                lead => is_open |= lead.is_none_or(|lead| lead.low() < CLOCK_BIAS.recip()),
            }
        }
        let is_known = |gain: mcfs_core::estimate::Gain| {
            let is_precise = gain.high() < CLOCK_BIAS * gain.ratio;
            is_precise || gain.high() < 1.0 || (gain.low() > 1.0 && !needs_figure)
        };
        !is_open && (!is_gain || self.results.lead(leader, 0).is_some_and(is_known))
    }
}
