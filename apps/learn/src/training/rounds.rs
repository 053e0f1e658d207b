//! The rounds: self-play, fit, check. Each step depends on the checkpoint and the shards
//! alone, and ends by replacing the checkpoint, so a run can die at any moment.

use std::path::PathBuf;

use mcfs_core::{Limit, Sample};
use mcfs_net::{FitJob, Fitted, Fitting, Losses, Model};

use crate::error::{Error, Result, about};
use crate::fit::replay;
use crate::play::executor::{Executor, Order};
use crate::report::{metrics, page};
use crate::run::checkpoint::{Phases, Round, State};
use crate::run::context::{Run, untrained_model};
use crate::run::findings::{Kept, Verdict};
use crate::run::folder::Folder;
use crate::run::schedule::{self, Deadlines};
use crate::run::sizing::Way;
use crate::run::stream::Stream;
use crate::training::finals::Finals;

/// If so many episodes search nothing, no more will.
const FRUITLESS_EPISODES: u64 = 16;

/// What a finished run has made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trained {
    /// The best model, which is also `model.safetensors` in the run folder.
    pub model: Model,
    /// What it gained on the held-out instances, as one line for people.
    pub verdict: String,
    /// The time that the run has taken, over all its processes.
    pub seconds: f64,
    /// For each round, the run's time at its end, and the file of its model.
    pub rounds: Vec<(f64, PathBuf)>,
}

/// Takes `run` to its end.
pub fn train(run: &Run, executor: &dyn Executor, fitter: &dyn Fitting) -> Result<Trained> {
    let (first, stored) = (run.folder.load_model(0)?, State::load(&run.folder)?);
    let mut job = FitJob::new(&first, &run.config.fit);
    job.checkpoint = stored.as_ref().map(|(_, weights)| &weights[..]);
    let latest = about(&run.folder.checkpoint(), || {
        let opened = fitter.fit(&job, &Limit::default(), &mut |_| ())?;
        if let Some((device, fault)) = fitter.device().filter(|_| run.trains_network()) {
            fault.inspect(|fault| run.monitor.warn(fault));
            run.monitor.say(&format!("fitting on {device}"));
        }
        opened.ok_or_else(|| Error::damaged("the weights are not finite"))
    })?;
    let state =
        stored.map_or_else(|| State::new(run.manifest.initial_model.is_some()), |(state, _)| state);
    let mut trainer = Trainer { run, executor, finals: Finals::new(run)?, fitter, latest, state };
    run.keeping_time(|| trainer.finish())?;
    let snapshot = |round: &Round| Some((round.ended?, run.folder.model(round.number)));
    Ok(Trained {
        model: Model::load(&run.folder.best_model())?,
        verdict: metrics::verdict(&trainer.state),
        seconds: run.clock.now(),
        rounds: trainer.state.rounds.iter().filter_map(snapshot).collect(),
    })
}

struct Trainer<'a> {
    run: &'a Run,
    executor: &'a dyn Executor,
    finals: Finals<'a>,
    fitter: &'a dyn Fitting,
    latest: Fitted,
    state: State,
}

