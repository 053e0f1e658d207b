//! Set cover, after Balas and Ho: the cheapest sets that hold every element.

use mcfs_core::Rng;
use mcfs_core::rand::RngExt;

use super::binary_program::{BinaryProgram, ones};
use crate::program::Program;

const DENSITY: f64 = 0.05;

pub(super) fn generate(sets: usize, rng: &mut Rng) -> Program {
    // The usual sizes are 400 elements for 750 sets, and 500 for 1,000.
    let elements = (2 * sets / 5 + 100).min(sets);
    let mut holds = vec![vec![false; sets]; elements];
    let mut missing = (DENSITY * (sets * elements) as f64) as usize;
    let mut add = |element: usize, set: usize| !std::mem::replace(&mut holds[element][set], true);
    // Each set has two elements, and each element is in a set.
    for set in 0..sets {
        let first = set % elements;
        add(first, set);
        add((first + rng.random_range(1..elements)) % elements, set);
        missing = missing.saturating_sub(2);
    }
    while missing > 0 {
        missing -= usize::from(add(rng.random_range(0..elements), rng.random_range(0..sets)));
    }
    let mut program = BinaryProgram::new(sets);
    for row in &holds {
        program.at_least(1.0, ones((0..sets).filter(|&set| row[set])));
    }
    program.minimizing((0..sets).map(|_| f64::from(rng.random_range(1..=100))))
}
