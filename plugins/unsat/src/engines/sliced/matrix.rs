//! The formula that the nodes of a subtree share.

use std::sync::Arc;

use mcfs_cnf::{Formula, Lit};

use super::block::{BITS, Block};
use crate::engines::knobs::Knobs;
use crate::engines::tables::Local;

/// Four literals of a clause. The last piece is filled up with literals that are always false.
pub(super) type Piece = [Local; 4];
/// The variables behind those literals, which come after all others.
pub(super) const FILLERS: usize = 4;

/// Seven slices count to this.
const LONGEST: usize = 65;
/// Beyond this many blocks in all, the sets of the literals leave the cache.
const MOST_BLOCKS: usize = 1 << 15;
/// Binary clauses are listed by literal only where there are this many for each longer one.
const LISTED_FROM: usize = 1;

/// Whether the binary clauses of `formula` are kept in lists, and not in the matrix.
pub(super) fn lists_binaries(formula: &Formula) -> bool {
    let binary = formula.clauses().filter(|clause| clause.len() == 2).count();
    binary > LISTED_FROM * (formula.clause_count() - binary)
}

/// Whether a formula that fits the compact engine, with this many variables, fits this one too.
pub(crate) fn fits(formula: &Formula, variables: usize) -> bool {
    let shortest = if lists_binaries(formula) { 3 } else { 2 };
    let clauses = formula.clauses().filter(|clause| clause.len() >= shortest).count();
    2 * variables * clauses.div_ceil(BITS) <= MOST_BLOCKS
        && formula.clauses().all(|clause| clause.len() <= LONGEST)
}

/// What all matrices of a search share.
pub(super) struct Common {
    pub knobs: Knobs,
    /// The knobs at the top of the tree.
    pub careful: Knobs,
    /// One more than the highest variable of the input.
    pub span: u32,
}

impl Common {
    pub fn new(knobs: &Knobs, span: u32) -> Arc<Self> {
        Arc::new(Self { knobs: *knobs, careful: knobs.careful(), span })
    }
}

#[derive(Clone)]
pub(super) struct Matrix {
    pub common: Arc<Common>,
    /// Each variable's number in the input, in ascending order.
    pub names: Vec<u32>,
    /// For each block, and each literal, the block's clauses that have it.
    pub sets: Vec<Block>,
    /// How many slices each block has at a node.
    pub slices: usize,
    /// How many of the first blocks have no clause above three literals, and so need only two.
    pub short_blocks: usize,
    pub pieces: Vec<Piece>,
    /// Where each clause's pieces start, and the last one's end.
    pub starts: Vec<u32>,
    /// What each literal implies through the listed binary clauses, and where its list starts.
    pub implied: Vec<Local>,
    pub implied_starts: Vec<u32>,
    /// Whether a literal that a list implies has a list of its own.
    pub has_chains: bool,
    /// Each literal's recursive weight, with a mean of about one.
    pub weights: Vec<f32>,
    /// What each literal's rank has before any clause is counted.
    pub floors: Vec<f32>,
    /// What each variable's rank is multiplied with.
    pub factors: Vec<f32>,
}

impl Matrix {
    pub fn empty(common: Arc<Common>) -> Self {
        Self {
            common,
            names: Vec::new(),
            sets: Vec::new(),
            slices: 2,
            short_blocks: 0,
            pieces: Vec::new(),
            starts: vec![0],
            implied: Vec::new(),
            implied_starts: vec![0],
            has_chains: false,
            weights: Vec::new(),
            floors: Vec::new(),
            factors: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn literals(&self) -> usize {
        2 * self.names.len()
    }

    #[inline(always)]
    pub fn clauses(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn clause(&self, index: usize) -> &[Piece] {
        &self.pieces[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    #[inline(always)]
    pub fn implied_by(&self, literal: Local) -> &[Local] {
        let index = usize::from(literal);
        &self.implied[self.implied_starts[index] as usize..self.implied_starts[index + 1] as usize]
    }

    /// The sets of all literals in one block.
    #[inline(always)]
    pub fn block(&self, index: usize) -> &[Block] {
        &self.sets[index * self.literals()..][..self.literals()]
    }

    pub fn global(&self, literal: Local) -> Lit {
        Lit::new(self.names[usize::from(literal / 2)], literal % 2 == 1)
    }

    /// Where a variable stands in the input, from -1 for the first to 1 for the last.
    #[inline(always)]
    pub fn place(&self, variable: usize) -> f32 {
        crate::engines::scorer::place(self.names[variable], self.common.span)
    }
}