impl Trainer<'_> {
    fn finish(&mut self) -> Result<()> {
        let Run { clock, monitor, folder, .. } = self.run;
        metrics::repair(self.run, &self.state)?;
        self.publish()?;
        if self.run.trains_network() {
            self.play_rounds()?;
        }
        clock.keep_back(0.0);
        // A run that was too short for a verdict may have been given more time since.
        let is_unmeasured = |own: &Verdict| own.figure.is_none() && own.kept != Kept::Nothing;
        if self.state.verdict.as_ref().is_none_or(is_unmeasured) && !self.state.is_settled {
            if self.state.heat.is_empty() && self.run.trains_network() && self.state.has_network() {
                monitor.phase("choosing how to run the network");
                self.state.heat = self.finals.heat(&self.state)?;
                self.commit()?;
            }
            monitor.phase("against plain solve");
            self.state.verdict = Some(self.finals.verdict(&mut self.state)?);
            self.commit()?;
        }
        metrics::network_line(&self.state).inspect(|line| monitor.say(line));
        monitor.say(&metrics::verdict(&self.state));
        monitor.say(&format!("wrote {}", folder.best_model().display()));
        Ok(())
    }

    fn play_rounds(&mut self) -> Result<()> {
        let Run { config, clock, monitor, .. } = self.run;
        if self.state.done() > 0 {
            monitor.say(&format!("resuming after round {}", self.state.done()));
        }
        loop {
            if self.state.rounds.last().is_some_and(|round| round.check.is_none()) {
                self.check()?;
            }
            let deadlines = clock
                .end()
                .and_then(|end| schedule::next_round(config, &self.state, clock.now(), end));
            let is_over = clock
                .end()
                .map_or(self.state.done() >= config.total_rounds(), |_| deadlines.is_none());
            let played = || self.state.rounds.iter().map(|round| &round.played);
            if self.state.done() > 0 && played().all(|played| played.statistics.searches == 0) {
                let episodes: u64 = played().map(|played| played.episodes).sum();
                if is_over || episodes >= FRUITLESS_EPISODES {
                    monitor.warn(
                        "self-play gave no samples: no tree is between search.min_cost and search.max_cost, or the \
                         time is too short for one search",
                    );
                    return Ok(());
                }
            }
            if is_over {
                return Ok(());
            }
            self.play_and_fit(deadlines)?;
        }
    }

    fn play_and_fit(&mut self, deadlines: Option<Deadlines>) -> Result<()> {
        let (run, number, started) = (self.run, self.state.done() + 1, self.run.clock.now());
        let all_shards = || Order::Shards((0..run.config.rounds.shards).collect());
        let order =
            deadlines.map_or_else(all_shards, |deadlines| Order::Until(deadlines.self_play));
        self.executor.play(number, &order, &phase(run, number, "self-play", 0.0))?;
        let played_at = run.clock.now();
        let (samples, played) = replay::load(run, self.executor, number)?;
        let losses = self.fit(number, &samples, deadlines.map(|deadlines| deadlines.fit))?;
        let (self_play, fit) = (played_at - started, run.clock.now() - played_at);
        let seconds = Phases { self_play, fit, validation: 0.0 };
        let ended = Some(run.clock.now());
        self.state.add(Round { number, played, losses, check: None, seconds, ended });
        self.commit()
    }

    /// `None` leaves the weights as they were.
    fn fit(
        &mut self,
        round: u32,
        samples: &[Sample],
        deadline: Option<f64>,
    ) -> Result<Option<Losses>> {
        let Run { config, clock, monitor, .. } = self.run;
        let limit = clock.until(deadline);
        if samples.is_empty() || limit.check().is_err() {
            return clock.check().map(|()| None);
        }
        let mut job = FitJob::new(&self.latest.model, &config.fit);
        job.checkpoint = Some(&self.latest.checkpoint);
        (job.samples, job.seed) = (samples, Stream::Fit.seed(config.seed, round.into()));
        let (fitter, mut progress) = (self.fitter, phase(self.run, round, "fit", 0.5));
        let outcome = self.run.pool.install(|| fitter.fit(&job, &limit, &mut progress));
        if clock.end().is_none() {
            // A budget in work takes a whole fit or none.
            clock.check()?;
        }
        let Some(latest) = outcome? else {
            monitor.warn(&format!(
                "round {round}: a loss is not finite, so the fit is \
                 thrown away; try a lower fit.learning_rate"
            ));
            return Ok(None);
        };
        self.latest = latest;
        Ok(Some(self.latest.losses).filter(|losses| losses.samples > 0))
    }

    fn check(&mut self) -> Result<()> {
        let Run { clock, monitor, .. } = self.run;
        let started = clock.now();
        monitor.phase(&format!("round {}: validation", self.state.done()));
        let check = self.finals.check(&self.latest.model)?;
        if let Some(round) = self.state.rounds.last_mut() {
            round.check = Some(check);
            round.seconds.validation = clock.now() - started;
        }
        self.commit()?;
        metrics::rows(self.run, &self.state).last().inspect(|row| monitor.say(&row.to_string()));
        Ok(())
    }

    fn commit(&mut self) -> Result<()> {
        self.state.seconds = self.run.clock.now();
        self.state.save(&self.run.folder, &self.latest.checkpoint)?;
        metrics::write(self.run, &self.state)?;
        self.publish()
    }

    /// Writes the files that follow from the checkpoint.
    fn publish(&self) -> Result<()> {
        let (run, state) = (self.run, &self.state);
        let (settings, guess) = (run.tuned.settings(), run.tuned.prices().ways()[0]);
        if state.is_settled && run.folder.best_model().exists() {
            return Ok(());
        }
        if state.done() > 0 {
            let latest = guess.applied_to(self.latest.model.clone());
            run.save_model(latest, settings.clone(), &run.folder.model(state.done()))?;
        }
        // Even where it is not called, `--depth` can call it.
        let network = match state.chosen_round(run.config.validation.depth.is_some()) {
            Some(round) => run.folder.load_model(round)?,
            None => untrained_model(&*run.domain, &run.config)?,
        };
        let kept =
            state.verdict.as_ref().map_or_else(|| state.kept_so_far(&run.tuned), |own| own.kept);
        let figure = state.verdict.as_ref().and_then(|verdict| verdict.figure.as_ref());
        let settings = match kept {
            Kept::Nothing => run.tuned.plain_settings(),
            _ if figure.is_some_and(|own| !own.is_of_parts) => settings,
            _ => run.tuned.untrusted_settings(),
        };
        let way = match kept {
            Kept::Network => state.heat.first().map_or(guess, |winner| winner.way),
            _ => Way::NO_CALLS,
        };
        run.save_model(way.applied_to(network), settings, &run.folder.best_model())?;
        Folder::write(&run.folder.report(), page::page(run, state)?.as_bytes())
    }
}

/// Names a phase, and turns its progress into the run's. It is half a round, from `start` on.
fn phase(run: &Run, round: u32, name: &str, start: f64) -> impl Fn(f64) + Send + Sync {
    run.monitor.phase(&format!("round {round}: {name}"));
    move |fraction| {
        if run.clock.end().is_none() {
            let rounds = f64::from(round - 1) + start + fraction / 2.0;
            run.monitor.advance(rounds / f64::from(run.config.total_rounds()), run.clock.now());
        }
    }
}
