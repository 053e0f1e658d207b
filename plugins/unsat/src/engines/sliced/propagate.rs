//! Unit propagation, a batch of literals at a time.

use super::block::{BITS, Block, Slices};
use super::matrix::Matrix;
use super::work::Steps;
use crate::engines::tables::{Local, Table, new_table};

/// The value of a literal that is true at the node. A probe's literals get a lower stamp, which the
/// next probe's higher one makes void, so that nothing is undone.
pub(super) const TRUE: u8 = u8::MAX;

/// The assignment of the node at hand.
pub(super) struct Assignment {
    pub values: Box<Table<u8>>,
    /// What the last propagation made true.
    pub trail: Box<Table<Local>>,
}

impl Assignment {
    pub fn new() -> Self {
        Self { values: new_table(), trail: new_table() }
    }

    #[inline(always)]
    pub fn is_free(&self, literal: Local) -> bool {
        self.values[usize::from(literal)] != TRUE && self.values[usize::from(literal ^ 1)] != TRUE
    }

    /// Puts `literal` at the `end` of the trail, unless it is true already.
    #[inline(always)]
    fn enqueue(&mut self, literal: Local, stamp: u8, end: &mut Local) {
        let value = &mut self.values[usize::from(literal)];
        self.trail[usize::from(*end)] = literal;
        *end += Local::from(*value < stamp);
        *value = stamp.max(*value);
    }

    /// Makes a free `literal` true under `stamp`, with all that follows, and updates `slices`.
    /// Gives the length of the trail, or `None` on a conflict.
    #[inline(always)]
    pub fn propagate<const SLICES: usize>(
        &mut self,
        matrix: &Matrix,
        slices: &mut [Slices<SLICES>],
        literal: Local,
        stamp: u8,
        steps: &mut Steps,
    ) -> Option<usize> {
        steps.propagations += 1;
        let (mut start, mut end) = (0, 0);
        self.enqueue(literal, stamp, &mut end);
        while start < end {
            if !matrix.implied.is_empty()
                && !self.follow_lists(matrix, stamp, start, &mut end, steps)
            {
                return None;
            }
            let batch = usize::from(start)..usize::from(end);
            start = end;
            steps.batches += 1;
            for (block, slices) in slices.iter_mut().enumerate() {
                steps.waves += 1;
                let (sets, literals) = (matrix.block(block), &self.trail[batch.clone()]);
                let units = match slices.first_chunk_mut::<2>() {
                    Some(short) if block < matrix.short_blocks => {
                        steps.updates += 2 * literals.len();
                        shorten(sets, short, literals)
                    }
                    _ => {
                        steps.updates += SLICES * literals.len();
                        shorten(sets, slices, literals)
                    }
                };
                steps.hits += usize::from(!units.is_empty());
                let is_consistent = units.is_empty()
                    || units.all(
                        #[inline(always)]
                        |bit| {
                            steps.units += 1;
                            // One more than the clause's only literal that is not false.
                            let mut last = 0;
                            for piece in matrix.clause(block * BITS + bit) {
                                for &own in piece {
                                    last |= (own + 1)
                                        * Local::from(self.values[usize::from(own ^ 1)] < stamp);
                                }
                            }
                            last.checked_sub(1)
                                .map(|unit| self.enqueue(unit, stamp, &mut end))
                                .is_some()
                        },
                    );
                if !is_consistent {
                    return None;
                }
            }
        }
        Some(usize::from(end))
    }

    /// Adds what the listed binary clauses make of the trail from `next` on. False on a conflict.
    #[inline(always)]
    fn follow_lists(
        &mut self,
        matrix: &Matrix,
        stamp: u8,
        mut next: Local,
        end: &mut Local,
        steps: &mut Steps,
    ) -> bool {
        let (batch_end, mut opposed) = (*end, 0);
        while next < if matrix.has_chains { *end } else { batch_end } {
            let implied = matrix.implied_by(self.trail[usize::from(next)]);
            steps.edges += implied.len() + 4;
            for &literal in implied {
                opposed = self.values[usize::from(literal ^ 1)].max(opposed);
                self.enqueue(literal, stamp, end);
            }
            next += 1;
        }
        opposed < stamp
    }
}

/// Applies true `literals` to one block, and gives the clauses that fell below two literals.
#[inline(always)]
fn shorten<const SLICES: usize>(
    sets: &[Block],
    slices: &mut Slices<SLICES>,
    literals: &[Local],
) -> Block {
    let (mut own, mut units) = (*slices, Block::NONE);
    for &literal in literals {
        // A block is a vector already. Left alone, the compiler gathers across literals instead.
        std::hint::black_box(());
        own[0] = own[0] & !sets[usize::from(literal)];
        let mut borrow = sets[usize::from(literal ^ 1)];
        for digit in &mut own[1..] {
            *digit = *digit ^ borrow;
            borrow = borrow & *digit;
        }
        units = units | borrow;
    }
    *slices = own;
    units & own[0]
}
