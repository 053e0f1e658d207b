//! The versions that this processor can run must agree with the portable one, bit for bit.

use mcfs_core::{Entry, Schema, derive_seed};

use super::*;

#[multiversion(targets("x86_64+avx2+fma"))]
fn multiply_narrowly(product: &Product, input: &[f32], output: &mut [f32]) {
    multiply_portably(product, input, output);
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn update_narrowly(observation: &Observation, degrees: &[u32], terms: &Terms, channels: Channels) {
    update_portably(observation, degrees, terms, channels);
}

fn noise(seed: u64, length: usize) -> Vec<f32> {
    (0..length as u64).map(|index| derive_seed(seed, index) as i64 as f32 / 9e18).collect()
}

#[test]
fn products_are_the_same_on_every_path() {
    for (count, inputs, outputs) in [(1, 1, 16), (13, 7, 16), (20, 32, 48)] {
        let (weights, bias) = (noise(1, inputs * outputs), noise(2, outputs));
        for bias in [Some(&bias[..]), None] {
            let results = [multiply_portably, multiply_narrowly, multiply].map(|kernel| {
                let mut output = noise(3, count * outputs);
                let product = Product { weights: &weights, inputs, outputs, bias };
                kernel(&product, &noise(4, count * inputs), &mut output);
                output
            });
            assert_ne!(results[0], noise(3, count * outputs));
            assert!(results.iter().all(|result| *result == results[0]));
        }
    }
}

#[test]
fn updates_are_the_same_on_every_path() {
    let mut observation = Observation::new(Schema::new(1, 0, 0));
    (0..5).for_each(|_| observation.push_column(0.0, &[], &[]));
    for row in 0..9 {
        observation.push_row(&[], (0..row % 5).map(|column| Entry::new(column, row > 4, 1.0)));
    }
    let mut degrees = [0; 10];
    observation.entries().iter().for_each(|entry| degrees[entry.side()] += 1);
    for width in [16, 48] {
        let [entries, rows, sides] = [observation.entries().len(), 9, 10].map(|n| n * width);
        let terms = [noise(1, entries), noise(2, rows), noise(3, sides)];
        let terms = Terms { entries: &terms[0], rows: &terms[1], sides: &terms[2] };
        let results = [update_portably, update_narrowly, update].map(|kernel| {
            let mut parts =
                [noise(4, entries), vec![0.0; rows], vec![0.0; sides], vec![0.0; width]];
            let [entries, rows, sides, global] = &mut parts;
            kernel(&observation, &degrees, &terms, Channels { entries, rows, sides, global });
            parts
        });
        assert!(results[0][3].iter().all(|mean| mean.abs() > 0.0));
        assert!(results.iter().all(|result| *result == results[0]));
    }
}
