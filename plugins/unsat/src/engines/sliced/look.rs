//! The look-ahead at one node: rank, probe the best variables, and score them for the branch.

use mcfs_cnf::Lit;

use super::block::{BITS, Block, Slices, of_length};
use super::matrix::Matrix;
use super::propagate::{Assignment, TRUE};
use super::rank::{Ranking, TOP};
use super::work::Steps;
use crate::engines::knobs::{Knobs, SIDE_FEATURES};
use crate::engines::scorer::{Features, Side, features, score};
use crate::engines::tables::Local;
use crate::engines::trace::Status;

/// One thread's working memory. No result depends on what it holds.
pub(super) struct Scratch {
    pub assignment: Assignment,
    ranking: Ranking,
    /// The slices of a probe.
    trial: Vec<Block>,
    /// The positive literal of each probed variable, with its features and their weighed sum.
    pub candidates: Vec<(Local, Features, f32)>,
}

impl Scratch {
    pub fn new() -> Self {
        let (assignment, ranking) = (Assignment::new(), Ranking::new());
        Self { assignment, ranking, trial: Vec::new(), candidates: Vec::new() }
    }
}

/// A node that is being settled. Its values are in the scratch.
pub(super) struct Look<'a, const SLICES: usize> {
    pub matrix: &'a Matrix,
    pub knobs: &'a Knobs,
    pub slices: &'a mut [Slices<SLICES>],
    pub scratch: &'a mut Scratch,
    /// For a proof, the negation of each failed literal.
    pub lemmas: Option<&'a mut Vec<Lit>>,
    pub steps: Steps,
    /// How many literals the node has set.
    pub assigned: usize,
    pub stamp: u8,
}

