use std::time::Instant;

use mcfs_core::rand::seq::SliceRandom;
use mcfs_core::{Limit, Sample, Schema, seeded};
use mcfs_net::{FitJob, FitSettings, Fitted, Fitting, Model, PolicyLoss};
use tch::Tensor;

use crate::checkpoint::{Checkpoint, Optimizers};
use crate::device::use_this_thread_alone;
use crate::gradient::{Tally, gradient};
use crate::transfer::fetch;
use crate::{Device, Error, Losses};

impl Fitting for Device {
    fn device(&self) -> Option<(String, Option<String>)> {
        Some(self.describe())
    }

    fn fit(
        &self,
        job: &FitJob<'_>,
        limit: &Limit,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Option<Fitted>, mcfs_core::Error> {
        let mut fit = || {
            let mut fitter = Fitter::new(job.model, *self, job.settings)?;
            job.checkpoint.map_or(Ok(()), |checkpoint| fitter.restore(checkpoint))?;
            let losses = fitter.fit(&Vec::from_iter(job.samples), job.seed, limit, progress)?;
            Ok(Fitted::new(fitter.model(), fitter.checkpoint(), losses))
        };
        match fit() {
            Err(Error::NotFinite) => Ok(None),
            fitted => fitted.map(Some).map_err(mcfs_core::Error::plugin),
        }
    }
}

/// Fits a model to samples, and keeps the optimizer's state from one fit to the next.
///
/// On the CPU it runs on the current rayon pool. With no deadline, its results are then the same
/// to the bit on any number of threads, and after [`restore`](Self::restore) in another process.
///
/// ```
/// use mcfs_core::{Evaluator, Limit, Observation, Sample, Schema, ActionValue};
/// use mcfs_net::{Architecture, Model};
/// use mcfs_torch::{Device, FitSettings, Fitter};
///
/// // Two actions, of which the subsolver prefers the dearer.
/// let mut observation = Observation::new(Schema::new(1, 0, 0));
/// observation.push_column(0.0, &[], &[]);
/// observation.push_column(-0.5, &[], &[]);
/// let model = Model::new("example", observation.schema(), Architecture::default(), 1)?;
/// let trials = vec![ActionValue::new(0, 1, 120.0), ActionValue::new(1, 1, 80.0)];
/// let sample = Sample::new(observation, 0, trials, None);
///
/// let mut settings = FitSettings::default();
/// settings.epochs = 100.0;
/// let mut fitter = Fitter::new(&model, Device::Cpu, &settings)?;
/// fitter.fit(&[&sample], 1, &Limit::default(), &mut |_| ())?;
/// assert_eq!(fitter.model().evaluate(&sample.observation)?.best(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Fitter {
    state: Checkpoint,
    device: tch::Device,
    settings: FitSettings,
}

impl Fitter {
    /// Starts from the weights of `model`.
    ///
    /// # Errors
    /// If a setting is out of range, or the device is not available.
    pub fn new(model: &Model, device: Device, settings: &FitSettings) -> Result<Self, Error> {
        settings.check()?;
        let (state, settings) = (Checkpoint::new(model), settings.clone());
        Ok(Self { state, device: device.resolve()?, settings })
    }

