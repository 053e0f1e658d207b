//! A count of a node's steps that follows its time.

/// How often a node took each kind of step.
#[derive(Clone, Copy, Default)]
pub(super) struct Steps {
    /// Literals and blocks that the node inherited.
    pub inherited: usize,
    pub propagations: usize,
    /// Batches of literals, and the blocks in which one left a unit.
    pub batches: usize,
    pub hits: usize,
    /// Visits of a block by a batch of literals.
    pub waves: usize,
    /// Slices that a literal updated.
    pub updates: usize,
    pub edges: usize,
    pub units: usize,
    pub rankings: usize,
    /// Variables that a ranking or a selection passed.
    pub ranked: usize,
    /// Sets of the clauses of one length that a ranking made.
    pub classes: usize,
    /// Blocks whose members were counted for a rank.
    pub counted: usize,
    /// Pieces of clauses that were read for a rank.
    pub scattered: usize,
    /// Blocks whose members were counted for a score.
    pub scored: usize,
    /// Clauses that were read for a score.
    pub weighed: usize,
    /// Pieces of clauses and edges that a copy read.
    pub copied: usize,
    pub copied_edges: usize,
    /// Blocks that a copy cleared.
    pub cleared: usize,
}

impl Steps {
    /// In microseconds. The prices are a least-squares fit of times under random settings.
    #[inline(always)]
    pub fn work(&self) -> f32 {
        let priced = [
            (1, 19.0),
            (self.inherited, 0.0068),
            (self.propagations, 36.0),
            (self.batches, 3.0),
            (self.hits, 67.0),
            (self.waves, 7.5),
            (self.updates, 1.5),
            (self.edges, 4.0),
            (self.units, 5.6),
            (self.rankings, 120.0),
            (self.ranked, 0.72),
            (self.classes, 24.0),
            (self.counted, 3.9),
            (self.scattered, 8.3),
            (self.scored, 6.5),
            (self.weighed, 31.0),
            (self.copied, 17.0),
            (self.copied_edges, 1.9),
            (self.cleared, 7.7),
        ];

        priced.iter().map(|&(count, nanoseconds)| count as i32 as f32 * nanoseconds).sum::<f32>()
            / 1e3
    }
}