impl<const SLICES: usize> Look<'_, SLICES> {
    /// Takes the `decision`, if there is one, and looks ahead.
    #[inline(always)]
    pub fn settle(&mut self, decision: Option<Local>) -> Status {
        let knobs = self.knobs;
        self.scratch.candidates.clear();
        if let Some(decision) = decision
            && !self.assign(decision)
        {
            return Status::Refuted;
        }
        loop {
            if self.slices.iter().all(|slices| slices[0].is_empty()) {
                return self.solve_binaries();
            }
            let Scratch { assignment, ranking, .. } = &mut *self.scratch;
            let mut choice =
                ranking.rank(self.matrix, knobs, self.slices, assignment, &mut self.steps);
            if knobs.probes >= 1.5 {
                ranking.shortlist(choice, knobs.probe_share, &mut self.steps);
                let Some(failures) = self.probe_shortlist() else { return Status::Refuted };
                let Scratch { assignment, candidates, .. } = &mut *self.scratch;
                let mut best = (None, f32::MIN);
                for &(literal, _, score) in &*candidates {
                    if score > best.1 && assignment.is_free(literal) {
                        best = (Some(literal), score);
                    }
                }
                let is_stale = failures as f32 >= knobs.probe_again - 0.5;
                let Some(best) = best.0.filter(|_| !is_stale) else { continue };
                choice = best;
            }
            return Status::Open(self.matrix.global(choice).variable());
        }
    }

    /// Makes a free literal true at the node. False on a conflict.
    #[inline(always)]
    fn assign(&mut self, literal: Local) -> bool {
        let assignment = &mut self.scratch.assignment;
        let trail = assignment.propagate(self.matrix, self.slices, literal, TRUE, &mut self.steps);
        self.assigned += trail.unwrap_or(0);
        trail.is_some()
    }

    /// Sets the negation of a literal whose probe failed. False on a conflict.
    #[inline(always)]
    fn refuse(&mut self, failed: Local) -> bool {
        if let Some(lemmas) = &mut self.lemmas {
            lemmas.push(self.matrix.global(failed ^ 1));
        }
        self.assign(failed ^ 1)
    }

    /// Lists the candidates, and says how many literals failed. `None` if the node is refuted.
    #[inline(always)]
    fn probe_shortlist(&mut self) -> Option<usize> {
        let knobs = self.knobs;
        self.scratch.candidates.clear();
        let (mut left, mut above, mut failures) = ((knobs.probes + 0.5) as usize, TOP, 0);
        self.make_room(2 * left as u8);
        let mut first = self.stamp + 1;
        'variables: while left > 0
            && let Some((literal, rank)) = self.scratch.ranking.next(above, &mut self.steps)
        {
            above = rank;
            let values = &self.scratch.assignment.values;
            let (up, down) = (values[usize::from(literal)], values[usize::from(literal | 1)]);
            // Where each sign follows from one sign of a probed variable, that one does more.
            let is_dominated = up >= first && down >= first && (up - first) ^ (down - first) == 1;
            if up == TRUE || down == TRUE || is_dominated {
                continue;
            }
            left -= 1;
            let mut sides = [[0.0; SIDE_FEATURES]; 2];
            for (sign, side) in (0..).zip(&mut sides) {
                let Some(implied) = self.probe(literal + sign) else {
                    if !self.refuse(literal + sign) {
                        return None;
                    }
                    (first, failures) = (self.stamp + 1, failures + 1);
                    continue 'variables;
                };
                *side = self.measure(literal + sign, implied);
            }
            let features = features(&sides, self.matrix.place(usize::from(literal / 2)));
            self.scratch.candidates.push((literal, features, score(&features, &knobs.scorer)));
        }
        Some(failures)
    }

    /// Makes sure that this many stamps are left.
    #[inline(always)]
    fn make_room(&mut self, probes: u8) {
        if self.stamp >= TRUE - 1 - probes {
            for value in &mut self.scratch.assignment.values[..self.matrix.literals()] {
                *value = if *value == TRUE { TRUE } else { 0 };
            }
            self.stamp = 0;
        }
    }

    /// How many literals `literal` makes true, or `None` if it fails.
    #[inline(always)]
    fn probe(&mut self, literal: Local) -> Option<usize> {
        let Scratch { assignment, trial, .. } = &mut *self.scratch;
        trial.resize(self.slices.len() * SLICES, Block::NONE);
        let trial = trial.as_chunks_mut::<SLICES>().0;
        for (trial, own) in trial.iter_mut().zip(&*self.slices) {
            // Keeps this from becoming a call of `memcpy`, which is slow for so little.
            std::hint::black_box(());
            *trial = *own;
        }
        self.stamp += 1;
        assignment.propagate(self.matrix, trial, literal, self.stamp, &mut self.steps)
    }

    /// What the last probe, of `literal`, did to the formula.
    #[inline(always)]
    fn measure(&mut self, literal: Local, implied: usize) -> Side {
        let (matrix, knobs) = (self.matrix, self.knobs);
        let Scratch { assignment, ranking, trial, .. } = &*self.scratch;
        let longest = ((knobs.score_length + 0.5) as usize).min(1 + (1 << (SLICES - 1)));
        let (mut binaries, mut shortened, mut satisfied, mut resolved) = (0, 0, 0, 0);
        let (mut longer, mut weighed) = (0.0, 0.0);
        let blocks = self.slices.iter().zip(trial.as_chunks::<SLICES>().0);
        for (block, (before, after)) in blocks.enumerate() {
            let changed =
                (1..SLICES).fold(Block::NONE, |any, digit| any | (before[digit] ^ after[digit]));
            let new_binaries = of_length(after, 2) & changed;
            binaries += new_binaries.count();
            shortened += (changed & after[0]).count();
            satisfied += (before[0] & !after[0]).count();
            resolved += (of_length(before, 2) & !after[0]).count();
            let mut weight = knobs.score_ternary;
            for length in 3..=longest {
                longer += weight * (of_length(after, length) & changed).count() as f32;
                weight *= knobs.score_decay;
            }
            if knobs.score_weighted > 0.0 {
                new_binaries.all(
                    #[inline(always)]
                    |bit| {
                        let mut product = 1.0;
                        for piece in matrix.clause(block * BITS + bit) {
                            let factor = |own: Local| {
                                let is_false =
                                    assignment.values[usize::from(own ^ 1)] >= self.stamp;
                                std::hint::select_unpredictable(
                                    is_false,
                                    1.0,
                                    ranking.strengths[usize::from(own)],
                                )
                            };
                            product *= (factor(piece[0]) * factor(piece[1]))
                                * (factor(piece[2]) * factor(piece[3]));
                        }
                        weighed += product.sqrt();
                        true
                    },
                );
            }
        }
        let share = knobs.score_weighted.max(0.0);
        self.steps.scored += self.slices.len() * (longest + 2);
        self.steps.weighed += if share > 0.0 { binaries as usize } else { 0 };
        let trail = assignment.trail[..implied].iter();
        let strength: f32 = trail.map(|&own| ranking.strengths[usize::from(own)]).sum();
        let score = (1.0 - share) * binaries as f32 + share * weighed + longer;
        [
            knobs.score_floor + knobs.score_implied * strength + score,
            ranking.strengths[usize::from(literal)],
            matrix.weights[usize::from(literal)],
            implied as i32 as f32,
            (1 + binaries) as f32,
            (1 + shortened) as f32,
            (1 + satisfied) as f32,
            (1 + resolved) as f32,
        ]
    }

    /// Decides what is left once only listed binary clauses are. A literal that doesn't fail then
    /// satisfies every clause that it touches, so it is never taken back, and no proof needs it.
    fn solve_binaries(&mut self) -> Status {
        for literal in (0..self.matrix.literals() as Local).step_by(2) {
            if self.scratch.assignment.is_free(literal) {
                self.make_room(1);
                let holds = self.probe(literal).is_some();
                if !(if holds { self.assign(literal) } else { self.refuse(literal) }) {
                    return Status::Refuted;
                }
            }
        }
        Status::Satisfied
    }
}
