//! The look-ahead at one node: weigh, select, probe, score, and choose the branch.

use super::node::{FORCED, IMPLIED, Node};
use super::probe::{Probes, Rows};
use super::score::Scorer;
use super::{Local, MAX_VARIABLES, Table, new_table, weights};
use crate::engines::scorer::{features, place, score};
use crate::engines::trace::Status;

const RANKS_A_BLOCK: usize = 16;
/// The low bits of a rank hold the variable, so that no two are equal.
pub(super) const VARIABLE: u32 = MAX_VARIABLES as u32 - 1;

pub(super) enum Look {
    Settled(Status),
    /// Every candidate for the branch was forced, so the reduced formula needs another look.
    Again,
}

pub(super) struct Scratch {
    pub renaming: Box<Table<u32>>,
    pub weights: Box<Table<f32>>,
    pub sums: Box<Table<f32>>,
    ranks: Vec<u32>,
    pub candidates: Vec<Local>,
    pub rows: Rows,
    pub scorer: Scorer,
    pub scores: Vec<f32>,
    /// What the last look forced, if a proof wants it.
    pub deductions: Option<Vec<Local>>,
}

/// Combines the scores of a variable's two signs. A product favours a balanced split.
#[inline(always)]
pub(super) fn balance(positive: f32, negative: f32) -> f32 {
    const FLOOR: f32 = 1.0 / 1024.0;
    (positive + FLOOR) * (negative + FLOOR)
}

impl Scratch {
    pub fn new() -> Self {
        Self {
            renaming: new_table(),
            weights: new_table(),
            sums: new_table(),
            ranks: Vec::new(),
            candidates: Vec::new(),
            rows: Rows::new(),
            scorer: Scorer::new(),
            scores: Vec::new(),
            deductions: None,
        }
    }

    /// Gives the input weights for the root to inherit.
    pub fn warm_up(&mut self, input: &mut Node) {
        const ROUNDS: u8 = 3;
        self.weights[..input.flags.len()].fill(1.0);
        self.weigh(input, ROUNDS);
    }

    /// Looks ahead at `node`, whose parent's weights are in `self.weights`.
    #[inline(always)]
    pub fn look(&mut self, node: &mut Node) -> Look {
        if node.clauses.is_empty() {
            return Look::Settled(Status::Satisfied);
        }
        if node.is_late() {
            self.candidates.clear();
            self.candidates.extend((0..node.flags.len() as Local).step_by(2));
            return if self.candidates.len() < 32 {
                self.probe_first::<1>(node)
            } else {
                self.probe_first::<2>(node)
            };
        }
        if !node.effort.inherits {
            self.weights[..node.flags.len()].fill(1.0);
        }
        self.weigh(node, node.effort.rounds);
        self.force_pure_literals(node);
        self.choose(node)
    }

    /// Probes and scores under the weights at hand.
    #[inline(always)]
    pub fn choose(&mut self, node: &mut Node) -> Look {
        self.select(node, node.effort.probed, node.effort.scored);
        if self.candidates.len() < 32 { self.probe::<1>(node) } else { self.probe::<2>(node) }
    }

    #[inline(always)]
    fn weigh(&mut self, node: &mut Node, rounds: u8) {
        let literals = node.flags.len();
        for _ in 0..rounds {
            self.sums[..literals].fill(0.0);
            weights::gather(&node.clauses, &node.effort, &self.weights, &mut self.sums);
            weights::normalize(&self.sums[..literals], &node.effort, &mut self.weights[..literals]);
        }
        node.weights.clear();
        node.weights.extend_from_slice(&self.weights[..literals]);
    }

    /// A literal that shortens no clause is pure. It only removes clauses, so a refutation of what
    /// is left refutes the whole, and a proof needs no step for it.
    #[inline(always)]
    fn force_pure_literals(&self, node: &mut Node) {
        let sums = self.sums.as_chunks().0;
        for (flags, &[positive, negative]) in node.flags.as_chunks_mut().0.iter_mut().zip(sums) {
            *flags = [u8::from(positive == 0.0), u8::from(negative == 0.0 && positive != 0.0)];
        }
    }

