//! Learning curves: a training's models on test instances against its CPU time, with a band over the seeds.

use mcfs_eval::{Plot, Summary, mean};

use super::results::{Point, Results};

const STEPS: u32 = 48;

impl Results {
    /// Those of the time and of the nodes.
    pub(super) fn learning_curves(&self) -> [Plot; 2] {
        [
            self.curves_of("PAR2, seconds", |own| own.mean_seconds),
            self.curves_of("nodes, geometric mean", |own| own.shifted_nodes),
        ]
    }

    fn curves_of(&self, label: &str, figure: fn(&Summary) -> Option<f64>) -> Plot {
        let title = self.sets.first().map_or("", |(name, _)| name);
        let mut plot = Plot::new(title, "CPU seconds of training", label).log_y();
        for (row, name) in self.rows().enumerate() {
            let curve = |&seed: &u32| {
                let points =
                    self.curves.iter().filter(|point| (point.row, point.seed) == (row, seed));
                let point = |own: &Point| Some((own.cpu_seconds, figure(&own.summary)?));
                Some(points.filter_map(point).collect::<Vec<_>>()).filter(|curve| !curve.is_empty())
            };
            // A row with no points has no line, but keeps its colour, so that the other figures have the same.
            plot = plot
                .banded_line(name, &band(&self.seeds.iter().filter_map(curve).collect::<Vec<_>>()));
        }
        plot
    }
}

/// The lowest, the geometric mean and the highest of the `curves`, from the time at which all have begun.
fn band(curves: &[Vec<(f64, f64)>]) -> Vec<(f64, [f64; 3])> {
    let start = curves.iter().map(|curve| curve[0].0).reduce(f64::max);
    let end = curves.iter().map(|curve| curve[curve.len() - 1].0).reduce(f64::max);
    let Some((start, end)) = start.zip(end) else { return Vec::new() };
    let point = |step| {
        let time = start + (end - start) * f64::from(step) / f64::from(STEPS);
        let values = || curves.iter().map(|curve| value_at(curve, time));
        let middle = mean(values().map(f64::ln)).unwrap_or_default().exp();
        (time, [values().fold(middle, f64::min), middle, values().fold(middle, f64::max)])
    };
    (0..=STEPS).map(point).collect()
}

/// On the straight line between two points in a logarithmic plot, or the last point's.
fn value_at(curve: &[(f64, f64)], time: f64) -> f64 {
    let next = curve.partition_point(|point| point.0 <= time).max(1);
    let from = curve[next - 1];
    curve
        .get(next)
        .map_or(from.1, |to| from.1 * (to.1 / from.1).powf((time - from.0) / (to.0 - from.0)))
}

#[test]
fn a_band_spans_the_seeds_at_equal_times() {
    let band = band(&[vec![(2.0, 64.0), (8.0, 1.0)], vec![(4.0, 4.0)]]);
    let close = |(time, values): (f64, [f64; 3]), expected: [f64; 4]| {
        [time]
            .iter()
            .chain(&values)
            .zip(expected)
            .all(|(own, expected)| (own - expected).abs() < 1e-9)
    };
    assert!(close(band[0], [4.0, 4.0, 8.0, 16.0]));
    assert!(close(band[STEPS as usize], [8.0, 1.0, 2.0, 4.0]));
}
