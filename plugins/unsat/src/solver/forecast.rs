//! What a solve would take, from a small share of that.

use std::time::Instant;

use mcfs_cnf::Formula;
use mcfs_core::estimate::Forecast;
use mcfs_core::{Error, Work};

use super::request::Request;
use crate::engines::Method;
use crate::search::{Frontier, PlainCdcl};
use crate::selection::{
    Evidence, MethodSelector, Selection, TreeSampler, TrialBudget, WORTH_CUBES,
};

/// The trials of a choice get this share of what they get in a search.
const TRIALS: TrialBudget =
    TrialBudget { factor: 0.1, most_cdcl: Work::seconds(20.0), ..TrialBudget::FULL };
/// The choice is made again at most this often, when samples show the tree to be larger than it seemed.
const MOST_CHOICES: usize = 3;
/// Tuning, or cubes where they weren't tried, save about this factor, and at most that.
const LIKELY_SAVING: f64 = 1.15;
const MOST_SAVING: f64 = 1.7;
/// A search of less work gains next to nothing from tuning.
const WORTH_TUNING: Work = Work::seconds(5.0);
/// A tuner is told of this share of the work, up to an amount. The start of a tuning finds the most.
const TUNED_SHARE: f64 = 0.2;
const MOST_TUNED: Work = Work::seconds(400.0);
/// CDCL alone can't be sampled. Its cubes stand in for it, and may be off by this factor.
const STAND_IN: f64 = 10.0;

fn sampled(sampler: &TreeSampler) -> Forecast {
    let mut forecast = sampler.estimates.samples.forecast();
    forecast.method = Some(sampler.context.method().name());
    forecast
}

/// Of a search that began at `start`, and has ended.
fn exact(method: Method, frontier: &Frontier, start: Instant) -> Result<Forecast, Error> {
    let mut forecast = Forecast::exact(frontier.tally.nodes as f64, start.elapsed().as_secs_f64());
    forecast.method = Some(method.name());
    match frontier.finding {
        Some(_) => Err(Error::Solution),
        None if frontier.is_finished() => Ok(forecast),
        None => Err(Error::Stopped),
    }
}

pub(super) struct Forecaster<'a> {
    pub request: &'a Request<'a>,
    pub formula: &'a Formula,
    /// How many samples to take, unless a share of the search's work decides.
    pub samples: Option<usize>,
    pub seed: u64,
}

impl Forecaster<'_> {
    pub fn run(&self) -> Result<Forecast, Error> {
        let Request { domain, brancher, chooses, ref resources, .. } = *self.request;
        if chooses {
            return self.of_choice();
        }
        if domain.method == Method::Cdcl {
            return self.of_cdcl();
        }
        let mut sampler =
            TreeSampler::new(&domain.context(self.formula, brancher), self.seed, &resources.limit);
        self.complete(&mut sampler, Work::UNLIMITED).map(|()| sampled(&sampler))
    }

    fn of_choice(&self) -> Result<Forecast, Error> {
        let (request, start) = (self.request, Instant::now());
        let limit = &request.resources.limit;
        let mut selector = MethodSelector::new(request.domain, self.formula, None, limit, TRIALS);
        let has_tried_cubes =
            |selector: &MethodSelector| selector.evidence.iter().any(Evidence::has_tried_cubes);
        let mut choices = 0;
        let (sampler, is_tuned) = loop {
            let chosen = match selector.select()? {
                Selection::Ended(method, frontier) => {
                    return exact(method, &frontier, start);
                }
                Selection::Tree(sampler, _) => sampler,
            };
            choices += 1;
            let is_split = chosen.context.method() == Method::Cubes;
            let told = if is_split {
                (TUNED_SHARE * chosen.mean().work).min(MOST_TUNED)
            } else {
                Work::ZERO
            };
            let tuned = request.prepared(&chosen.context, self.formula, told)?;
            let mut sampler = match &tuned {
                Some(context) => TreeSampler::new(context, self.seed, limit),
                None => chosen.reseeded(self.seed),
            };
            // The short trials may have missed that the tree is large enough to try cubes on.
            let is_final = has_tried_cubes(&selector) || choices == MOST_CHOICES;
            let most = if is_final { Work::UNLIMITED } else { WORTH_CUBES / TRIALS.factor };
            self.complete(&mut sampler, most)?;
            if is_final || sampler.mean().work <= most || limit.is_reached() {
                break (sampler, tuned.is_some());
            }
            selector.evidence.iter_mut().for_each(|evidence| evidence.doubt(sampler.mean().work));
        };
        let (mut forecast, work) = (sampled(&sampler), sampler.mean().work);
        let may_tune = request.tuner.is_some() && !is_tuned && work > WORTH_TUNING;
        if may_tune || (!has_tried_cubes(&selector) && work >= WORTH_CUBES) {
            forecast.seconds /= LIKELY_SAVING;
            forecast.seconds_low /= MOST_SAVING;
        }
        if sampler.estimates.is_vast() {
            // A search would stay with CDCL alone for long, and that may end at any time.
            forecast.seconds_low = forecast.seconds_low.min(start.elapsed().as_secs_f64());
        }
        Ok(forecast)
    }

    fn of_cdcl(&self) -> Result<Forecast, Error> {
        let limit = &self.request.resources.limit;
        let mut cdcl = PlainCdcl::new(self.formula, &self.request.domain.settings, None, limit);
        cdcl.try_local_search();
        if cdcl.frontier.is_finished() {
            return Err(Error::Solution);
        }
        let cubes = self.request.domain.for_method(Method::Cubes).context(self.formula, None);
        let mut sampler = TreeSampler::new(&cubes, self.seed, limit);
        self.complete(&mut sampler, Work::UNLIMITED)?;
        let (mut forecast, start) = (sampled(&sampler), Instant::now());
        cdcl.run_until(sampler.estimates.budget())?;
        if cdcl.frontier.is_finished() {
            return exact(Method::Cdcl, &cdcl.frontier, start);
        }
        let ran = start.elapsed().as_secs_f64();
        forecast.method = Some(Method::Cdcl.name());
        forecast.seconds = forecast.seconds.max(ran);
        forecast.seconds_low = (forecast.seconds_low / STAND_IN).max(ran);
        forecast.seconds_high = forecast.seconds_high.max(ran) * STAND_IN;
        Ok(forecast)
    }

    /// Takes the samples that are missing, or until the tree seems to take over `most` work.
    fn complete(&self, sampler: &mut TreeSampler, most: Work) -> Result<(), Error> {
        // The first samples of cubes have few blocks.
        let fewest = if sampler.context.method() == Method::Cubes { 4 } else { 2 };
        while let Some(grid) = sampler.estimates.next_grid(self.samples, fewest) {
            let has_samples = sampler.estimates.samples.count() > 0;
            if has_samples && sampler.mean().work > most {
                break;
            }
            match sampler.sample(grid) {
                Err(Error::Stopped) if has_samples => break,
                outcome => outcome?,
            }
            if sampler.model.is_some() {
                return Err(Error::Solution);
            }
        }
        Ok(())
    }
}
