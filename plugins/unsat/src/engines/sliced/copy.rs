//! Makes a matrix: of the input, or of what is left of another at a node.

use std::sync::Arc;

use mcfs_cnf::{Formula, Lit};

use super::block::{BITS, Block};
use super::matrix::{Common, FILLERS, Matrix, lists_binaries};
use super::work::Steps;
use crate::engines::knobs::Knobs;
use crate::engines::tables::{Local, Table};

/// The largest weight, as a multiple of the mean.
const CEILING: f32 = 16.0;

/// A matrix on its way, with the length of each clause.
struct Draft {
    matrix: Matrix,
    lengths: Vec<u8>,
}

/// The matrix of clauses with two or more distinct variables each, all among the sorted `names`.
/// Its slices with nothing assigned go to `slices`.
pub(super) fn of_formula(
    formula: &Formula,
    names: Vec<u32>,
    knobs: &Knobs,
    slices: &mut Vec<Block>,
    steps: &mut Steps,
) -> Matrix {
    let span = formula.variables().max(names.last().map_or(1, |last| last + 1));
    let mut positives: Vec<Local> = vec![0; span as usize];
    for (literal, &name) in (0..).step_by(2).zip(&names) {
        positives[name as usize] = literal;
    }
    let local =
        |literal: &Lit| positives[literal.variable() as usize] + Local::from(literal.is_negative());
    let mut matrix = Matrix { names, ..Matrix::empty(Common::new(knobs, span)) };
    matrix.weights = vec![1.0; matrix.literals()];
    let mut draft = Draft { matrix, lengths: Vec::new() };
    let (lists, mut edges) = (lists_binaries(formula), Vec::new());
    let mut literals = [0; BITS];
    let (short, long) = (
        formula.clauses().filter(|clause| clause.len() <= 3),
        formula.clauses().filter(|clause| clause.len() > 3),
    );
    for clause in short.chain(long) {
        if let ([a, b], true) = (clause, lists) {
            edges.extend([(local(a) ^ 1, local(b)), (local(b) ^ 1, local(a))]);
        } else {
            literals.iter_mut().zip(clause).for_each(|(own, literal)| *own = local(literal));
            draft.push(&mut literals, clause.len());
        }
    }
    edges.sort_unstable();
    edges.dedup();
    let matrix = &mut draft.matrix;
    matrix.implied = edges.iter().map(|&(_, to)| to).collect();
    let end = |literal| edges.partition_point(|&(from, _)| usize::from(from) <= literal) as u32;
    matrix.implied_starts.extend((0..matrix.literals()).map(end));
    matrix.has_chains = matrix.implied.iter().any(|&to| !matrix.implied_by(to).is_empty());
    // Making the formula and reading it cost about this much more than a copy does.
    steps.copied += 4 * matrix.pieces.len();
    steps.copied_edges += 12 * edges.len();
    draft.finish(slices, steps)
}

