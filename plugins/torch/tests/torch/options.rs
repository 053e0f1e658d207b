//! Each setting, and the limit, has its effect.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use approx::assert_abs_diff_eq;
use mcfs_core::{Evaluator, LaterTrial, Limit, Prediction};
use mcfs_net::Model;
use mcfs_torch::{FitSettings, PolicyLoss};

use crate::planted::{fit, fitter, sample, samples, untrained};

fn fitted(change: impl FnOnce(&mut FitSettings)) -> Model {
    let mut fitter = fitter(change);
    fit(&mut fitter, &samples(0..64), 1);
    fitter.model()
}

fn predict(model: &Model) -> Prediction {
    model.evaluate(&sample(99, 10).observation).unwrap()
}

#[test]
fn epochs_and_batch_size_decide_the_steps() {
    let mut fitter = fitter(|settings| (settings.epochs, settings.batch_size) = (1.5, 5));
    let (samples, mut shares) = (samples(0..8), Vec::new());
    let mut progress = |share: f64| shares.push((12.0 * share).round() as u32);
    let losses =
        fitter.fit(&Vec::from_iter(&samples), 1, &Limit::default(), &mut progress).unwrap();
    assert_eq!((losses.samples, shares), (12, vec![5, 8, 12]));
    assert_eq!(fit(&mut fitter, &[], 1).samples, 0);
}

#[test]
fn the_first_step_is_as_long_as_the_learning_rate() {
    for rate in [0.001, 0.05] {
        let model = fitted(|settings| {
            (settings.epochs, settings.learning_rate, settings.weight_decay) = (0.5, rate, 0.0);
        });
        let start = untrained();
        let moves = model.weights().iter().zip(start.weights()).map(|(new, old)| (new - old).abs());
        assert_abs_diff_eq!(moves.fold(0.0, f32::max), rate as f32, epsilon = 1e-5);
    }
}

#[test]
fn weight_decay_shrinks_the_weights() {
    let [free, decayed] = [0.0, 50.0].map(|decay| {
        let model = fitted(|settings| settings.weight_decay = decay);
        model.weights().iter().map(|weight| weight * weight).sum::<f32>()
    });
    assert!(decayed < free / 2.0);
}

#[test]
fn the_q_head_shapes_the_policy_through_the_trunk() {
    let [off, weak, strong] =
        [0.0, 0.1, 10.0].map(|weight| predict(&fitted(|settings| settings.q_weight = weight)));
    assert!(off.logits != weak.logits && weak.logits != strong.logits);
    assert!(fit(&mut fitter(|settings| settings.q_weight = 0.0), &samples(0..4), 1).q.abs() <= 0.0);
}

#[test]
fn later_trials_teach_the_logits_what_is_good_further_down() {
    let lead_of_the_second = |weight: f64, shift: f32| {
        let mut samples = samples(0..1);
        samples[0].trials.truncate(2);
        samples[0].trials.iter_mut().for_each(|trial| trial.cost = 100.0);
        let [first, second] = [0, 1].map(|trial| samples[0].trials[trial].column);
        samples[0].later =
            vec![vec![LaterTrial::new(first, 0.0, 105.0), LaterTrial::new(second, shift, 95.0)]];
        let mut fitter =
            fitter(|settings| (settings.epochs, settings.reuse_weight) = (300.0, weight));
        fit(&mut fitter, &samples, 1);
        let logits = fitter.model().evaluate(&samples[0].observation).unwrap().logits;
        logits[second as usize] - logits[first as usize]
    };
    let [unweighted, taught, hinted] =
        [(0.0, 0.0), (1.0, 0.0), (1.0, 5.0)].map(|own| lead_of_the_second(own.0, own.1));
    // Where the hints already favour it there, the logits have nothing to add.
    assert!(
        taught > 1.0 && unweighted.abs() < 0.3 && hinted.abs() < 0.3,
        "{unweighted} {taught} {hinted}"
    );
}

#[test]
fn logits_settle_at_the_relative_costs_over_the_temperature() {
    let mut samples = samples(0..1);
    samples[0].trials.truncate(2);
    (samples[0].trials[0].cost, samples[0].trials[1].cost) = (95.0, 105.0);
    for loss in [PolicyLoss::Regression, PolicyLoss::ExpectedCost] {
        for temperature in [0.05, 0.2] {
            let mut fitter = fitter(|settings| {
                (settings.policy_loss, settings.temperature) = (loss, temperature);
                settings.epochs = 200.0;
            });
            fit(&mut fitter, &samples, 1);
            let logits = fitter.model().evaluate(&samples[0].observation).unwrap().logits;
            assert_abs_diff_eq!(f64::from(logits[0] - logits[1]), 0.1 / temperature, epsilon = 0.1);
        }
    }
}

#[test]
fn a_flag_ends_the_fit_and_keeps_its_steps() {
    let (mut fitter, samples) = (fitter(|_| ()), samples(0..64));
    let flag = Arc::new(AtomicBool::new(false));
    let limit = Limit::default().with_flag(flag.clone());
    let mut stop = |_| flag.store(true, Ordering::Relaxed);
    assert_eq!(fitter.fit(&Vec::from_iter(&samples), 1, &limit, &mut stop).unwrap().samples, 32);
    assert_ne!(fitter.model().weights(), untrained().weights());
}

#[test]
fn progress_follows_the_clock_when_a_deadline_comes_first() {
    let (mut fitter, samples) = (fitter(|settings| settings.epochs = 1e15), samples(0..4));
    let flag = Arc::new(AtomicBool::new(false));
    let hour = Duration::from_hours(1);
    let limit = Limit::default().with_flag(flag.clone()).with_deadline(Instant::now() + hour);
    let mut done = 0.0;
    let mut stop = |share| {
        done = share;
        flag.store(true, Ordering::Relaxed);
    };
    fitter.fit(&Vec::from_iter(&samples), 1, &limit, &mut stop).unwrap();
    // One step is 1e-15 of the steps, and no step takes less than a nanosecond of the hour.
    assert!(done > 1e-13);
}
