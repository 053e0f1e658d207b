//! What a session would take, from a small share of that.

use std::time::Instant;

use mcfs_cnf::Formula;
use mcfs_core::Error;

use crate::conquer::{Ground, Ledger, Stop, Whole};
use crate::forecast::{Chooser, Forecast, Patience, Sampler, Verdict, WORTH_CUBES};
use crate::method::Method;
use crate::session::Session;

/// The share of the expected work that goes into samples, and its bounds in microseconds.
const SHARE: f64 = 0.022;
const BOUNDS: [f64; 2] = [2e4, 6e7];
/// The trials of a choice get this share of what they get in a search.
const PATIENCE: Patience = Patience { factor: 0.1, most: 2e7 };
/// Learning, or cubes where they weren't tried, save about this factor, and at most that.
const UNTRIED: [f64; 2] = [1.15, 1.7];
/// A search of less work learns next to nothing.
const LEARNS: f64 = 5e6;
/// A coach is told of this share of the work, up to an amount. The start of a lesson finds the most.
const TAUGHT: [f64; 2] = [0.2, 4e8];
/// CDCL alone can't be sampled. Its cubes stand in for it, and may be off by this factor.
const STAND_IN: f64 = 10.0;

/// How many samples to take, and their seed.
#[derive(Clone, Copy)]
pub(crate) struct Draw {
    pub count: Option<usize>,
    pub seed: u64,
}

impl Session<'_> {
    pub fn forecast(&self, formula: &Formula, draw: Draw) -> Result<Forecast, Error> {
        if self.chooses {
            self.forecast_choice(formula, draw)
        } else if self.domain.method == Method::Cdcl {
            self.forecast_cdcl(formula, draw)
        } else {
            let mut sampler = Sampler::new(&self.ground(self.domain, formula), draw.seed);
            draw.complete(&mut sampler, f64::INFINITY).map(|()| sampler.forecast())
        }
    }

    fn forecast_choice(&self, formula: &Formula, draw: Draw) -> Result<Forecast, Error> {
        let start = Instant::now();
        let mut chooser =
            Chooser::new(self.domain, formula, None, Stop::new(&self.limit), PATIENCE);
        let (sampler, is_taught) = loop {
            let chosen = match chooser.choose()? {
                Verdict::Ended(method, ledger) => return exact(method, &ledger, start),
                Verdict::Tree(sampler) => sampler,
            };
            let is_split = chosen.ground.rules.method == Method::Cubes;
            let told = if is_split { (TAUGHT[0] * chosen.mean().work).min(TAUGHT[1]) } else { 0.0 };
            let taught = self.prepared(&chosen.ground, formula, told)?;
            let mut sampler = match &taught {
                Some(ground) => Sampler::new(ground, draw.seed),
                None => chosen.reseeded(draw.seed),
            };
            // The short trials may have missed that the tree is large enough to try cubes on.
            let most = if chooser.trees.has_tried_cubes() {
                f64::INFINITY
            } else {
                WORTH_CUBES / PATIENCE.factor
            };
            draw.complete(&mut sampler, most)?;
            if sampler.mean().work <= most {
                break (sampler, taught.is_some());
            }
            chooser.trees.doubt(sampler.mean().work);
        };
        let mut forecast = sampler.forecast();
        let work = sampler.mean().work;
        let may_learn = self.coach.is_some() && !is_taught && work > LEARNS;
        let may_split = !chooser.trees.has_tried_cubes() && work >= WORTH_CUBES;
        if may_learn || may_split {
            forecast = forecast.hastened(UNTRIED);
        }
        if budget(&sampler) >= BOUNDS[1] {
            // A search would stay with CDCL alone for long, and that may end at any time.
            forecast.seconds_low = forecast.seconds_low.min(start.elapsed().as_secs_f64());
        }
        Ok(forecast)
    }

    fn forecast_cdcl(&self, formula: &Formula, draw: Draw) -> Result<Forecast, Error> {
        let stop = Stop::new(&self.limit);
        if Whole::guess(formula, &stop).is_some() {
            return Err(Error::Solution);
        }
        let cubes = self.ground(&self.domain.over(Method::Cubes), formula);
        let mut sampler = Sampler::new(&Ground { brancher: None, ..cubes }, draw.seed);
        draw.complete(&mut sampler, f64::INFINITY)?;
        let cubes = sampler.forecast();
        let start = Instant::now();
        let ledger = Whole::new(formula, None, &stop).run(budget(&sampler))?;
        if ledger.is_finished() {
            return exact(Method::Cdcl, &ledger, start);
        }
        let ran = start.elapsed().as_secs_f64();
        Ok(Forecast {
            method: Method::Cdcl,
            seconds: cubes.seconds.max(ran),
            seconds_low: (cubes.seconds_low / STAND_IN).max(ran),
            seconds_high: cubes.seconds_high.max(ran) * STAND_IN,
            ..cubes
        })
    }
}

impl Draw {
    /// Takes the samples that are missing, or until the tree seems to take over `most` work.
    fn complete(self, sampler: &mut Sampler, most: f64) -> Result<(), Error> {
        // The first samples of cubes have few blocks.
        let least = if sampler.ground.rules.method == Method::Cubes { 4 } else { 2 };
        loop {
            let (taken, left) = (sampler.samples.len(), budget(sampler) - sampler.spent);
            let outcome = match self.count {
                _ if taken > 0 && sampler.mean().work > most => break,
                Some(count) if taken < count => sampler.sample_plainly(),
                // A small rest would buy a sample that hardly counts.
                None if taken < least || left > sampler.spent / 4.0 => sampler.sample_within(left),
                _ => break,
            };
            match outcome {
                Err(Error::Stopped) if taken > 0 => break,
                outcome => outcome?,
            }
            if sampler.model.is_some() {
                return Err(Error::Solution);
            }
        }
        Ok(())
    }
}

/// The work that the samples may take in all.
fn budget(sampler: &Sampler) -> f64 {
    (SHARE * sampler.generous_work()).clamp(BOUNDS[0], BOUNDS[1])
}

/// Of a search that began at `start`, and has ended.
fn exact(method: Method, ledger: &Ledger, start: Instant) -> Result<Forecast, Error> {
    match ledger {
        Ledger { model: Some(_), .. } => Err(Error::Solution),
        _ if !ledger.is_finished() => Err(Error::Stopped),
        _ => Ok(Forecast::exact(method, ledger.nodes, start.elapsed().as_secs_f64())),
    }
}
