//! Recursive weights: how much making a literal true constrains the rest of the formula.
//!
//! A literal weighs what the clauses that it shortens weigh, and a clause weighs what its other
//! literals do. See Mijnders, de Wilde and Heule, "Symbiosis of Search and Heuristics for Random
//! 3-SAT".

use super::clauses::Clauses;
use super::effort::Effort;
use super::{Local, Table};

/// Weights are multiples of one over this, which makes their sums over short clauses exact. The
/// order of those clauses, which depends on the path to a node, then changes nothing.
const RESOLUTION: f32 = 64.0;

/// One round: for each literal, leaves in `sums` the weight of the clauses that it shortens. That
/// is zero only if there are none.
#[inline(always)]
pub(super) fn gather(
    clauses: &Clauses,
    effort: &Effort,
    weights: &Table<f32>,
    sums: &mut Table<f32>,
) {
    let weight = |literal: Local| weights[usize::from(literal)];
    let mut add = |literal: Local, amount: f32| sums[usize::from(literal)] += amount;
    for &[a, b] in &clauses.binaries {
        add(a ^ 1, effort.binary_weight * weight(b));
        add(b ^ 1, effort.binary_weight * weight(a));
    }
    for &[a, b, c] in &clauses.ternaries {
        let (x, y, z) = (weight(a), weight(b), weight(c));
        add(a ^ 1, y * z);
        add(b ^ 1, x * z);
        add(c ^ 1, x * y);
    }
    for clause in clauses.long.iter() {
        let amount = effort.length_weight(clause.len() - 1) * mean_weight(clause, weights);
        for &literal in clause {
            add(literal ^ 1, amount);
        }
    }
    for group in clauses.groups.iter() {
        let total: f32 = group.iter().map(|&member| weight(member ^ 1)).sum();
        for &member in group {
            add(member, effort.binary_weight * (total - weight(member ^ 1)));
        }
    }
}

#[inline(always)]
pub(super) fn mean_weight(clause: &[Local], weights: &Table<f32>) -> f32 {
    clause.iter().map(|&literal| weights[usize::from(literal)]).sum::<f32>() / clause.len() as f32
}

/// Turns the sums of a round into positive weights with a mean of about one.
#[inline(always)]
pub(super) fn normalize(sums: &[f32], effort: &Effort, weights: &mut [f32]) {
    // Adding this leaves no bit of a float below one over the resolution.
    const ROUNDER: f32 = (1 << 23) as f32 / RESOLUTION;
    let mut partial = [0.0; 16];
    let (blocks, rest) = sums.as_chunks::<16>();
    for block in blocks {
        partial.iter_mut().zip(block).for_each(|(total, sum)| *total += sum);
    }
    for width in [8, 4, 2, 1] {
        (0..width).for_each(|index| partial[index] += partial[index + width]);
    }
    let scale = sums.len() as f32 / (partial[0] + rest.iter().sum::<f32>());
    let scales = [scale, scale * effort.negative_weight];
    for (index, (weight, &sum)) in weights.iter_mut().zip(sums).enumerate() {
        let raised = sum * if index % 2 == 0 { scales[0] } else { scales[1] } + 1.0 / RESOLUTION;
        let capped = if raised < effort.ceiling { raised } else { effort.ceiling };
        *weight = (capped + ROUNDER) - ROUNDER;
    }
}