/// What is left of `old` where `values` holds, and `slices` has the open clauses. The slices become
/// those of the new matrix.
#[inline(always)]
pub(super) fn of_node(
    old: &Matrix,
    values: &[u8],
    slices: &mut Vec<Block>,
    renaming: &mut Table<Local>,
    steps: &mut Steps,
) -> Matrix {
    const GONE: Local = Local::MAX;
    let mut matrix =
        Matrix { has_chains: old.has_chains, ..Matrix::empty(Arc::clone(&old.common)) };
    renaming[..old.literals() + 2 * FILLERS].fill(GONE);
    let is_free = |variable: &usize| values[2 * variable] | values[2 * variable + 1] == 0;
    let kept: Vec<usize> = (0..old.names.len()).filter(is_free).collect();
    let kept_literals = || kept.iter().flat_map(|variable| [2 * variable, 2 * variable + 1]);
    for (new, literal) in (0..).zip(kept_literals()) {
        renaming[literal] = new;
    }
    matrix.names = kept.iter().map(|&variable| old.names[variable]).collect();
    let memory = old.common.knobs.copy_memory;
    matrix.weights =
        kept_literals().map(|literal| 1.0 + memory * (old.weights[literal] - 1.0)).collect();

    if !old.implied.is_empty() {
        matrix.implied = vec![0; old.implied.len() + 1];
        let mut count = 0;
        for literal in kept_literals() {
            for &to in old.implied_by(literal as Local) {
                matrix.implied[count] = renaming[usize::from(to)];
                count += usize::from(renaming[usize::from(to)] != GONE);
            }
            matrix.implied_starts.push(count as u32);
        }
        matrix.implied.truncate(count);
    }
    matrix.implied_starts.resize(matrix.literals() + 1, 0);

    let open: u32 = slices.iter().step_by(old.slices).map(|open| open.count()).sum();
    matrix.starts.reserve(open as usize);
    matrix.pieces.reserve(2 * open as usize);
    let mut draft = Draft { matrix, lengths: Vec::with_capacity(open as usize) };
    let mut literals = [0; BITS];
    for (block, open) in slices.iter().step_by(old.slices).enumerate() {
        open.for_each(
            #[inline(always)]
            |bit| {
                let mut length = 0_u8;
                for piece in old.clause(block * BITS + bit) {
                    for &literal in piece {
                        literals[usize::from(length)] = renaming[usize::from(literal)];
                        length += u8::from(renaming[usize::from(literal)] != GONE);
                    }
                }
                draft.push(&mut literals, usize::from(length));
            },
        );
    }
    draft.finish(slices, steps)
}

/// The same clauses under other `knobs`.
pub(super) fn retuned(old: &Matrix, knobs: &Knobs, steps: &mut Steps) -> Matrix {
    let is_own = |literal: &&Local| usize::from(**literal) < old.literals();
    let length = |index| old.clause(index).as_flattened().iter().filter(is_own).count() as u8;
    let common = Common::new(knobs, old.common.span);
    let matrix = Matrix { common, weights: vec![1.0; old.literals()], ..old.clone() };
    let mut draft = Draft { matrix, lengths: (0..old.clauses()).map(length).collect() };
    // A search doesn't take this step, so it must not count against any knob.
    draft.prepare(&mut Steps::default());
    steps.copied += 2 * old.pieces.len();
    steps.copied_edges += 2 * old.implied.len();
    draft.matrix
}

impl Draft {
    /// Adds the clause of the first `length` of `literals`.
    #[inline(always)]
    fn push(&mut self, literals: &mut [Local; BITS], length: usize) {
        let (matrix, first) = (&mut self.matrix, self.lengths.len());
        // Fillers differ from place to place, so that sums over them don't wait for one another.
        let filler = |index: usize| (matrix.literals() + 2 * ((first + index) % FILLERS)) as Local;
        literals[length..length + 3].copy_from_slice(&[filler(0), filler(1), filler(2)]);
        for &piece in &literals.as_chunks().0[..length.div_ceil(4)] {
            matrix.pieces.push(piece);
        }
        matrix.starts.push(matrix.pieces.len() as u32);
        self.lengths.push(length as u8);
    }

