//! The rounds: self-play, fit, validate. Each step depends on the checkpoint and the shards
//! alone, and ends by replacing the checkpoint, so a run can die at any moment.

use mcfs_core::estimate::Gain;
use mcfs_core::{Limit, Reach, Sample, Settings};
use mcfs_eval::Policy;
use mcfs_net::{FitJob, Fitted, Fitting, Losses, Model};

use crate::error::{Error, Result, about};
use crate::fit::replay;
use crate::play::executor::{Executor, Order};
use crate::play::no_samples;
use crate::report::metrics;
use crate::report::page;
use crate::run::checkpoint::{Phases, Round, State};
use crate::run::context::{Run, untrained_model};
use crate::run::cut_off::{self, Candidate};
use crate::run::folder::Folder;
use crate::run::instances::Instances;
use crate::run::method_results::Verdict;
use crate::run::schedule::{self, Deadlines};
use crate::run::score::Baseline;
use crate::run::stream::Stream;
use crate::run::tuning_file::Tuned;
use crate::subsolver::phase::stopwatch;
use crate::tuning::stages::Tuning;
use crate::validation::network_gain;
use crate::validation::trees::Validator;
use crate::validation::verdict;

/// What a finished run gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trained {
    /// The best model, which is also `model.safetensors` in the run folder.
    pub model: Model,
    /// What it gained on the held-out instances, as one line for people.
    pub verdict: String,
}

/// Takes `run` to its end.
pub fn train(run: &Run, executor: &dyn Executor, fitter: &dyn Fitting) -> Result<Trained> {
    let (first, stored) = (run.folder.load_model(0)?, State::load(&run.folder)?);
    let mut job = FitJob::new(&first, &run.config.fit);
    job.checkpoint = stored.as_ref().map(|(_, weights)| &weights[..]);
    let latest = about(&run.folder.checkpoint(), || {
        let opened = fitter.fit(&job, &Limit::default(), &mut |_| ())?;
        if let Some((device, fault)) =
            fitter.device().filter(|_| run.config.tuning.network && run.tuned.has_tree())
        {
            fault.inspect(|fault| run.monitor.warn(fault));
            run.monitor.say(&format!("fitting on {device}"));
        }
        opened.ok_or_else(|| Error::damaged("the weights are not finite"))
    })?;
    let state =
        stored.map_or_else(|| State::new(run.manifest.initial_model.is_some()), |(state, _)| state);
    let mut trainer =
        Trainer { run, executor, validator: Validator::new(run)?, fitter, latest, state };
    run.keeping_time(|| trainer.finish())?;
    Ok(Trained {
        model: Model::load(&run.folder.best_model())?,
        verdict: metrics::verdict(run, &trainer.state),
    })
}

struct Trainer<'a> {
    run: &'a Run,
    executor: &'a dyn Executor,
    validator: Validator<'a>,
    fitter: &'a dyn Fitting,
    latest: Fitted,
    state: State,
}

