//! The count of work that tuning minimizes, against the clock.

use std::time::Instant;

use anyhow::Result;
use mcfs_core::rand::RngExt;
use mcfs_core::{Error, GeneratorSpec, Knob, Limit, Rng, Scale, Settings, seeded};
use mcfs_eval::{AnyDomain, Instance, mean};

use crate::{Common, print_header};

/// Each run is stopped after this much work, in microseconds.
const WORK: f64 = 2e4;
const TOLERANCE: f64 = 0.15;

pub fn run(common: &Common) -> Result<()> {
    let family = |name: &str, vars: i64| GeneratorSpec::new(name).with("vars", vars);
    let families = [
        family("sgen", 69),
        family("r3sat", 260),
        family("ksat", 60).with("k", 5),
        family("uncolourable", 130),
        family("waerden", 114).with("b", 11),
        family("pigeonhole", 110),
    ];
    let (domain, mut rng) = (crate::unsat()?, seeded(1));
    print_header(&["family", "settings", "time / work", "within 15% of that", "90% are within"]);
    for spec in families {
        let root = domain.generate(&spec, 1)?;
        let (starts, mut ratios) = (domain.starts(&root)?, Vec::new());
        for start in starts.iter().cycle().take(if common.quick { 2 } else { 4 * starts.len() }) {
            let tuned = domain.tuned(&shaken(start, &domain.knobs(), &mut rng))?;
            // A machine's speed drifts, so each run is set against the defaults' next to it.
            let mut runs = Vec::new();
            for _ in 0..3 {
                runs.push((pace(&*tuned, &root)?, pace(&*domain, &root)?));
            }
            runs.sort_by(|one, other| (one.0 / one.1).total_cmp(&(other.0 / other.1)));
            ratios.push(runs[1]);
        }
        let centre = mean(ratios.iter().map(|(own, usual)| own / usual)).unwrap_or(1.0);
        let mut errors: Vec<f64> =
            ratios.iter().map(|(own, usual)| (own / usual / centre - 1.0).abs()).collect();
        errors.sort_by(f64::total_cmp);
        println!(
            "| {} | {} | {:.2} | {} | {:.0}% |",
            spec.family,
            errors.len(),
            mean(ratios.iter().map(|run| run.0)).unwrap_or_default(),
            errors.partition_point(|&error| error <= TOLERANCE),
            100.0 * errors[errors.len() * 9 / 10],
        );
    }
    Ok(())
}

/// The time of a microsecond of work, in microseconds.
fn pace(domain: &dyn AnyDomain, root: &Instance) -> Result<f64> {
    let (root, start) = (domain.adopt(root)?, Instant::now());
    let work = match domain.work(&root, 0, &Limit::default().with_max_cost(WORK)) {
        Err(Error::Stopped) => WORK,
        work => work?,
    };
    Ok(start.elapsed().as_secs_f64() * 1e6 / work)
}

/// `start`, with each knob moved by up to a quarter of its range.
fn shaken(start: &Settings, knobs: &[Knob], rng: &mut Rng) -> Settings {
    knobs.iter().fold(start.clone(), |settings, knob| {
        let (value, by) = (knob.value(start), rng.random_range(-0.25..0.25));
        let moved = match knob.scale {
            Scale::Linear => value + by * (knob.high - knob.low),
            Scale::Logarithmic => value * (knob.high / knob.low).powf(by),
            _ => value,
        };
        settings.with(knob.name, moved.clamp(knob.low, knob.high))
    })
}
