use approx::assert_abs_diff_eq;
use mcfs_core::{Entry, Evaluator, Observation, Schema};
use mcfs_net::{Architecture, Model};
use mcfs_torch::{Device, Error, TorchEvaluator};

use crate::planted::noise;

/// Its rows have from 0 to 4 entries, none of them in the last column.
fn observation(schema: Schema, columns: usize, rows: usize) -> Observation {
    let mut draw = noise(rows as u64);
    let mut draws = |count| (0..count).map(|_| 2.0 * draw() - 1.0).collect::<Vec<_>>();
    let mut observation = Observation::new(schema);
    for _ in 0..columns {
        let [positive, negative] = [(); 2].map(|()| draws(schema.side_features));
        observation.push_column(draws(1)[0], &positive, &negative);
    }
    for row in 0..rows {
        let entries = (0..row % 5).map(|_| draws(2)).map(|pair| {
            Entry::new((pair[0].abs() * (columns - 1) as f32) as usize, pair[0] < 0.0, pair[1])
        });
        let entries: Vec<_> = entries.collect();
        observation.push_row(&draws(schema.row_features), entries);
    }
    observation
}

#[test]
fn the_two_evaluators_agree() {
    for (width, layers) in [(4, 0), (7, 1), (16, 3), (24, 2), (64, 2), (100, 1), (512, 4)] {
        let schema = Schema::new(1, width % 5, width % 3);
        let model = Model::new("toy", schema, Architecture::new(width, layers), 1).unwrap();
        let mut draw = noise(2);
        let weights = model.weights().iter().map(|weight| weight + (draw() - 0.5) / width as f32);
        let model = model.with_weights(weights.collect()).unwrap();
        let in_torch = TorchEvaluator::new(&model, Device::Auto).unwrap();
        for (columns, rows) in [(1, 0), (3, 1), (5, 8), (20, 61)] {
            let observation = observation(schema, columns, rows);
            let ours = model.evaluate(&observation).unwrap();
            let theirs = in_torch.evaluate(&observation).unwrap();
            assert_abs_diff_eq!(ours.logits[..], theirs.logits[..], epsilon = 1e-4);
            assert_abs_diff_eq!(ours.log2_cost, theirs.log2_cost, epsilon = 1e-4);
        }
    }
}

#[test]
fn devices_go_by_their_names() {
    for name in ["auto", "cpu", "cuda"] {
        assert_eq!(name.parse::<Device>().unwrap().to_string(), name);
    }
    assert!("gpu".parse::<Device>().unwrap_err().to_string().contains("auto, cpu, cuda"));
}

#[test]
fn cuda_is_there_or_refused_clearly() {
    match Device::Cuda.check() {
        Ok(()) => assert!(tch::Cuda::device_count() > 0),
        Err(error @ Error::NoCuda(_)) => assert!(error.to_string().contains("--device cpu")),
        Err(error) => panic!("{error}"),
    }
}
