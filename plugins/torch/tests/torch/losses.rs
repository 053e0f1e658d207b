//! The losses against their definitions, worked out here one sample at a time.

use std::f64::consts::LN_2;

use approx::assert_relative_eq;
use mcfs_core::{Draw, Evaluator, Prediction, Sample};
use mcfs_torch::{Device, FitSettings, Fitter, PolicyLoss, QLoss};

use crate::planted::{fit, fitter, samples};

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.collect();
    values.iter().sum::<f64>() / values.len() as f64
}

fn policy_loss(sample: &Sample, prediction: &Prediction, settings: &FitSettings) -> f64 {
    let (trials, temperature) = (&sample.trials, settings.temperature);
    let mean_cost = mean(trials.iter().map(|trial| f64::from(trial.cost)));
    let visits: f64 = trials.iter().map(|trial| f64::from(trial.visits)).sum();
    // The sum over the trials of a function of the logit, the visit share and the relative cost.
    let sum = |term: &dyn Fn(f64, f64, f64) -> f64| -> f64 {
        let terms = trials.iter().map(|trial| {
            let logit = f64::from(prediction.logits[trial.column as usize]);
            term(logit, f64::from(trial.visits) / visits, f64::from(trial.cost) / mean_cost - 1.0)
        });
        terms.sum()
    };
    match settings.policy_loss {
        PolicyLoss::Visits => {
            let all: f64 = prediction.logits.iter().map(|&logit| f64::from(logit).exp()).sum();
            sum(&|logit, share, _| -share * (logit.exp() / all).ln())
        }
        PolicyLoss::Regression => {
            let centre = sum(&|logit, share, cost| share * (temperature * logit + cost));
            sum(&|logit, share, cost| share * (temperature * logit + cost - centre).powi(2))
                / (2.0 * temperature)
        }
        _ => {
            let tried = sum(&|logit, _, _| logit.exp());
            sum(&|logit, _, cost| logit.exp() / tried * (cost + temperature * (logit - tried.ln())))
        }
    }
}

fn value_loss(error: f64) -> f64 {
    let log_ratio = -error * LN_2;
    let cap = 256_f64.ln();
    let ratio = if log_ratio > cap { 256.0 * (1.0 + log_ratio - cap) } else { log_ratio.exp() };
    2.0 * (ratio - 1.0 - log_ratio) / LN_2.powi(2)
}

#[test]
fn a_batch_has_the_mean_loss_of_its_samples() {
    let mut trained = fitter(|_| ());
    fit(&mut trained, &samples(0..100), 1);
    let model = trained.model();
    // Enough for several pieces, with untried columns, no trials or no cost in some.
    let mut samples = samples(100..220);
    for (index, sample) in samples.iter_mut().enumerate() {
        sample.trials.truncate(index % 7 * 3);
        sample.log2_cost = sample.log2_cost.filter(|_| index % 3 > 0);
    }
    let predicted = || samples.iter().map(|s| (s, model.evaluate(&s.observation).unwrap()));
    let errors = || predicted().filter_map(|(s, p)| Some(f64::from(p.log2_cost - s.log2_cost?)));
    for loss in [PolicyLoss::Visits, PolicyLoss::Regression, PolicyLoss::ExpectedCost] {
        let mut settings = FitSettings::default();
        (settings.policy_loss, settings.epochs, settings.batch_size) = (loss, 1.0, samples.len());
        let losses = fit(&mut Fitter::new(&model, Device::Cpu, &settings).unwrap(), &samples, 1);
        let tried = predicted().filter(|(sample, _)| !sample.trials.is_empty());
        let expected = mean(tried.map(|(s, p)| policy_loss(s, &p, &settings)));
        assert_relative_eq!(losses.policy, expected, max_relative = 1e-4);
        assert_relative_eq!(losses.value, mean(errors().map(value_loss)), max_relative = 1e-4);
        assert_relative_eq!(losses.value_error, mean(errors().map(f64::abs)), max_relative = 1e-4);
    }
}

#[test]
fn an_untrained_q_head_has_the_loss_of_equal_outputs() {
    let mut samples = samples(0..1);
    samples[0].trials.truncate(2);
    for (trial, cost) in samples[0].trials.iter_mut().zip([30.0, 10.0]) {
        (trial.visits, trial.cost) = (1, cost);
    }
    for (loss, expected) in [(QLoss::CrossEntropy, 2_f64.ln()), (QLoss::Regression, 0.25 / 0.04)] {
        let mut fitter = fitter(|settings| (settings.q_loss, settings.epochs) = (loss, 1.0));
        assert_relative_eq!(fit(&mut fitter, &samples, 1).q, expected, max_relative = 1e-5);
    }
}

#[test]
fn a_policy_gradient_is_clipped_and_ignores_the_columns_that_were_no_choice() {
    let mut trained = fitter(|_| ());
    fit(&mut trained, &samples(0..100), 1);
    let (model, mut samples, mut expected) = (trained.model(), samples(100..140), Vec::new());
    let mut settings = FitSettings::default();
    (settings.policy_loss, settings.epochs, settings.batch_size) =
        (PolicyLoss::PolicyGradient, 1.0, samples.len());
    for (index, sample) in samples.iter_mut().enumerate() {
        let logits = model.evaluate(&sample.observation).unwrap().logits;
        let weights: Vec<_> = logits[..5].iter().map(|&logit| f64::from(logit).exp()).collect();
        let policy: Vec<_> =
            weights.iter().map(|weight| weight / weights.iter().sum::<f64>()).collect();
        let (chance, advantage) = ([0.05, 0.2, 0.9][index % 3], [0.5, -0.25][index % 2]);
        sample.trials.truncate(1);
        sample.draw = Some(Draw::new(5, chance as f32, advantage as f32));
        let ratio = policy[sample.trials[0].column as usize] / chance;
        let entropy: f64 = policy.iter().map(|own| -own * own.ln()).sum();
        expected.push(
            -(ratio * advantage).min(ratio.clamp(0.7, 1.3) * advantage)
                - settings.temperature * entropy,
        );
    }
    let losses = fit(&mut Fitter::new(&model, Device::Cpu, &settings).unwrap(), &samples, 1);
    assert_relative_eq!(losses.policy, mean(expected.into_iter()), max_relative = 1e-3);
}
