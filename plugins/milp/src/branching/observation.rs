//! A node as a network sees it: the fractional columns, and the rows that have a price.
//!
//! That is a small part of the program, so a call costs less than an LP. The other columns show in their rows'
//! features, by how cheaply they could stand in.

use mcfs_core::{Entry, Observation, Schema};

use super::rows::{RowSummary, scaled_entries, summarize};
use super::score::{Score, Scored, best};
use crate::highs::BasisStatus;
use crate::tree::{Node, Problem};

const SIDE_FEATURES: usize = 12;
pub(crate) const SCHEMA: Schema = Schema::new(1, SIDE_FEATURES, 5);

/// Features are logarithms of ratios. This keeps them finite, and within a few units.
const FLOOR: f32 = 0.01;
/// A column that is no finalist counts as very soft.
const NO_STIFFNESS: f32 = -2.0;
/// A larger gap to the cutoff, in mean duals, is as good as none.
const WIDEST_GAP: f32 = 100.0;

/// What else a row offers than its fractional columns.
#[derive(Clone, Copy, Default)]
struct Substitutes {
    /// Its columns that are not basic, each counted by how near to zero its reduced cost is.
    cheap: f32,
    /// Its continuous columns that are basic.
    basic: f32,
}

pub(crate) fn observe(problem: &Problem, node: &Node, score: Score) -> Observation {
    let (rows, unit) = summarize(problem, node);
    let substitutes = substitutes(problem, node, unit);
    let mut slacks = vec![f32::INFINITY; rows.len()];
    for row in node.rows() {
        slacks[row.index as usize] = row.slack * problem.row_scales[row.index as usize] as f32;
    }
    let gap = (((node.cutoff - node.bound) as f32) / unit).min(WIDEST_GAP);
    let scores = score.given(problem, node, (&rows, unit));
    let choice = best(scores.iter().map(|own| (own.action, own.score)));
    let highest = scores.iter().map(|own| own.score).fold(f32::MIN, f32::max);
    let stiffnesses = scores.iter().filter_map(|own| own.stiffness);
    let typical = stiffnesses.clone().map(f32::ln).sum::<f32>() / stiffnesses.count() as f32;

    let (mut observation, mut entries) = (Observation::new(SCHEMA), Vec::new());
    for (place, (column, &Scored { action, score, stiffness })) in
        node.fractional().zip(&scores).enumerate()
    {
        let (mut price, mut tension, mut scarcity, mut tight) = (0.0, 0.0, 0.0, 0.0);
        let mut blocked = [0.0; 2];
        let distances = [column.fraction(), 1.0 - column.fraction()].map(|part| part as f32);
        for (row, value) in scaled_entries(problem, column.index) {
            let RowSummary { price: own, spread } = rows[row];
            if own > 0.0 || slacks[row] == 0.0 {
                entries.push((row, Entry::new(place, value < 0.0, value.abs())));
                price += value.abs() * own;
                tension += value.abs() * own * spread;
                scarcity += value.abs() * own / (1.0 + substitutes[row].cheap);
                tight += value.abs();
            } else {
                // A row that is slack now may be in the way of either branch.
                for (blocked, distance) in blocked.iter_mut().zip(distances) {
                    *blocked += (value.abs() * distance - slacks[row]).max(0.0);
                }
            }
        }
        // Scores differ widely, and a network could never overturn such a lead.
        let hint = if action == choice { 0.0 } else { -(1.02 + highest - score).ln() / 2.0 };
        let [down, up] = distances;
        let features: [f32; SIDE_FEATURES] = [
            log(down),
            log(up),
            log(price),
            log(tension),
            log(scarcity),
            log(tight),
            log(1.0 + blocked[0]),
            log(1.0 + blocked[1]),
            log(gap),
            stiffness.map_or(NO_STIFFNESS, |own| 2.0 * (own.ln() - typical)),
            log(typical.exp()),
            hint,
        ];
        observation.push_column(hint, &features, &features);
    }

    entries.sort_by_key(|&(row, _)| row);
    for same in entries.chunk_by(|one, other| one.0 == other.0) {
        let (RowSummary { price, spread }, Substitutes { cheap, basic }) =
            (rows[same[0].0], substitutes[same[0].0]);
        let features =
            [log(price), log(spread), log(1.0 + cheap), log(1.0 + basic), price.min(4.0)];
        observation.push_row(&features, same.iter().map(|&(_, entry)| entry));
    }
    observation
}

/// For each of the problem's rows. `unit` is the mean dual.
fn substitutes(problem: &Problem, node: &Node, unit: f32) -> Vec<Substitutes> {
    let mut all = vec![Substitutes::default(); problem.form().rows()];
    for column in node.columns().iter().filter(|column| !column.is_fixed()) {
        let is_basic = column.status == BasisStatus::Basic;
        let nearness = 1.0 / (1.0 + 4.0 * column.reduced_cost.abs() as f32 / unit).powi(2);
        if is_basic && column.is_integer || nearness < FLOOR {
            continue;
        }
        for (row, value) in scaled_entries(problem, column.index) {
            *if is_basic { &mut all[row].basic } else { &mut all[row].cheap } +=
                value.abs() * nearness;
        }
    }
    all
}

fn log(ratio: f32) -> f32 {
    if ratio.is_nan() { 0.0 } else { (ratio + FLOOR).clamp(FLOOR, FLOOR.powi(-2)).ln() / 2.0 }
}
