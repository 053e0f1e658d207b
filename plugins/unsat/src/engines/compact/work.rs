//! Counts of a node's steps that follow its time.

use super::clauses::Clauses;
use super::node::Node;
use crate::engines::trace::Status;

impl Node {
    /// The microseconds that making this node took, by a count of its steps. The prices, in
    /// nanoseconds, are a least-squares fit of times under random settings.
    pub fn work(&self) -> f64 {
        let Clauses { binaries, ternaries, long, groups } = &self.clauses;
        let (binaries, ternaries, listed) =
            (binaries.len(), ternaries.len(), long.0.len() + groups.0.len());
        let (is_refuted, is_late) = (self.status == Status::Refuted, self.is_late());
        let passes = self.passes as usize;
        let rounds = if is_refuted && is_late { 0 } else { usize::from(self.effort.rounds) };
        let scorings =
            if is_refuted || is_late || self.effort.judge.is_some_and(|judge| !judge.reads_clauses)
            {
                0
            } else {
                (2 * self.effort.scored.min(self.names.len())).div_ceil(32)
            };
        let judged = if is_refuted || is_late || self.effort.judge.is_none() {
            0
        } else {
            self.effort.scored.min(self.names.len())
        };
        let tallied = if self.effort.judge.is_some_and(|judge| judge.tallies) { judged } else { 0 };
        let priced = [
            (usize::from(!is_late), 480.0),
            (rounds, 13.0),
            (rounds * self.flags.len(), 0.51),
            (1, 170.0),
            (self.flags.len(), 13.0),
            (self.flags.len() * passes, 1.6),
            (binaries * passes, 4.5),
            (ternaries * passes, 0.61),
            (listed * passes, 0.8),
            ((binaries + ternaries + listed) * passes * (self.lanes as usize / 128), 0.34),
            (binaries + ternaries, 15.0),
            (listed, 13.0),
            ((2 * binaries + 3 * ternaries) * rounds, 1.7),
            (listed * rounds, 2.0),
            (ternaries * scorings, 8.2),
            (ternaries * scorings.min(1) * self.effort.scored.min(16), 0.72),
            (long.0.len() * scorings, 8.7),
            (judged, 3.4),
            (tallied.div_ceil(4) * self.flags.len(), 2.5),
        ];

        f64::from(self.earlier_work)
            + priced.iter().map(|&(count, nanoseconds)| count as f64 * nanoseconds).sum::<f64>()
                / 1e3
    }

    /// The literals that making this node read, for `literal_cost`.
    pub fn reads(&self) -> usize {
        // Copying, weighing and scoring together take as long as this many passes of probing.
        const OTHER_STEPS: usize = 10;
        let Clauses { binaries, ternaries, long, groups } = &self.clauses;
        let literals = 2 * binaries.len() + 3 * ternaries.len() + long.0.len() + groups.0.len();
        literals * (self.passes as usize + OTHER_STEPS)
    }
}
