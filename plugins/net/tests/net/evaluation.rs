use approx::assert_abs_diff_eq;
use mcfs_core::rand::seq::SliceRandom;
use mcfs_core::{Entry, Evaluator, Observation, Schema, seeded};
use mcfs_net::{Architecture, Model};

use crate::{SCHEMA, noise, noisy_model};

/// One fixed matrix, with its columns and rows in the given orders. Its first row and its last
/// column are empty.
pub fn matrix(columns: &[usize], rows: &[usize]) -> Observation {
    let mut observation = Observation::new(SCHEMA);
    for &column in columns {
        let [hint, a, b, c, d] = [1, 2, 3, 4, 5].map(|seed| noise(seed, column));
        observation.push_column(hint - 1.0, &[a, b], &[c, d]);
    }
    for &row in rows {
        let entries = columns.iter().enumerate().filter_map(|(place, &column)| {
            let [present, sign, value] = [6, 7, 8].map(|seed| noise(seed, 1000 * row + column));
            let present = present > 0.4 && row > 0 && column + 1 < columns.len();
            present.then(|| Entry::new(place, sign < 0.0, value))
        });
        observation.push_row(&[noise(9, row)], entries);
    }
    observation
}

pub fn in_order(count: usize) -> Vec<usize> {
    (0..count).collect()
}

#[test]
fn permuting_rows_and_columns_permutes_the_logits() {
    let mut rng = seeded(1);
    let (mut columns, mut rows) = (in_order(13), in_order(29));
    for (width, layers) in [(4, 0), (16, 3), (24, 2), (144, 1)] {
        let model = noisy_model(width, layers);
        let plain = model.evaluate(&matrix(&in_order(13), &in_order(29))).unwrap();
        for _ in 0..5 {
            columns.shuffle(&mut rng);
            rows.shuffle(&mut rng);
            let permuted = model.evaluate(&matrix(&columns, &rows)).unwrap();
            let expected: Vec<f32> = columns.iter().map(|&column| plain.logits[column]).collect();
            assert_abs_diff_eq!(permuted.logits[..], expected[..], epsilon = 1e-4);
            assert_abs_diff_eq!(permuted.log2_cost, plain.log2_cost, epsilon = 1e-4);
        }
        let without_a_row = model.evaluate(&matrix(&in_order(13), &in_order(28))).unwrap();
        assert_ne!(without_a_row.logits, plain.logits);
    }
}

#[test]
fn an_untrained_network_follows_the_hints() {
    let model = Model::new("toy", SCHEMA, Architecture::default(), 7).unwrap();
    for rows in [0, 20] {
        let observation = matrix(&in_order(9), &in_order(rows));
        let expected: Vec<f32> = observation.hints().iter().map(|hint| 4.0 * hint).collect();
        assert_eq!(model.evaluate(&observation).unwrap().logits, expected);
    }
}

#[test]
fn earlier_calls_leave_no_trace() {
    let (model, observation) = (noisy_model(16, 2), matrix(&in_order(5), &in_order(7)));
    let first = model.evaluate(&observation).unwrap();
    noisy_model(40, 1).evaluate(&matrix(&in_order(300), &in_order(50))).unwrap();
    assert_eq!(model.evaluate(&observation).unwrap(), first);
}

#[test]
fn a_faulty_observation_is_an_error() {
    let refusal = |spoil: fn(&mut Observation)| {
        let mut observation = matrix(&in_order(3), &in_order(4));
        spoil(&mut observation);
        noisy_model(16, 1).evaluate(&observation).unwrap_err().to_string()
    };
    assert!(refusal(|o| *o = Observation::new(SCHEMA)).contains("no column"));
    assert!(refusal(|o| *o = Observation::new(Schema::new(4, 2, 1))).contains("takes"));
    assert!(refusal(|o| o.push_column(0.0, &[0.0], &[0.0])).contains("side features"));
    assert!(refusal(|o| o.push_row(&[], [])).contains("row features"));
    assert!(refusal(|o| o.push_row(&[0.0], [Entry::new(3, false, 1.0)])).contains("beyond"));
    assert!(refusal(|o| o.push_row(&[f32::NAN], [])).contains("feature that is not finite"));
}