    /// Passes over `samples` in orders that `seed` decides, and calls `progress` after each step
    /// with the share that is done.
    ///
    /// That share is of the steps or of the time to the deadline, whichever is further along, and
    /// the step size falls with it. Reaching `limit` ends the fit early, and is no error.
    ///
    /// # Errors
    /// If a sample is not valid, the loss is not finite, or the device fails. The steps before are
    /// kept, and the weights stay finite.
    pub fn fit(
        &mut self,
        samples: &[&Sample],
        seed: u64,
        limit: &Limit,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Losses, Error> {
        for (index, sample) in samples.iter().enumerate() {
            check(sample, self.state.model.schema(), &self.settings)
                .map_err(|cause| Error::Sample { index, cause })?;
        }
        use_this_thread_alone();
        let mut optimizers = self.state.upload(self.device)?;
        let losses = self.descend(&mut optimizers, samples.to_vec(), seed, limit, progress);
        self.state.download(&optimizers)?;
        losses
    }

    /// The model that it started from, with the weights as they are now.
    pub fn model(&self) -> Model {
        self.state.model.clone()
    }

    /// The weights and the optimizer's state, as a safetensors file.
    pub fn checkpoint(&self) -> Vec<u8> {
        self.state.encode()
    }

    /// Goes back to a [`checkpoint`](Self::checkpoint).
    ///
    /// # Errors
    /// If it is damaged, of a newer format, or of another network. Nothing changes then.
    pub fn restore(&mut self, checkpoint: &[u8]) -> Result<(), Error> {
        self.state = Checkpoint::decode(checkpoint, &self.state.model)?;
        Ok(())
    }

    fn descend(
        &self,
        optimizers: &mut Optimizers,
        mut samples: Vec<&Sample>,
        seed: u64,
        limit: &Limit,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Losses, Error> {
        samples.retain(|sample| !sample.trials.is_empty() || sample.log2_cost.is_some());
        let planned = (self.settings.epochs * samples.len() as f64).ceil() as usize;
        let start = Instant::now();
        let time = limit.deadline().map(|deadline| deadline.saturating_duration_since(start));
        let (mut rng, mut tally) = (seeded(seed), Tally::default());
        let (mut taken, mut done) = (0, 0.0);
        while taken < planned {
            samples.shuffle(&mut rng);
            for batch in
                samples[..samples.len().min(planned - taken)].chunks(self.settings.batch_size)
            {
                if limit.check().is_err() {
                    return Ok(tally.means());
                }
                tally.add(&self.step(
                    optimizers,
                    batch,
                    self.settings.learning_rate * (1.0 - done),
                )?);
                taken += batch.len();
                let of_time = time.map_or(0.0, |time| start.elapsed().div_duration_f64(time));
                done = (taken as f64 / planned as f64).max(of_time).min(1.0);
                progress(done);
            }
        }
        Ok(tally.means())
    }

    /// The value head has an optimizer of its own, so that its large early errors don't clip the
    /// policy's gradient, and a batch moves only what it has targets for.
    fn step(
        &self,
        optimizers: &mut Optimizers,
        batch: &[&Sample],
        rate: f64,
    ) -> Result<Tally, Error> {
        let Optimizers { policy, value } = optimizers;
        let FitSettings { weight_decay, .. } = self.settings;
        let weights = Tensor::f_cat(&[&policy.weights, &value.weights], 0)?;
        let (gradient, tally) = gradient(&self.state.model, &weights, batch, &self.settings)?;
        if !tally.is_finite() {
            return Err(Error::NotFinite);
        }
        let (mut stepped, mut healths) = (Vec::new(), Vec::new());
        for (adam, samples) in [(policy, tally.with_trials), (value, tally.with_cost)] {
            if samples > 0 {
                let (next, health) = adam.stepped(&gradient, rate, weight_decay)?;
                stepped.push((adam, next));
                healths.push(health);
            }
        }
        if !fetch(&healths)?.into_iter().all(f64::is_finite) {
            return Err(Error::NotFinite);
        }
        for (adam, next) in stepped {
            *adam = next;
        }
        Ok(tally)
    }
}

fn check(sample: &Sample, schema: Schema, settings: &FitSettings) -> Result<(), String> {
    let lacks_draw = sample.draw.is_none() && !sample.trials.is_empty();
    if lacks_draw && settings.policy_loss == PolicyLoss::PolicyGradient {
        return Err(
            "the loss `policy-gradient` needs actions that were drawn from the policy".into()
        );
    }
    let observation = &sample.observation;
    if observation.schema() != schema {
        return Err(format!("the network takes {schema:?}, not {:?}", observation.schema()));
    }
    sample.check().map_err(|cause| cause.to_string())
}

#[test]
fn a_step_makes_two_uploads_and_two_reads() {
    use crate::transfer::TRANSFERS;
    let sample = crate::gradient::tests::sample();
    let model =
        Model::new("any", sample.observation.schema(), mcfs_net::Architecture::default(), 1)
            .unwrap();
    let fitter = Fitter::new(&model, Device::Cpu, &FitSettings::default()).unwrap();
    // One piece, as on a GPU, and on one thread.
    let transfers = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        let mut optimizers = fitter.state.upload(fitter.device).unwrap();
        fitter.step(&mut optimizers, &[&sample; 8], 0.01).unwrap();
        TRANSFERS.get()
    });
    assert_eq!(transfers, 4);
}
