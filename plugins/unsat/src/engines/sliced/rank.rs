//! Ranks the free variables by the short clauses that each of their signs would shorten.

use super::block::{BITS, Block, Slices, of_length};
use super::matrix::{FILLERS, Matrix};
use super::propagate::{Assignment, TRUE};
use super::work::Steps;
use crate::engines::knobs::Knobs;
use crate::engines::tables::{Local, Table, new_table};

/// What a binary clause counts. Sums are whole, so both ways of counting give the same.
const UNIT: f32 = 4096.0;
/// The low bits of a rank hold its variable, so that no two are equal.
const VARIABLE: u32 = (1 << 12) - 1;
/// Reading a piece of a clause takes as long as counting this many blocks.
const PIECE_IN_BLOCKS: usize = 4;

pub(super) struct Ranking {
    sums: Box<Table<u32>>,
    /// What each literal would shorten. Zero for one that is not free.
    pub strengths: Box<Table<f32>>,
    ranks: Vec<u32>,
    free: Vec<Local>,
    class: Vec<Block>,
    /// The ranks of the variables that are worth a probe.
    shortlist: Vec<u32>,
}

impl Ranking {
    pub fn new() -> Self {
        let (ranks, free, class, shortlist) = Default::default();
        Self { sums: new_table(), strengths: new_table(), ranks, free, class, shortlist }
    }

    /// Ranks the variables, and gives the positive literal of the best. One must be free.
    #[inline(always)]
    pub fn rank<const SLICES: usize>(
        &mut self,
        matrix: &Matrix,
        knobs: &Knobs,
        slices: &[Slices<SLICES>],
        assignment: &Assignment,
        steps: &mut Steps,
    ) -> Local {
        let literals = matrix.literals();
        self.sums[..literals + 2 * FILLERS].fill(0);
        self.free.clear();
        let mut weight = UNIT;
        for length in 2..=((knobs.rank_length + 0.5) as usize).min(1 + (1 << (SLICES - 1))) {
            self.class.clear();
            self.class.extend(slices.iter().map(|slices| of_length(slices, length)));
            self.count_class(matrix, assignment, weight as u32, steps);
            weight *= if length == 2 { knobs.rank_ternary } else { knobs.rank_decay };
        }

        let strengths = &mut self.strengths[..literals + 2 * FILLERS];
        for ((strength, &sum), floor) in
            strengths.iter_mut().zip(&self.sums[..]).zip(&matrix.floors)
        {
            *strength = sum as i32 as f32 / UNIT + floor;
        }
        strengths[literals..].fill(0.0);
        self.ranks.resize(literals / 2, 0);
        let signs =
            strengths.as_chunks_mut::<2>().0.iter_mut().zip(assignment.values.as_chunks::<2>().0);
        let variables = self.ranks.iter_mut().zip(&matrix.factors).zip(signs);
        let mut best = 0;
        for (variable, ((rank, factor), (strengths, values))) in variables.enumerate() {
            let is_free = values[0].max(values[1]) != TRUE;
            let [up, down] = strengths.map(|strength| if is_free { strength } else { 0.0 });
            *strengths = [up, down];
            *rank = (up * down * factor).to_bits() & !VARIABLE | (VARIABLE - variable as u32);
            best = best.max(*rank);
        }
        steps.rankings += 1;
        steps.ranked += 2 * literals;
        positive(best)
    }

    /// Adds `weight` to each literal for every clause of the class that it would shorten.
    #[inline(always)]
    fn count_class(
        &mut self,
        matrix: &Matrix,
        assignment: &Assignment,
        weight: u32,
        steps: &mut Steps,
    ) {
        let members: u32 = self.class.iter().map(|block| block.count()).sum();
        let pieces = members as usize * matrix.pieces.len() / matrix.clauses();
        steps.classes += self.class.len();
        if PIECE_IN_BLOCKS * pieces < matrix.literals() * self.class.len() * 2 / 3 {
            steps.scattered += pieces;
            for (block, members) in self.class.iter().enumerate() {
                members.all(
                    #[inline(always)]
                    |bit| {
                        for piece in matrix.clause(block * BITS + bit) {
                            for &literal in piece {
                                self.sums[usize::from(literal ^ 1)] += weight;
                            }
                        }
                        true
                    },
                );
            }
            return;
        }
        if self.free.is_empty() {
            self.free.resize(matrix.names.len(), 0);
            let mut count = 0;
            for literal in (0..matrix.literals() as Local).step_by(2) {
                self.free[count] = literal;
                count += usize::from(assignment.is_free(literal));
            }
            self.free.truncate(count);
        }
        for (block, &members) in
            self.class.iter().enumerate().filter(|(_, members)| !members.is_empty())
        {
            steps.counted += 2 * self.free.len();
            let sets = matrix.block(block).as_chunks::<2>().0;
            for &literal in &self.free {
                let [positive, negative] = &sets[usize::from(literal / 2)];
                self.sums[usize::from(literal)] += weight * (*negative & members).count();
                self.sums[usize::from(literal | 1)] += weight * (*positive & members).count();
            }
        }
    }

    /// Lists the variables that have `share` of the rank of `best`, for [`next`](Self::next).
    #[inline(always)]
    pub fn shortlist(&mut self, best: Local, share: f32, steps: &mut Steps) {
        let least = (f32::from_bits(self.ranks[usize::from(best / 2)]) * share).to_bits();
        self.shortlist.resize(self.ranks.len() + 8, 0);
        let mut count = 0;
        for &rank in &self.ranks {
            self.shortlist[count] = rank;
            count += usize::from(rank >= least.max(VARIABLE + 1));
        }
        self.shortlist[count..count + 8].fill(0);
        self.shortlist.truncate(count.next_multiple_of(8));
        steps.ranked += 2 * self.ranks.len();
    }

    /// The positive literal and the rank of the best listed variable below the rank `above`.
    #[inline(always)]
    pub fn next(&self, above: u32, steps: &mut Steps) -> Option<(Local, u32)> {
        let mut best = [0; 8];
        for ranks in self.shortlist.as_chunks::<8>().0 {
            std::hint::black_box(());
            for (best, &rank) in best.iter_mut().zip(ranks) {
                *best = (*best).max(if (rank as i32) < above as i32 { rank } else { 0 });
            }
        }
        steps.ranked += self.shortlist.len() / 4;
        let best = best.into_iter().fold(0, u32::max);
        (best != 0).then(|| (positive(best), best))
    }
}

/// Above every rank.
pub(super) const TOP: u32 = i32::MAX as u32;

#[inline(always)]
fn positive(rank: u32) -> Local {
    2 * (VARIABLE - (rank & VARIABLE)) as Local
}
