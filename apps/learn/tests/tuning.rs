//! The tuner on a domain that it has never seen, whose best settings are known.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use mcfs_core::{
    Action, Domain, Error, Evaluator, Knob, Learned, Limit, Observation, Observer, Prediction,
    Reach, Rng, Schema, Settings, Subsolver, Tunable, measure,
};
use mcfs_eval::{Domains, Instance};
use mcfs_learn::SelfTuner;

const CARE: Knob = Knob::logarithmic("care", 1.0, 0.1, 100.0);
const IDLE: Knob = Knob::linear("idle", 0.0, -9.0, 9.0);
const GREED: Knob = Knob::linear("greed", -0.5, -3.0, 3.0);

/// A height splits into two that are one lower, or by action 1 into one that is two lower too.
/// A node's work is least where `care` is 8. The number is its least work.
#[derive(Clone, Default)]
struct Heights(Settings, f64);

impl Domain for Heights {
    type State = i32;

    fn name(&self) -> &'static str {
        "heights"
    }

    fn is_leaf(&self, height: &i32) -> bool {
        *height <= 0
    }

    fn actions(&self, _: &i32) -> Vec<Action> {
        vec![0, 1]
    }

    fn children(&self, height: &i32, action: Action, _: &mut Rng) -> Vec<i32> {
        vec![height - 1, height - 1 - action as i32]
    }

    fn key(&self, height: &i32) -> u64 {
        *height as u64
    }

    fn subsolver(&self) -> Option<&dyn Subsolver<i32>> {
        Some(self)
    }

    fn observer(&self) -> Option<&dyn Observer<i32>> {
        Some(self)
    }

    fn tunable(&self) -> Option<&dyn Tunable<Self>> {
        Some(self)
    }
}

impl Subsolver<i32> for Heights {
    fn name(&self) -> &'static str {
        "greedy"
    }

    fn choose(&self, _: &i32) -> Action {
        Action::from(GREED.value(&self.0) > 0.0)
    }
}

impl Observer<i32> for Heights {
    fn schema(&self) -> Schema {
        Schema::new(1, 0, 0)
    }

    fn observe(&self, _: &i32) -> Option<Observation> {
        Some(Observation::new(self.schema()))
    }
}

impl Tunable<Self> for Heights {
    fn knobs(&self) -> Vec<Knob> {
        vec![CARE, IDLE, GREED]
    }

    fn tuned(&self, settings: &Settings) -> Self {
        Self(settings.clone(), self.1)
    }

    fn least_work(&self, _: &i32) -> f64 {
        self.1
    }

    fn work(&self, _: &i32) -> f64 {
        let care = CARE.value(&self.0) / 8.0;
        5.0 * (care + 1.0 / care)
    }
}

#[test]
fn it_finds_the_best_numbers_and_leaves_an_idle_number_near_its_default() {
    let domain = Domains::default().with(Heights::default()).named("heights").unwrap();
    let tuner = SelfTuner::new(domain, Limit::default());
    let lesson = tuner.learn(&Instance::new(24), None, Duration::from_mins(1)).unwrap();
    let settings = lesson.settings.unwrap();
    assert!((6.0..11.0).contains(&CARE.value(&settings)), "{settings:?}");
    assert!(GREED.value(&settings) > 0.0 && IDLE.value(&settings).abs() < 6.0, "{settings:?}");
    assert!(lesson.speed_up > 8.0 && (40.0..80.0).contains(&lesson.seconds));
}

#[test]
fn it_keeps_to_its_budget_where_subproblems_have_a_least_size() {
    for least_work in [1e3, 1e4, 1e5] {
        let domain =
            Domains::default().with(Heights(Settings::default(), least_work)).named("heights");
        let tuner = SelfTuner::new(domain.unwrap(), Limit::default());
        let lesson = tuner.learn(&Instance::new(24), None, Duration::from_mins(1)).unwrap();
        assert!(lesson.speed_up > 2.0 && lesson.seconds < 70.0, "{least_work} {lesson:?}");
    }
}

/// Takes every tree for a huge one.
struct Alarmist(AtomicUsize);

impl Evaluator for Alarmist {
    fn evaluate(&self, _: &Observation) -> Result<Prediction, Error> {
        self.0.fetch_add(1, Relaxed);
        Ok(Prediction::new(vec![1.0, 0.0], 90.0))
    }
}

#[test]
fn a_guarded_network_keeps_to_its_share_whatever_it_predicts() {
    let calls = |reach| {
        let network = Alarmist(AtomicUsize::new(0));
        measure(&Heights::default(), &Learned::new(&network, reach), &14, 0, &Limit::default())
            .unwrap();
        network.0.into_inner()
    };
    assert_eq!(calls(Reach::CutOff(1000.0)), (1 << 14) - 1);
    assert_eq!(calls(Reach::Guarded(1000.0)), (1 << 7) - 1);
    assert_eq!(calls(Reach::Never), 0);
}