impl Trainer<'_> {
    fn finish(&mut self) -> Result<()> {
        let Run { config, monitor, folder, tuned, .. } = self.run;
        metrics::repair(folder, &self.state)?;
        self.publish()?;
        let is_raced = tuned.race.is_some();
        if tuned.has_tree() && (config.tuning.network || !tuned.is_for_time()) {
            match self.train_network() {
                // What tuning has won is worth a model by itself.
                Err(Error::NothingToLearn(cause)) if tuned.speed_up() > 1.0 || is_raced => {
                    monitor.warn(&format!("no network was trained: {cause}"));
                }
                outcome => outcome?,
            }
        }
        if is_raced && self.state.verdict.is_none() {
            self.judge_against_plain_solve()?;
        }
        monitor.say(&metrics::verdict(self.run, &self.state));
        monitor.say(&format!("wrote {}", folder.best_model().display()));
        Ok(())
    }

    fn judge_against_plain_solve(&mut self) -> Result<()> {
        let Run { untuned, config, manifest, clock, monitor, folder, .. } = self.run;
        monitor.phase("against plain solve");
        clock.keep_back(0.0);
        let has_held_out =
            !manifest.validation_files.is_empty() || config.validation_generator()?.is_some();
        if !has_held_out {
            monitor.warn("no file could be held out, so the verdict is on that of the training, and may flatter the model");
        }
        let files =
            if has_held_out { &manifest.validation_files } else { &manifest.training_files };
        // The smallest first, so that a few hopeless files can't take all the time.
        let mut files = files.clone();
        files.sort_by_cached_key(|file| file.metadata().map_or(0, |file| file.len()));
        let drawing = clock.end().map(|end| clock.now() + (end - clock.now()) / 4.0);
        let instances = Instances::validation(untuned.clone(), config, &files)?.for_whole_solves();
        let instances =
            self.run.some_instances(&instances, config.validation.instances, 1, drawing)?;
        let (model, limit) =
            (Policy::of_model(&Model::load(&folder.best_model())?, None), clock.until(None));
        let budget = self.run.seconds_until(clock.end(), 0.5);
        let verdict =
            verdict::judge(self.run, stopwatch(self.run, &limit), &instances, &model, budget)?;
        let network = self.state.network.as_ref().filter(|network| network.kept);
        let wins_on_larger = network.and_then(|network| network.on_larger).is_some_and(Gain::wins);
        self.state.verdict = Some(Verdict { wins_on_larger, ..verdict });
        self.commit()
    }

    fn train_network(&mut self) -> Result<()> {
        let Run { config, clock, monitor, folder, tuned, .. } = self.run;
        let reserve = if tuned.is_for_time() { network_gain::SHARE } else { 0.0 };
        let baseline = self.baseline()?;
        if self.state.done() == 0 {
            no_samples::check_trees(config, &baseline)?;
        }
        loop {
            no_samples::check_rounds(config, &baseline, &self.state, false)?;
            if self.state.rounds.last().is_some_and(|round| round.score.is_none()) {
                self.validate(&baseline)?;
            }
            let deadlines = clock.end().map(|end| end * (1.0 - reserve)).and_then(|end| {
                schedule::next_round(&config.rounds, &self.state, end).filter(|_| clock.now() < end)
            });
            if clock
                .end()
                .map_or(self.state.done() >= config.rounds.total(), |_| deadlines.is_none())
            {
                break;
            }
            self.play_and_fit(deadlines)?;
        }
        no_samples::check_rounds(config, &baseline, &self.state, true)?;
        self.pick_cut_off(&baseline)?;
        if tuned.is_for_time() && self.state.network.is_none() {
            let best = self.state.best.map(|round| folder.load_model(round)).transpose()?;
            let verdict = network_gain::judge(
                &self.validator,
                &baseline,
                best.as_ref(),
                &self.state.cut_offs,
            )?;
            monitor.say(&verdict.to_string());
            self.state.network = Some(verdict);
            self.commit()?;
        }
        Ok(())
    }

    fn baseline(&mut self) -> Result<Baseline> {
        if let Some(baseline) = &self.state.baseline {
            self.run.monitor.say(&format!("resuming after round {}", self.state.done()));
            return Ok(baseline.clone());
        }
        self.run.monitor.phase("baseline");
        let baseline = self.validator.baseline(self.latest.model.clone())?;
        self.run.monitor.say(&metrics::baseline_line(self.run, &baseline));
        self.state.baseline = Some(baseline.clone());
        self.commit()?;
        Ok(baseline)
    }

    fn play_and_fit(&mut self, deadlines: Option<Deadlines>) -> Result<()> {
        let run = self.run;
        let number = self.state.done() + 1;
        let all_shards = || Order::Shards((0..run.config.rounds.shards).collect());
        let order =
            deadlines.map_or_else(all_shards, |deadlines| Order::Until(deadlines.self_play));
        self.executor.play(number, &order, &phase(run, number, "self-play", 0.0))?;
        let played_at = run.clock.now();
        let (samples, played) = replay::load(run, self.executor, number)?;
        let losses = self.fit(number, &samples, deadlines.map(|deadlines| deadlines.fit))?;
        let (self_play, fit) = (played_at - self.state.seconds, run.clock.now() - played_at);
        let seconds = Phases { self_play, fit, validation: 0.0 };
        self.state.rounds.push(Round { number, played, losses, score: None, seconds });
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
        Ok(Some(self.latest.losses))
    }

    fn validate(&mut self, baseline: &Baseline) -> Result<()> {
        let Run { config, clock, monitor, .. } = self.run;
        let (number, started) = (self.state.done(), clock.now());
        monitor.phase(&format!("round {number}: validation"));
        let by_cut_off = self.run.reach(cut_off::first_guess(&config.validation, baseline));
        let reach = config.validation.depth.map_or(by_cut_off, Reach::Depth);
        let deadline = clock.end().map(|end| started + schedule::validation_seconds(config, end));
        let score = self.validator.score(baseline, &self.latest.model, reach, deadline)?;
        if score.trees().count() == 0 {
            monitor.warn(
                "validation finished no tree in its time: raise validation.share, \
                 or lower validation.depth",
            );
        }
        if score.is_new_best(&baseline.score, self.state.best_score()) {
            self.state.best = Some(number);
            self.state.cut_offs.clear();
            (self.state.network, self.state.verdict) = (None, None);
        }
        if let Some(round) = self.state.rounds.last_mut() {
            round.score = Some(score);
            round.seconds.validation = clock.now() - started;
        }
        self.commit()?;
        metrics::rows(&self.state).last().inspect(|row| monitor.say(&row.to_string()));
        Ok(())
    }

    fn pick_cut_off(&mut self, baseline: &Baseline) -> Result<()> {
        let (settings, state) = (&self.run.config.validation, &self.state);
        let Some((best, known)) =
            state.best.zip(state.best_score()).filter(|_| state.cut_offs.is_empty())
        else {
            return Ok(());
        };
        self.run.monitor.phase("cut-off");
        let (model, start) =
            (self.run.folder.load_model(best)?, cut_off::first_guess(settings, baseline));
        // Estimates go on until they are stopped, so each pass needs a deadline of its own.
        let Run { clock, config, .. } = self.run;
        let pass = clock
            .end()
            .filter(|_| baseline.estimated)
            .map(|end| schedule::baseline_seconds(config, end));
        let mut reference = settings.depth.is_none().then(|| known.clone());
        let mut is_known = reference.is_some();
        let tried = cut_off::search(&settings.cut_offs, start, |cut_off| {
            let deadline = pass.map(|seconds| clock.now() + seconds);
            let score = if std::mem::take(&mut is_known) {
                known.clone()
            } else {
                self.validator.score(baseline, &model, self.run.reach(cut_off), deadline)?
            };
            let reference = reference.get_or_insert_with(|| score.clone());
            Ok(Candidate::of(cut_off, &score, reference, baseline))
        })?;
        self.state.cut_offs = tried;
        self.commit()
    }

    fn commit(&mut self) -> Result<()> {
        self.state.seconds = self.run.clock.now();
        self.state.save(&self.run.folder, &self.latest.checkpoint)?;
        metrics::write(&self.run.folder, &self.state)?;
        self.publish()
    }

    /// Writes the files that follow from the checkpoint.
    fn publish(&self) -> Result<()> {
        let (run, state) = (self.run, &self.state);
        let guess = state
            .baseline
            .as_ref()
            .map(|baseline| cut_off::first_guess(&run.config.validation, baseline));
        if state.done() > 0 {
            let path = run.folder.model(state.done());
            run.save_model(self.latest.model.clone(), &run.tuned, guess, &path)?;
        }
        let picked = cut_off::best(&state.cut_offs).map(|candidate| candidate.cut_off);
        // In a run for time, a network is called only once it is known to pay.
        let is_called =
            !run.tuned.is_for_time() || state.network.as_ref().is_some_and(|verdict| verdict.kept);
        let (best, cut_off) = match state.best {
            Some(round) => (
                run.folder.load_model(round)?,
                if is_called { picked.or(guess) } else { Some(mcfs_net::Model::NO_CALLS) },
            ),
            None => (untrained_model(&*run.domain, &run.config)?, Some(mcfs_net::Model::NO_CALLS)),
        };
        let (tuned, cut_off) = match state.verdict {
            Some(verdict) if !verdict.keeps_model() => {
                let plain = Tuning::skipped(Settings::of_method(Settings::PLAIN));
                (Tuned::new(Some(plain)), Some(mcfs_net::Model::NO_CALLS))
            }
            Some(Verdict { gain: Some(_), .. }) => (run.tuned.clone(), cut_off),
            _ => (run.tuned.untrusted(), cut_off),
        };
        run.save_model(best, &tuned, cut_off, &run.folder.best_model())?;
        Folder::write(&run.folder.report(), page::page(run, state)?.as_bytes())
    }
}

/// Names a phase, and turns its progress into the run's. It is half a round, from `start` on.
fn phase(run: &Run, round: u32, name: &str, start: f64) -> impl Fn(f64) + Send + Sync {
    run.monitor.phase(&format!("round {round}: {name}"));
    move |fraction| {
        if run.clock.end().is_none() {
            let rounds = f64::from(round - 1) + start + fraction / 2.0;
            run.monitor.advance(rounds / f64::from(run.config.rounds.total()), run.clock.now());
        }
    }
}
