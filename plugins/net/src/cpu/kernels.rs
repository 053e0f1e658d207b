//! The two loops that inference spends its time in.
//!
//! They are safe code over blocks of 16 floats, compiled once for each instruction set and chosen
//! at run time. Every version does the same operations in the same order, fused multiply-adds
//! included, so a tree doesn't depend on the machine that built it.
//!
//! An x86 processor with no fused multiply-add has to emulate it, which is many times slower.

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

// Not AVX-512: after a burst of it the clock stays low for far longer than a call takes.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn multiply(product: &Product, input: &[f32], output: &mut [f32]) {
    multiply_portably(product, input, output);
}

#[inline(always)]
fn multiply_portably(product: &Product, input: &[f32], output: &mut [f32]) {
    // With the sizes of the default width as constants, the loops unroll and need no bounds checks.
    match (product.inputs, product.outputs) {
        (16, 16) => multiply_tiles(&Product { inputs: 16, outputs: 16, ..*product }, input, output),
        (32, 32) => multiply_tiles(&Product { inputs: 32, outputs: 32, ..*product }, input, output),
        (_, 16) => multiply_tiles(&Product { outputs: 16, ..*product }, input, output),
        _ => multiply_tiles(product, input, output),
    }
}

#[inline(always)]
fn multiply_tiles(product: &Product, mut input: &[f32], mut output: &mut [f32]) {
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

/// Multiplies the first `N` vectors, with their sums in registers. Plain index loops give better
/// vector code here than iterators do.
#[inline(always)]
fn multiply_tile<const N: usize>(product: &Product, input: &[f32], output: &mut [f32]) {
    let (inputs, blocks) = (product.inputs, product.outputs / LANES);
    let weights = &product.weights.as_chunks::<LANES>().0[..inputs * blocks];
    let output = &mut output.as_chunks_mut::<LANES>().0[..N * blocks];
    let mut vectors = [&input[..inputs]; N];
    for vector in 1..N {
        vectors[vector] = &input[vector * inputs..][..inputs];
    }
    for block in 0..blocks {
        let mut sums = [[0.0; LANES]; N];
        for index in 0..inputs {
            let row = weights[index * blocks + block];
            for vector in 0..N {
                let factor = vectors[vector][index];
                sums[vector] = zip(sums[vector], row, |sum, weight| factor.mul_add(weight, sum));
            }
        }
        for vector in 0..N {
            let result = &mut output[vector * blocks + block];
            let start = match product.bias {
                Some(bias) => bias.as_chunks().0[block],
                None => *result,
            };
            *result = add(start, sums[vector]);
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
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn update(observation: &Observation, degrees: &[u32], terms: &Terms, channels: Channels) {
    update_portably(observation, degrees, terms, channels);
}

#[inline(always)]
fn update_portably(observation: &Observation, degrees: &[u32], terms: &Terms, channels: Channels) {
    match channels.global.len() / LANES {
        1 => update_blocks(1, observation, degrees, terms, channels),
        blocks => update_blocks(blocks, observation, degrees, terms, channels),
    }
}

#[inline(always)]
fn update_blocks(
    blocks: usize,
    observation: &Observation,
    degrees: &[u32],
    terms: &Terms,
    channels: Channels,
) {
    let Channels { entries: hidden, rows, sides, global } = channels;
    let entries = observation.entries();
    // Slices of visibly equal lengths share their bounds checks.
    let entry_terms = &terms.entries.as_chunks::<LANES>().0[..entries.len() * blocks];
    let hidden = &mut hidden.as_chunks_mut::<LANES>().0[..entry_terms.len()];
    let row_terms = &terms.rows.as_chunks::<LANES>().0[..observation.rows() * blocks];
    let rows = &mut rows.as_chunks_mut::<LANES>().0[..row_terms.len()];
    let side_terms = &terms.sides.as_chunks::<LANES>().0[..degrees.len() * blocks];
    let sides = &mut sides.as_chunks_mut::<LANES>().0[..side_terms.len()];
    let global = &mut global.as_chunks_mut::<LANES>().0[..blocks];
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