    #[inline(always)]
    fn finish(mut self, slices: &mut Vec<Block>, steps: &mut Steps) -> Matrix {
        self.prepare(steps);
        let Self { mut matrix, lengths } = self;
        let (literals, blocks) = (matrix.literals(), lengths.len().div_ceil(BITS));
        matrix.slices = match lengths.iter().max() {
            None | Some(..=3) => 2,
            Some(4..=5) => 3,
            Some(6..=9) => 4,
            Some(10..=17) => 5,
            Some(_) => 7,
        };
        matrix.short_blocks = lengths.iter().take_while(|&&length| length <= 3).count() / BITS;
        slices.clear();
        slices.resize(blocks * matrix.slices, Block::NONE);
        // A block's fillers land in the next block's first sets, before that is cleared.
        let mut sets = Vec::with_capacity(blocks * literals + 2 * FILLERS);
        for (block, (lengths, slices)) in
            lengths.chunks(BITS).zip(slices.chunks_mut(matrix.slices)).enumerate()
        {
            sets.resize((block + 1) * literals + 2 * FILLERS, Block::NONE);
            let own = &mut sets[block * literals..];
            for (bit, &length) in lengths.iter().enumerate() {
                for &literal in matrix.clause(block * BITS + bit).as_flattened() {
                    own[usize::from(literal)].add(bit, true);
                }
                let digits = (length - 2) << 1 | 1;
                for (digit, slice) in slices.iter_mut().enumerate() {
                    slice.add(bit, digits >> digit & 1 == 1);
                }
            }
            sets.truncate((block + 1) * literals);
        }
        matrix.sets = sets;

        steps.copied += 2 * matrix.pieces.len();
        steps.copied_edges += matrix.implied.len();
        steps.cleared += literals * (8 + blocks);
        matrix
    }

    /// Sets all that depends on the knobs: the weights, and what ranks start from.
    #[inline(always)]
    fn prepare(&mut self, steps: &mut Steps) {
        let knobs = self.matrix.common.knobs;
        let rounds = knobs.copy_rounds.round() as usize;
        for _ in 0..rounds {
            self.weigh(&knobs);
        }
        let matrix = &mut self.matrix;
        let floors = [knobs.rank_positive, knobs.rank_negative].into_iter().cycle();
        let floor = |(weight, floor): (&f32, f32)| floor + knobs.rank_weight * weight;
        matrix.floors = matrix.weights.iter().zip(floors).map(floor).collect();
        let factor = |variable| 1.0 + knobs.rank_middle * (1.0 - matrix.place(variable).powi(2));
        matrix.factors = (0..matrix.names.len()).map(factor).collect();
        steps.copied += matrix.pieces.len() * rounds;
        steps.copied_edges += matrix.implied.len() * rounds;
    }

    /// One round of recursive weights: a literal weighs what the clauses that it shortens do, and
    /// a clause what its other literals do.
    #[inline(always)]
    fn weigh(&mut self, knobs: &Knobs) {
        let (matrix, mut weights) = (&self.matrix, self.matrix.weights.clone());
        weights.resize(matrix.literals() + 2 * FILLERS, 0.0);
        let mut sums = vec![0.0; weights.len()];
        let (mut by_length, mut weight) = ([0.0; 32], 1.0);
        for (length, share) in by_length.iter_mut().enumerate().skip(2) {
            *share = weight / (length - 1) as f32;
            weight = (weight / knobs.copy_shortening).max(1e-12);
        }
        for (index, &length) in self.lengths.iter().enumerate() {
            let (clause, share) = (matrix.clause(index), by_length[usize::from(length).min(31)]);
            let of_piece = |piece: &[Local; 4]| {
                piece.iter().map(|&own| weights[usize::from(own)]).sum::<f32>()
            };
            let total: f32 = clause.iter().map(of_piece).sum();
            for piece in clause {
                for &literal in piece {
                    sums[usize::from(literal ^ 1)] +=
                        share * (total - weights[usize::from(literal)]);
                }
            }
        }
        sums.truncate(matrix.literals());
        if !matrix.implied.is_empty() {
            for (literal, sum) in (0..).zip(&mut sums) {
                let implied = matrix.implied_by(literal).iter().map(|&to| weights[usize::from(to)]);
                *sum += knobs.copy_binary * implied.sum::<f32>();
            }
        }
        let scale = sums.len() as f32 / sums.iter().sum::<f32>().max(1e-20);
        for sum in &mut sums {
            *sum = (*sum * scale).clamp(0.0, CEILING) + 1.0 / 64.0;
        }
        self.matrix.weights = sums;
    }
}
