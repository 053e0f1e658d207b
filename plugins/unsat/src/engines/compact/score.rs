//! Scores probes by the weight of the clauses that they shorten without satisfying them.

use super::clauses::Clauses;
use super::effort::Effort;
use super::probe::Probes;
use super::weights::mean_weight;
use super::{Local, Table, new_table};

/// How many lanes are scored together.
pub(super) const BLOCK: usize = 32;

/// The bits of each byte, as numbers.
static ONES: [[f32; 8]; 256] = {
    let (mut table, mut index) = ([[0.0; 8]; 256], 0);
    while index < 8 * 256 {
        table[index / 8][index % 8] = ((index / 8) >> (index % 8) & 1) as f32;
        index += 1;
    }
    table
};

/// What one block of lanes does to a literal.
#[derive(Clone, Copy, Default)]
struct Effect {
    satisfied: u32,
    /// Left out where the node itself makes the literal false, since no probe earns that.
    falsified: u32,
}

pub(super) struct Scorer {
    effects: Box<Table<u64>>,
    touched: Vec<[Local; 3]>,
    /// For each eight lanes: how many positive literals they imply, how many negative, and their weight.
    tallies: Vec<[[f32; 8]; 3]>,
}

impl Scorer {
    pub fn new() -> Self {
        Self { effects: new_table(), touched: Vec::new(), tallies: Vec::new() }
    }

    /// Adds up what each of the first `lanes` lanes implies beyond the node's own literals.
    #[inline(always)]
    pub fn tally<const WORDS: usize>(
        &mut self,
        weights: &Table<f32>,
        probes: &Probes<WORDS>,
        lanes: usize,
    ) {
        self.tallies.clear();
        for start in (0..lanes).step_by(8) {
            let mut sums = [[0.0; 8]; 3];
            for (rows, weights) in
                probes.rows().as_chunks::<2>().0.iter().zip(weights.as_chunks::<2>().0)
            {
                std::hint::black_box(());
                for sign in 0..2 {
                    let earned = rows[sign][start / 64 % WORDS]
                        & !((rows[sign][WORDS - 1] as i64 >> 63) as u64);
                    let ones = &ONES[usize::from((earned >> (start % 64)) as u8)];
                    for lane in 0..8 {
                        sums[sign][lane] += ones[lane];
                        sums[2][lane] += ones[lane] * weights[sign];
                    }
                }
            }
            self.tallies.push(sums);
        }
    }

    /// How many positive literals `lane` implies, how many in all, and their weight.
    #[inline(always)]
    pub fn implied(&self, lane: usize) -> [f32; 3] {
        let [positive, negative, weight] = self.tallies[lane / 8].map(|sums| sums[lane % 8]);
        [positive, positive + negative, weight]
    }

    /// Scores the first `lanes` lanes into `scores`, and perhaps some more.
    #[inline(always)]
    pub fn score<const WORDS: usize>(
        &mut self,
        clauses: &Clauses,
        effort: &Effort,
        weights: &Table<f32>,
        probes: &Probes<WORDS>,
        lanes: usize,
        scores: &mut Vec<f32>,
    ) {
        scores.clear();
        for start in (0..lanes).step_by(BLOCK) {
            let wanted = u32::MAX >> BLOCK.saturating_sub(lanes - start);
            let block = |row: &[u64; WORDS]| (row[start / 64 % WORDS] >> (start % 64)) as u32;
            let live = !block(&probes.failed.0) & wanted;
            let effects = self.effects.as_chunks_mut::<2>().0;
            for (effects, [positive, negative]) in
                effects.iter_mut().zip(probes.rows().as_chunks().0)
            {
                let earned = |row: &[u64; WORDS]| {
                    block(row) & live & !((row[WORDS - 1] as i64 >> 63) as u32)
                };
                effects[0] = u64::from(block(positive)) | u64::from(earned(negative)) << 32;
                effects[1] = u64::from(block(negative)) | u64::from(earned(positive)) << 32;
            }
            let mut sums = self.score_ternaries(clauses, weights);
            for clause in clauses.long.iter() {
                let free = clause.iter().filter(|&&literal| !probes.is_forced(literal ^ 1)).count();
                self.score_long(clause, free, effort, weights, &mut sums);
            }
            scores.extend_from_slice(&sums);
        }
    }

    #[inline(always)]
    fn effect(&self, literals: &[Local]) -> Effect {
        let packed =
            literals.iter().fold(0, |any, &literal| any | self.effects[usize::from(literal)]);
        Effect { satisfied: packed as u32, falsified: (packed >> 32) as u32 }
    }

    /// A ternary clause that becomes binary counts the product of its remaining weights.
    #[inline(always)]
    fn score_ternaries(&mut self, clauses: &Clauses, weights: &Table<f32>) -> [f32; BLOCK] {
        self.touched.resize(self.touched.len().max(clauses.ternaries.len()), [0; 3]);
        let mut count = 0;
        for clause in &clauses.ternaries {
            let effect = self.effect(clause);
            self.touched[count] = *clause;
            count += usize::from(effect.falsified & !effect.satisfied != 0);
        }
        let mut sums = [0.0; BLOCK];
        for clause in &self.touched[..count] {
            let open = !self.effect(clause).satisfied;
            let weight = |index: usize| weights[usize::from(clause[index])];
            let shortened = |index: usize| self.effect(&clause[index..=index]).falsified & open;
            let mut terms = [0.0; BLOCK];
            update(&mut terms, shortened(0), |_, _| weight(1) * weight(2));
            update(&mut terms, shortened(1), |_, _| weight(0) * weight(2));
            update(&mut terms, shortened(2), |_, _| weight(0) * weight(1));
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        sums
    }

    /// A longer clause counts for more with each literal that it loses.
    #[inline(always)]
    fn score_long(
        &self,
        clause: &[Local],
        free: usize,
        effort: &Effort,
        weights: &Table<f32>,
        sums: &mut [f32; BLOCK],
    ) {
        let effect = self.effect(clause);
        let shortened = effect.falsified & !effect.satisfied;
        if shortened == 0 {
            return;
        }
        let start = effort.length_weight(free);
        let mut terms = [start; BLOCK];
        for &literal in clause {
            update(&mut terms, self.effect(&[literal]).falsified, |_, term| {
                term * effort.shortening
            });
        }
        let weight = mean_weight(clause, weights);
        update(sums, shortened, |lane, sum| sum + weight * (terms[lane].min(1.0) - start));
    }
}

/// Changes the values of the lanes in `mask`, in a form that compiles to masked vector code.
#[inline(always)]
fn update(values: &mut [f32; BLOCK], mask: u32, change: impl Fn(usize, f32) -> f32) {
    for (lane, value) in values.iter_mut().enumerate() {
        let changed = change(lane, *value);
        *value = if mask & 1 << lane == 0 { *value } else { changed };
    }
}
