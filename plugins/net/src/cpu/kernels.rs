//! The two loops that inference spends its time in.
//!
//! They are safe code over blocks of 16 floats, compiled once for each instruction set and chosen
//! at run time. Every version does the same operations in the same order, fused multiply-adds
//! included, so a tree doesn't depend on the machine that built it.

use std::array::from_fn;

use mcfs_core::Observation;
use multiversion::multiversion;

pub const LANES: usize = 16;
/// The vectors multiplied at once: as many as AVX2 has registers for.
const TILE: usize = 6;
/// As in libtorch.
const LEAK: f32 = 0.01;

type Block = [f32; LANES];

#[inline(always)]
pub fn leaky(x: f32) -> f32 {
    let leaked = LEAK * x;
    if x > leaked { x } else { leaked }
}

#[inline(always)]
fn zip(mut left: Block, right: Block, combine: impl Fn(f32, f32) -> f32) -> Block {
    for lane in 0..LANES {
        left[lane] = combine(left[lane], right[lane]);
    }
    left
}

#[inline(always)]
fn add(left: Block, right: Block) -> Block {
    zip(left, right, |x, y| x + y)
}

#[inline(always)]
fn mean(sum: Block, count: usize) -> Block {
    zip(sum, [1.0 / count.max(1) as f32; LANES], |x, y| x * y)
}

/// A matrix to multiply by. `outputs` is a whole number of blocks.
pub struct Product<'a> {
    pub weights: &'a [f32],
    pub inputs: usize,
    pub outputs: usize,
    /// What each result starts from. Without it, the product is added to the output.
    pub bias: Option<&'a [f32]>,
}

#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
pub fn multiply(product: &Product, input: &[f32], output: &mut [f32]) {
    multiply_portably(product, input, output);
}

#[inline(always)]
fn multiply_portably(product: &Product, mut input: &[f32], mut output: &mut [f32]) {
    while input.len() >= TILE * product.inputs {
        multiply_tile::<TILE>(product, input, output);
        input = &input[TILE * product.inputs..];
        output = &mut output[TILE * product.outputs..];
    }
    while !input.is_empty() {
        multiply_tile::<1>(product, input, output);
        input = &input[product.inputs..];
        output = &mut output[product.outputs..];
    }
}

/// Multiplies the first `N` vectors, with their sums in registers.
#[inline(always)]
fn multiply_tile<const N: usize>(product: &Product, input: &[f32], output: &mut [f32]) {
    let (inputs, blocks) = (product.inputs, product.outputs / LANES);
    let weights = product.weights.as_chunks::<LANES>().0;
    let output = output.as_chunks_mut::<LANES>().0;
    let vectors: [&[f32]; N] = from_fn(|vector| &input[vector * inputs..][..inputs]);
    for block in 0..blocks {
        let mut sums: [Block; N] = match product.bias {
            Some(bias) => [bias.as_chunks().0[block]; N],
            None => from_fn(|vector| output[vector * blocks + block]),
        };
        for index in 0..inputs {
            let row = weights[index * blocks + block];
            for (sum, vector) in sums.iter_mut().zip(vectors) {
                let factor = vector[index];
                *sum = zip(*sum, row, |sum, weight| factor.mul_add(weight, sum));
            }
        }
        for (vector, sum) in sums.into_iter().enumerate() {
            output[vector * blocks + block] = sum;
        }
    }
}

/// Vectors of channels for each entry, each row and each side.
pub struct Terms<'a> {
    pub entries: &'a [f32],
    pub rows: &'a [f32],
    pub sides: &'a [f32],
}

/// The entries' channels and their means. `sides` and `global` must come in as zeros.
pub struct Channels<'a> {
    pub entries: &'a mut [f32],
    pub rows: &'a mut [f32],
    pub sides: &'a mut [f32],
    pub global: &'a mut [f32],
}

/// Adds to each entry the activation of its three terms, and takes the new means on the way.
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
pub fn update(observation: &Observation, degrees: &[u32], terms: &Terms, channels: Channels) {
    update_portably(observation, degrees, terms, channels);
}

#[inline(always)]
fn update_portably(observation: &Observation, degrees: &[u32], terms: &Terms, channels: Channels) {
    let [entry_terms, row_terms, side_terms] =
        [terms.entries, terms.rows, terms.sides].map(|term| term.as_chunks::<LANES>().0);
    let Channels { entries, rows, sides, global } = channels;
    let [hidden, rows, sides, global] =
        [entries, rows, sides, global].map(|part| part.as_chunks_mut::<LANES>().0);
    let (entries, blocks) = (observation.entries(), global.len());
    for (block, global) in global.iter_mut().enumerate() {
        let mut start = 0;
        for (row, &end) in observation.row_ends().iter().enumerate() {
            let (end, row) = (end as usize, row * blocks + block);
            let row_term = row_terms[row];
            let mut sum = [0.0; LANES];
            for (entry, index) in entries[start..end].iter().zip(start..) {
                let (side, index) = (entry.side() * blocks + block, index * blocks + block);
                let terms = add(add(entry_terms[index], row_term), side_terms[side]);
                let updated = zip(hidden[index], terms, |old, terms| old + leaky(terms));
                hidden[index] = updated;
                sides[side] = add(sides[side], updated);
                sum = add(sum, updated);
            }
            rows[row] = mean(sum, end - start);
            start = end;
        }
        let mut total = [0.0; LANES];
        for (side, &degree) in degrees.iter().enumerate() {
            let sum = &mut sides[side * blocks + block];
            total = add(total, *sum);
            *sum = mean(*sum, degree as usize);
        }
        *global = mean(total, entries.len());
    }
}

#[cfg(test)]
mod tests;
