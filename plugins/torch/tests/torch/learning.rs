use mcfs_core::{ActionValue, Evaluator, Limit, Sample};
use mcfs_net::{Architecture, Model};
use mcfs_torch::{Device, Error, FitSettings, Fitter, PolicyLoss, QLoss};

use crate::planted::{SCHEMA, accuracy, fit, fitter, sample, samples, untrained};

#[test]
fn every_loss_falls_and_finds_the_planted_rule() {
    assert!(accuracy(&untrained()) < 0.3);
    for losses in [
        (PolicyLoss::Visits, QLoss::CrossEntropy),
        (PolicyLoss::Regression, QLoss::Regression),
        (PolicyLoss::ExpectedCost, QLoss::Regression),
    ] {
        let mut fitter = fitter(|settings| {
            (settings.policy_loss, settings.q_loss) = losses;
            settings.batch_size = 8;
        });
        let [first, second] = [1, 2].map(|seed| fit(&mut fitter, &samples(0..240), seed));
        assert!(second.policy < first.policy && second.q < first.q, "{first:?} {second:?}");
        let accuracy = accuracy(&fitter.model());
        assert!(accuracy >= 0.9, "{losses:?}: {accuracy}");
    }
}

#[test]
fn the_rule_is_beyond_a_network_with_no_layers() {
    let model = Model::new("toy", SCHEMA, Architecture::new(16, 0), 1).unwrap();
    let mut fitter = Fitter::new(&model, Device::Cpu, &FitSettings::default()).unwrap();
    fit(&mut fitter, &samples(0..480), 1);
    assert!(accuracy(&fitter.model()) < 0.3);
}

#[test]
fn samples_with_no_trials_train_the_value_head_alone() {
    let mut fitter = fitter(|settings| settings.batch_size = 8);
    fit(&mut fitter, &samples(0..16), 1);
    let before = fitter.model();
    let mut costs = samples(0..400);
    for sample in &mut costs {
        sample.trials.clear();
    }
    fit(&mut fitter, &costs, 2);
    // The targets run from 3 to 22.5.
    for Sample { observation, log2_cost, .. } in samples(1000..1040) {
        let after = fitter.model().evaluate(&observation).unwrap();
        assert!((after.log2_cost - log2_cost.unwrap()).abs() < 1.0, "{after:?} {log2_cost:?}");
        assert_eq!(after.logits, before.evaluate(&observation).unwrap().logits);
    }
}

/// What the value head predicts for one state, after a fit on these costs of it.
fn learned_log2_cost(log2_costs: &[f32]) -> f32 {
    let observation = sample(0, 6).observation;
    let costed = |&cost| Sample::new(observation.clone(), 0, Vec::new(), Some(cost));
    let samples: Vec<_> = log2_costs.iter().cycle().take(1600).map(costed).collect();
    let mut fitter = fitter(|_| ());
    fit(&mut fitter, &samples, 1);
    fitter.model().evaluate(&observation).unwrap().log2_cost
}

#[test]
fn the_value_head_learns_the_mean_of_noisy_costs() {
    // Their geometric mean is 32.
    let cost = learned_log2_cost(&[16.0, 16.0, 16.0, 256.0].map(f32::log2)).exp2();
    assert!((cost / 76.0 - 1.0).abs() < 0.1, "{cost}");
}

#[test]
fn the_value_head_moves_towards_a_cost_that_is_far_off() {
    // It starts at 8, and 2 to the power of either error is beyond a float.
    assert!(learned_log2_cost(&[300.0]) > 30.0);
    assert!(learned_log2_cost(&[-300.0]) < -14.0);
}

#[test]
fn the_value_head_is_detached_from_the_trunk() {
    let logits = [3.0, 20.0].map(|log2_cost| {
        let (mut fitter, mut samples) = (fitter(|_| ()), samples(0..40));
        for sample in &mut samples {
            sample.log2_cost = Some(log2_cost);
        }
        fit(&mut fitter, &samples, 1);
        fitter.model().evaluate(&samples[0].observation).unwrap().logits
    });
    assert_eq!(logits[0], logits[1]);
}

#[test]
fn a_loss_that_is_not_finite_is_an_error_and_spoils_nothing() {
    let mut fitter = fitter(|settings| settings.learning_rate = 1e30);
    let result = fitter.fit(&Vec::from_iter(&samples(0..64)), 1, &Limit::default(), &mut |_| ());
    assert!(matches!(result, Err(Error::NotFinite)), "{result:?}");
    assert!(fitter.model().weights().iter().all(|weight| weight.is_finite()));
    fitter.restore(&fitter.checkpoint()).unwrap();
}

#[test]
fn a_faulty_sample_is_named() {
    let sound = ActionValue::new(0, 1, 1.0);
    for (trials, log2_cost) in [
        (vec![ActionValue::new(99, 1, 1.0)], 1.0),
        (vec![ActionValue::new(0, 0, 1.0)], 1.0),
        (vec![ActionValue::new(0, 1, f32::NAN)], 1.0),
        (vec![sound, sound], 1.0),
        (vec![sound], f32::NAN),
    ] {
        let mut samples = samples(0..3);
        (samples[2].trials, samples[2].log2_cost) = (trials, Some(log2_cost));
        let result =
            fitter(|_| ()).fit(&Vec::from_iter(&samples), 1, &Limit::default(), &mut |_| ());
        assert!(matches!(result, Err(Error::Sample { index: 2, .. })), "{result:?}");
    }
}

#[test]
fn a_fit_on_a_gpu_is_close_to_the_cpus() {
    if let Err(absent) = Device::Cuda.check() {
        return eprintln!("not run: {absent}");
    }
    let [reference, on_device] = [Device::Cpu, Device::Cuda].map(|device| {
        let mut fitter = Fitter::new(&untrained(), device, &FitSettings::default()).unwrap();
        fit(&mut fitter, &samples(0..64), 1);
        fitter.model()
    });
    assert_ne!(reference.weights(), untrained().weights());
    for Sample { observation, .. } in samples(1000..1020) {
        let [expected, found] =
            [&reference, &on_device].map(|model| model.evaluate(&observation).unwrap());
        approx::assert_abs_diff_eq!(expected.logits[..], found.logits[..], epsilon = 1e-2);
        approx::assert_abs_diff_eq!(expected.log2_cost, found.log2_cost, epsilon = 1e-2);
    }
}
