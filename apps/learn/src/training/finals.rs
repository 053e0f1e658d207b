//! What the judge is asked about a run's networks: each round's check, the heat of the finalists, and the verdict.

use mcfs_core::Settings;
use mcfs_core::estimate::Gain;
use mcfs_eval::{CLOCK_BIAS, Policy, paired_ratio, speed_up};
use mcfs_net::Model;

use crate::error::Result;
use crate::judge::results::{Results, charges};
use crate::judge::stopwatch::{Cost, Entrant};
use crate::judge::trials::{Kind, Source};
use crate::judge::{Judge, Question, Terms};
use crate::run::checkpoint::State;
use crate::run::context::Run;
use crate::run::findings::{Check, Figure, Finalist, Kept, Verdict};
use crate::run::schedule;
use crate::run::sizing::{Prices, Way};

/// Under a budget in work, a check takes this multiple of `validation.share` of a tuning's, and the heat or the verdict
/// this.
const CHECK_WORK: f64 = 1.0 / 3.0;
const FINAL_WORK: f64 = 5.0 * CHECK_WORK;
/// Earlier rounds fill the heat up to so many entrants.
const FINALISTS: usize = 4;
/// Under a budget in time, the verdict gets as much as so many entrants of the heat. Its few differ far more.
const VERDICT_ENTRANTS: f64 = 7.0;

/// A network that gains nothing may lose much on larger instances, where it is called more often. So a small gain
/// must be beyond doubt, and a large one likely. Where even a call at every node adds little, there is no such risk,
/// and any likely gain will do. Scores for a whole subtree overrule the subsolver where the network has never looked,
/// which now and then is ruinous, so their gain must be beyond doubt too.
fn is_convincing(gain: Gain, way: Way, prices: Prices) -> bool {
    const LARGE: f64 = 1.15;
    let is_worth_the_risk = gain.ratio >= LARGE || prices.calls_everywhere();
    gain.wins() || (gain.is_likely() && is_worth_the_risk && way.reuse < u32::MAX)
}

pub struct Finals<'a> {
    run: &'a Run,
    judge: Judge<'a>,
}

impl<'a> Finals<'a> {
    pub fn new(run: &'a Run) -> Result<Self> {
        Ok(Self { run, judge: Judge::new(run)? })
    }

    fn entrant(&self, network: Model, way: Way, depth: Option<u32>) -> Entrant {
        let mut model = way.applied_to(network);
        model.set_settings(self.trusted_settings());
        Entrant::of_model(model, depth)
    }

    /// With no scope, which only makes a solve doubt them on instances unlike the race's.
    fn trusted_settings(&self) -> Settings {
        let mut settings = self.run.tuned.settings();
        settings.scope = None;
        settings
    }

    /// `network` in the likeliest way, against the subsolver below it.
    pub fn check(&self, network: &Model) -> Result<Check> {
        let Run { config, clock, tuned, .. } = self.run;
        let entrants = [
            Entrant::of_settings(self.trusted_settings()),
            self.entrant(network.clone(), tuned.prices().ways()[0], config.validation.depth),
        ];
        let end = clock.last_end().map(|end| clock.now() + schedule::check_seconds(config, end));
        let share = CHECK_WORK * config.validation.share;
        let terms = Terms { question: Question::Gain, source: Source::Usual, end, share };
        let results = self.judge.compare(&entrants, terms)?;
        let pairs = results.pairs(1, 0, |_| true);
        // A tree that was given up with no count of its nodes is taken to grow at the other's pace.
        let nodes = |own: &Cost, other: &Cost| match own.nodes {
            0.0 => other.nodes * own.charge() / other.seconds,
            nodes => nodes * own.penalty(),
        };
        let trees: Vec<_> =
            pairs.iter().map(|(one, other)| (nodes(one, other), nodes(other, one))).collect();
        Ok(Check {
            ratio: paired_ratio(&trees),
            speed_up: results.gain(1, 0),
            instances: pairs.len(),
            capped: pairs.iter().filter(|(_, own)| !own.is_finished).count(),
        })
    }

    /// The last network in every way, and the best-looking earlier ones in the likeliest. The winner comes first.
    pub fn heat(&self, state: &State) -> Result<Vec<Finalist>> {
        let Run { clock, folder, tuned, .. } = self.run;
        let (ways, last) = (tuned.prices().ways(), state.done());
        let mut finalists: Vec<_> = ways.iter().map(|&way| (last, way)).collect();
        let earlier =
            state.earlier_rounds().into_iter().take(FINALISTS.saturating_sub(ways.len()).max(1));
        // If the last network is lost on an instance, it is lost in every way, so another has the second try.
        finalists.splice(1..1, earlier.map(|round| (round, ways[0])));
        let entrant = |&(round, way): &(u32, Way)| {
            // A later round has seen more, so it stays unless the evidence is against it.
            let handicap = if round == last { 1.0 } else { CLOCK_BIAS };
            Ok(self.entrant(folder.load_model(round)?, way, None).handicapped(handicap))
        };
        let entrants = finalists.iter().map(entrant).collect::<Result<Vec<_>>>()?;
        let share = entrants.len() as f64 / (entrants.len() as f64 + VERDICT_ENTRANTS);
        let end = clock.end().map(|end| clock.now() + share * (end - clock.now()));
        let share = FINAL_WORK * self.run.config.validation.share;
        let terms = Terms { question: Question::Fastest, source: Source::Mixed, end, share };
        let results = self.judge.compare(&entrants, terms)?;
        let ranking = results.ranking();
        let is_backed = |&own: &usize| {
            // The last round in its likeliest way, of those that are still in.
            let first_choice = ranking.iter().filter(|&&other| finalists[other].0 == last).min();
            first_choice.is_none_or(|&other| {
                own == other || results.gain(own, other).is_some_and(Gain::is_likely)
            })
        };
        let winner = ranking.iter().copied().find(is_backed).unwrap_or_default();
        let finalist = |own: usize| {
            let (round, way) = finalists[own];
            Finalist {
                round,
                way,
                speed: results.gain(own, winner),
                trials: results.costs(own).len(),
            }
        };
        let dropped = (0..finalists.len()).filter(|own| !ranking.contains(own));
        let others = ranking.iter().copied().chain(dropped).filter(|&own| own != winner);
        Ok([winner].into_iter().chain(others).map(finalist).collect())
    }

