//! A node as a network sees it: clauses by variables, with what the look-ahead knows of each.

use mcfs_core::{Entry, Observation, Schema};
use multiversion::multiversion;

use super::Local;
use super::look::{Scratch, balance};
use super::node::Node;
use super::probe::Probes;
use super::step::Workspace;
use crate::engines::tables::rough_log2;
use crate::engines::trace::Status;

const SIDE_FEATURES: usize = 8;
pub(crate) const SCHEMA: Schema = Schema::new(1, SIDE_FEATURES, 3);

/// What is known of making one literal true.
#[derive(Clone, Copy, Default)]
struct Side {
    probed: bool,
    failed: bool,
    score: f32,
    /// How many positive and how many negative literals follow.
    implied: [u16; 2],
    implied_weight: f32,
    /// How many literals follow through one binary clause or group.
    excluded: u16,
}

impl Node {
    /// The observation of an open node, with a column for each free variable.
    pub fn observe(&self) -> Observation {
        let mut sides = vec![Side::default(); self.flags.len()];
        Workspace::with(|workspace| {
            workspace.scratch.select(self, self.effort.surveyed, self.effort.surveyed);
            survey(self, &mut workspace.scratch, &mut sides);
        });
        let mut observation = Observation::new(SCHEMA);
        let mut columns = vec![0; self.names.len()];
        for (column, literal) in self.free().enumerate() {
            columns[usize::from(literal / 2)] = column;
        }
        self.add_rows(&columns, &mut sides, &mut observation);
        self.add_columns(&sides, &mut observation);
        observation
    }

    /// The variable whose probes score best, of these free `variables`, which are in ascending order.
    pub fn best_of(&self, variables: &[u32]) -> Option<u32> {
        let is_given =
            |&literal: &Local| variables.binary_search(&self.global(literal).variable()).is_ok();
        let mut candidates: Vec<Local> = self.free().filter(is_given).collect();
        let rank = |literal: Local| {
            self.weights[usize::from(literal)] * self.weights[usize::from(literal ^ 1)]
        };
        candidates.sort_by(|&one, &other| rank(other).total_cmp(&rank(one)));
        candidates.truncate(self.effort.surveyed);
        let mut sides = vec![Side::default(); self.flags.len()];
        Workspace::with(|workspace| {
            workspace.scratch.candidates.clone_from(&candidates);
            survey(self, &mut workspace.scratch, &mut sides);
        });
        let quality = |literal: Local| {
            balance(sides[usize::from(literal)].score, sides[usize::from(literal ^ 1)].score)
        };
        let best = candidates
            .into_iter()
            .rev()
            .max_by(|&one, &other| quality(one).total_cmp(&quality(other)));
        best.map(|literal| self.global(literal).variable())
    }

    fn add_rows(&self, columns: &[usize], sides: &mut [Side], observation: &mut Observation) {
        let clauses = self.clauses.iter().map(|clause| (clause, false));
        let mut row: Vec<Local> = Vec::new();
        for (list, is_group) in clauses.chain(self.clauses.groups.iter().map(|list| (list, true))) {
            // A group's entries have the signs of the clauses that it stands for.
            let literals = list.iter().map(|&literal| literal ^ Local::from(is_group));
            if !is_group && list.iter().any(|&literal| self.is_forced(literal)) {
                continue;
            }
            row.clear();
            row.extend(literals.filter(|&literal| self.is_free(literal)));
            if row.len() < 2 {
                continue;
            }
            let is_binary = row.len() == 2;
            let mut weight = 0.0;
            for &literal in &row {
                weight += self.weights[usize::from(literal)];
                if is_group || is_binary {
                    let side = &mut sides[usize::from(literal ^ 1)];
                    side.excluded = side.excluded.saturating_add(row.len() as u16 - 1);
                }
            }
            let features = [
                f32::from(is_binary),
                f32::from(is_group && !is_binary),
                rough_log2(weight / row.len() as f32) / 2.0,
            ];
            let entry = |&literal: &Local| {
                Entry::new(columns[usize::from(literal / 2)], literal % 2 == 1, 1.0)
            };
            observation.push_row(&features, row.iter().map(entry));
        }
    }

    fn add_columns(&self, sides: &[Side], observation: &mut Observation) {
        const LOWEST: f32 = -3.0;
        let score = |literal: Local| sides[usize::from(literal)].score;
        let quality = |literal: Local| rough_log2(balance(score(literal), score(literal ^ 1)));
        let best = self.free().map(quality).fold(f32::MIN, f32::max);
        let features = |literal: Local| -> [f32; SIDE_FEATURES] {
            let side = sides[usize::from(literal)];
            [
                rough_log2(self.weights[usize::from(literal)]) / 2.0,
                ((rough_log2(balance(side.score, side.score)) - best) / 2.0).max(LOWEST),
                f32::from(side.probed),
                f32::from(side.failed),
                rough_log2(1.0 + f32::from(side.implied[0])) / 2.0,
                rough_log2(1.0 + f32::from(side.implied[1])) / 2.0,
                rough_log2(1.0 + side.implied_weight) / 2.0,
                rough_log2(1.0 + f32::from(side.excluded)) / 2.0,
            ]
        };
        for literal in self.free() {
            let is_chosen = self.status == Status::Open(self.global(literal).variable());
            let hint = if is_chosen { 0.0 } else { (quality(literal) - best).clamp(LOWEST, -0.01) };
            observation.push_column(hint, &features(literal), &features(literal ^ 1));
        }
    }
}

/// Probes the scratch's candidates.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
fn survey(node: &Node, scratch: &mut Scratch, sides: &mut [Side]) {
    scratch.weights[..node.weights.len()].copy_from_slice(&node.weights);
    if scratch.candidates.len() < 64 {
        probe::<2>(node, scratch, sides);
    } else {
        probe::<4>(node, scratch, sides);
    }
}

#[inline(always)]
fn probe<const WORDS: usize>(node: &Node, scratch: &mut Scratch, sides: &mut [Side]) {
    let Scratch { rows, candidates, scorer, weights, scores, .. } = scratch;
    let mut probes = Probes::<WORDS>::new(rows, &node.clauses, &node.flags, candidates);
    probes.explore();
    let lanes = 2 * candidates.len();
    scorer.score(&node.clauses, &node.effort, weights, &probes, lanes, scores);
    let assumed = |lane: usize| usize::from(probes.assumed(lane));
    let highest = scores.iter().copied().fold(0.0, f32::max);
    for (lane, &score) in scores[..lanes].iter().enumerate() {
        let side = &mut sides[assumed(lane)];
        side.probed = true;
        side.failed = probes.failed.contains(lane);
        side.score = if side.failed { highest } else { score };
    }
    for literal in node.free().flat_map(|positive| [positive, positive ^ 1]) {
        for lane in (probes.row(literal) & !probes.failed).iter() {
            let side = &mut sides[assumed(lane)];
            side.implied[usize::from(literal % 2)] += 1;
            side.implied_weight += node.weights[usize::from(literal)];
        }
    }
}
