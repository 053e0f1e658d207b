//! What a session would take, from a small share of that.

use std::time::Instant;

use mcfs_cnf::Formula;
use mcfs_core::Error;

use crate::conquer::{Ground, Ledger, Stop, Whole};
use crate::forecast::{Chooser, Forecast, Patience, Sampler, Verdict};
use crate::method::Method;
use crate::session::Session;

/// The share of the expected work that goes into samples, and its bounds in microseconds.
const SHARE: f64 = 0.025;
const BOUNDS: [f64; 2] = [1e4, 6e7];
/// The trials of a choice get this share of what they get in a search.
const PATIENCE: Patience = Patience { factor: 0.3, most: 2e7 };
/// Learning on the way may save this factor of a search of over so many seconds.
const LEARNING: [f64; 2] = [1.6, 5.0];
/// A coach is told of no more work than this.
const MOST_TAUGHT: f64 = 4e8;
/// CDCL alone can't be sampled. Its cubes stand in for it, and may be off by this factor.
const STAND_IN: f64 = 10.0;

impl Session<'_> {
    pub fn forecast(
        &self,
        formula: &Formula,
        count: Option<usize>,
        seed: u64,
    ) -> Result<Forecast, Error> {
        let (start, stop) = (Instant::now(), Stop::new(&self.limit));
        let ended = |method, ledger: Ledger| match ledger {
            Ledger { model: Some(_), .. } => Err(Error::Solution),
            _ if !ledger.is_finished() => Err(Error::Stopped),
            _ => Ok(Forecast::exact(method, ledger.nodes, start.elapsed().as_secs_f64())),
        };
        let mut sampler = if self.chooses {
            match Chooser::new(self.domain, formula, None, stop.clone(), PATIENCE).choose()? {
                Verdict::Ended(method, ledger) => return ended(method, ledger),
                Verdict::Tree(sampler) => {
                    // A long lesson would be no small share of the time. Its start finds the most.
                    let work = sampler.mean().work.min(MOST_TAUGHT);
                    let work =
                        if sampler.ground.rules.method == Method::Cubes { work } else { 0.0 };
                    match self.prepared(&sampler.ground, formula, work)? {
                        Some(ground) => Sampler::new(&ground, seed),
                        None => sampler.reseeded(seed),
                    }
                }
            }
        } else if self.domain.method == Method::Cdcl {
            let cubes = self.ground(&self.domain.over(Method::Cubes), formula);
            Sampler::new(&Ground { brancher: None, ..cubes }, seed)
        } else {
            Sampler::new(&self.ground(self.domain, formula), seed)
        };
        let wanted = |sampler: &Sampler| (SHARE * sampler.mean().work).clamp(BOUNDS[0], BOUNDS[1]);
        let is_short = |sampler: &Sampler| match count {
            Some(count) => sampler.samples.len() < count,
            None => sampler.samples.len() < 3 || sampler.spent < wanted(sampler),
        };
        while is_short(&sampler) {
            match sampler.refine(sampler.spent + 0.5) {
                Err(Error::Stopped) if !sampler.samples.is_empty() => break,
                outcome => outcome?,
            }
            if sampler.model.is_some() {
                return Err(Error::Solution);
            }
        }
        let mut forecast = Forecast::of(sampler.ground.rules.method, &sampler.samples);
        if self.chooses && forecast.seconds > LEARNING[1] {
            forecast.seconds_low /= LEARNING[0];
        }
        if self.domain.method == Method::Cdcl {
            let start = Instant::now();
            let ledger = Whole::new(formula, None, &stop).run(wanted(&sampler))?;
            let seconds = start.elapsed().as_secs_f64();
            if ledger.is_finished() {
                return ended(Method::Cdcl, ledger)
                    .map(|own| Forecast::exact(own.method, own.nodes as u64, seconds));
            }
            forecast.method = Method::Cdcl;
            forecast.seconds_low = (forecast.seconds_low / STAND_IN).max(seconds);
            forecast.seconds_high *= STAND_IN;
        } else if self.chooses && wanted(&sampler) >= BOUNDS[1] {
            // A search would stay with CDCL alone for long, and that may end at any time.
            forecast.seconds_low = forecast.seconds_low.min(start.elapsed().as_secs_f64());
        }
        Ok(forecast)
    }
}