    /// The settings alone and the heat's winner over them, against what a user with no model would run. Another
    /// round's network takes the winner's place in the heat if it proves faster here, on more telling trials.
    pub fn verdict(&self, state: &mut State) -> Result<Verdict> {
        let Run { config, clock, folder, tuned, untuned, .. } = self.run;
        // Without a race a model names no method, and `compare` holds it against the domain's first.
        let is_fixed =
            tuned.race.is_none() && !untuned.methods().is_empty() && config.subsolver.is_empty();
        let mut parts = vec![Kept::Nothing];
        let mut entrants =
            vec![Entrant::new(if is_fixed { Policy::baseline() } else { Policy::plain() })];
        if tuned.has_own_settings() {
            parts.push(Kept::Settings);
            entrants.push(Entrant::of_settings(tuned.settings()));
        }
        let is_rival = |own: &Finalist| {
            own.round != state.heat[0].round && !own.speed.is_some_and(Gain::loses)
        };
        let places = (!state.heat.is_empty())
            .then_some(0)
            .into_iter()
            .chain(state.heat.iter().position(is_rival));
        let (places, first_network): (Vec<_>, _) = (places.collect(), entrants.len());
        for &place in &places {
            let Finalist { round, way, .. } = state.heat[place];
            let mut model = way.applied_to(folder.load_model(round)?);
            model.set_settings(tuned.settings());
            parts.push(Kept::Network);
            entrants.push(Entrant::of_model(model, None).handicapped(if place == 0 {
                CLOCK_BIAS.sqrt()
            } else {
                CLOCK_BIAS
            }));
        }
        if entrants.len() == 1 {
            return Ok(Verdict { kept: Kept::Nothing, figure: None, gain: None });
        }
        let terms = Terms {
            question: Question::Gain,
            source: Source::HeldOut,
            end: clock.end(),
            share: FINAL_WORK * config.validation.share,
        };
        let results = self.judge.compare(&entrants, terms)?;
        let mut best = results.ranking().into_iter().find(|&own| own > 0).unwrap_or(1);
        // What stands below the networks: the settings alone, or else the plain solve.
        let below = first_network - 1;
        let is_doubtful = best.checked_sub(first_network).is_some_and(|network| {
            let way = state.heat[places[network]].way;
            !results.gain(best, below).is_some_and(|gain| is_convincing(gain, way, tuned.prices()))
        });
        if is_doubtful && below > 0 {
            best = below;
        }
        let Some(gain) = results.gain(best, 0) else {
            return Ok(Verdict { kept: state.kept_so_far(tuned), figure: None, gain: None });
        };
        if let Some(network) = best.checked_sub(first_network) {
            state.heat.swap(0, places[network]);
        }
        let held_out = results.gain_on(best, 0, |kind| kind == Kind::HeldOut);
        let is_kept = gain.is_likely()
            && !(is_doubtful && below == 0)
            && !held_out.is_some_and(|own| own.loses() && own.ratio * CLOCK_BIAS < 1.0);
        let kept = if is_kept { parts[best] } else { Kept::Nothing };
        Ok(Verdict { kept, figure: self.figure(&results, best), gain: Some(gain) })
    }

    /// The speed-up of `entrant` on the most telling kind of trial that there are enough of.
    fn figure(&self, results: &Results, entrant: usize) -> Option<Figure> {
        let kinds = [
            (Kind::HeldOut, "whole held-out instances"),
            (Kind::Seen, "whole instances of the training, which may flatter it"),
            (Kind::Part, "subproblems of instances that are too hard to solve whole"),
            (Kind::Larger, "larger instances"),
        ];
        let sets =
            kinds.map(|(kind, name)| (kind, name, results.pairs(entrant, 0, |own| own == kind)));
        let with = |least: usize| sets.iter().find(|(.., pairs)| pairs.len() >= least);
        let (kind, name, pairs) = with(2).or_else(|| with(1))?;
        let by_clock = self.run.clock.end().is_some();
        let given_up = |side: fn(&(Cost, Cost)) -> Cost| {
            pairs.iter().filter(|pair| !side(pair).is_finished).count()
        };
        Some(Figure {
            speed_up: if by_clock {
                speed_up(&charges(pairs))
            } else {
                paired_ratio(&charges(pairs))
            }?,
            trials: pairs.len(),
            of: (*name).to_owned(),
            is_of_parts: *kind == Kind::Part,
            timeouts: [given_up(|pair| pair.0), given_up(|pair| pair.1)],
            by_clock,
        })
    }
}