    /// Lists the `probed` free variables with the best weights, the best `scored` of them first.
    #[inline(always)]
    pub fn select(&mut self, node: &Node, probed: usize, scored: usize) {
        let signs = node.weights.as_chunks().0.iter().zip(node.flags.as_chunks().0);
        self.ranks.clear();
        self.ranks.extend(signs.enumerate().map(|(variable, (&[up, down], &[a, b]))| {
            let rank = (up * down).to_bits() & !VARIABLE | (VARIABLE - variable as u32);
            if (a | b) & FORCED == 0 { rank } else { 0 }
        }));
        self.ranks.resize(self.ranks.len().next_multiple_of(RANKS_A_BLOCK), 0);
        let blocks = self.ranks.as_chunks().0;
        let lowest = threshold(blocks, probed);
        let contending = if scored == probed { lowest } else { threshold(blocks, scored) };
        self.candidates.resize(self.ranks.len() + 1, 0);
        let mut count = 0;
        for range in [contending..u32::MAX, lowest..contending] {
            if range.is_empty() {
                continue;
            }
            for (literal, rank) in (0..node.flags.len() as Local).step_by(2).zip(&self.ranks) {
                self.candidates[count] = literal;
                count += usize::from(rank.wrapping_sub(range.start) < range.end - range.start);
            }
        }
        self.candidates.truncate(count);
    }

    #[inline(always)]
    fn probe<const WORDS: usize>(&mut self, node: &mut Node) -> Look {
        let mut probes =
            Probes::<WORDS>::new(&mut self.rows, &node.clauses, &node.flags, &self.candidates);
        let is_open = probes.saturate(self.deductions.as_mut());
        (node.passes, node.lanes) = (probes.passes, 64 * WORDS as u32);
        if !is_open {
            return Look::Settled(Status::Refuted);
        }
        let lanes = 2 * self.candidates.len().min(node.effort.scored);
        let effort = &node.effort;
        if effort.judge.is_none_or(|judge| judge.reads_clauses) {
            self.scorer.score(
                &node.clauses,
                effort,
                &self.weights,
                &probes,
                lanes,
                &mut self.scores,
            );
        } else {
            self.scores.clear();
            self.scores.resize(lanes, 0.0);
        }
        if effort.judge.is_some_and(|judge| judge.tallies) {
            self.scorer.tally(&self.weights, &probes, lanes);
        }
        let (mut best, mut best_value) = (None, f32::MIN);
        for (index, &scores) in self.scores[..lanes].as_chunks::<2>().0.iter().enumerate() {
            let literal = self.candidates[index];
            let is_free = !probes.is_forced(literal) && !probes.is_forced(literal ^ 1);
            let value = match &effort.judge {
                None => balance(scores[0], scores[1]),
                Some(_) if !is_free => continue,
                Some(judge) => {
                    let side = |sign: usize| {
                        let [same, all, weight] = if judge.tallies {
                            self.scorer.implied(2 * index + sign)
                        } else {
                            [1.0; 3]
                        };
                        let own = self.weights[usize::from(literal) + sign];
                        let weighed = if judge.reads_clauses { judge.implied_weight } else { 1.0 };
                        [
                            judge.floor + scores[sign] + weighed * weight,
                            weight,
                            own,
                            all,
                            1.0 + same,
                            1.0 + all - same,
                            1.0,
                            1.0,
                        ]
                    };
                    let features = features(
                        &[side(0), side(1)],
                        place(node.names[usize::from(literal / 2)], effort.span),
                    );
                    score(&features, &judge.weights)
                }
            };
            if value > best_value && is_free {
                (best, best_value) = (Some(index), value);
            }
        }
        let lane = 2 * best.unwrap_or(0);
        for (flags, row) in node.flags.iter_mut().zip(probes.rows()) {
            let implied = (row[lane / 64 % WORDS] >> (lane % 64) & 3) as u8;
            *flags = (row[WORDS - 1] >> 63) as u8 * FORCED + implied * IMPLIED[0];
        }
        best.map_or(Look::Again, |index| {
            Look::Settled(Status::Open(node.global(self.candidates[index]).variable()))
        })
    }
}

/// A value that exactly `count` of the distinct, positive `ranks` reach, or all if there are no
/// more. Bisection suits vector code, and has no branch to mispredict.
#[inline(always)]
fn threshold(ranks: &[[u32; RANKS_A_BLOCK]], count: usize) -> u32 {
    if reaching(ranks, 1) <= count {
        return 1;
    }
    let mut value = 0;
    for bit in (0..31).rev() {
        let reached = reaching(ranks, value | 1 << bit);
        value |= u32::from(reached >= count) << bit;
        if reached == count {
            break;
        }
    }
    value
}

#[inline(always)]
fn reaching(ranks: &[[u32; RANKS_A_BLOCK]], value: u32) -> usize {
    let mut reached = 0;
    for block in ranks {
        // A block is a vector already. Left alone, the compiler gathers across blocks instead.
        std::hint::black_box(());
        let mask = (0..RANKS_A_BLOCK).fold(0, |mask, i| mask | u16::from(block[i] >= value) << i);
        reached += mask.count_ones() as usize;
    }
    reached
}
