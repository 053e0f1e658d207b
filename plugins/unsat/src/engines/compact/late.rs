//! The look-ahead of a node that can probe all its variables. It needs no weights to choose them,
//! so a node that probing refutes is never weighed.

use super::look::{Look, Scratch, VARIABLE};
use super::node::{FORCED, IMPLIED, Node};
use super::probe::Probes;
use super::weights;
use crate::engines::trace::Status;

impl Scratch {
    /// Probes every variable, and then weighs the formula that is left.
    #[inline(always)]
    pub(super) fn probe_first<const WORDS: usize>(&mut self, node: &mut Node) -> Look {
        let Self { rows, candidates, deductions, weights, sums, .. } = self;
        let mut probes = Probes::<WORDS>::new(rows, &node.clauses, &node.flags, candidates);
        let is_open = probes.saturate(deductions.as_mut());
        (node.passes, node.lanes) = (probes.passes, 64 * WORDS as u32);
        if !is_open {
            return Look::Settled(Status::Refuted);
        }
        let (effort, literals) = (&node.effort, node.flags.len());
        for (flags, row) in node.flags.iter_mut().zip(probes.rows()) {
            *flags = (row[WORDS - 1] >> 63) as u8 * FORCED;
        }
        if !effort.inherits {
            weights[..literals].fill(1.0);
        }
        for _ in 0..effort.rounds {
            // With these weights a satisfied clause counts nothing, and a shortened one as what it now is.
            for (weights, &[up, down]) in
                weights.as_chunks_mut::<2>().0.iter_mut().zip(node.flags.as_chunks().0)
            {
                let settled = |own: u8| if own == 0 { effort.binary_weight } else { 0.0 };
                *weights = if up | down == 0 { *weights } else { [settled(up), settled(down)] };
            }
            sums[..literals].fill(0.0);
            weights::gather(&node.clauses, effort, weights, sums);
            for (sums, &[up, down]) in
                sums.as_chunks_mut::<2>().0.iter_mut().zip(node.flags.as_chunks().0)
            {
                *sums = if up | down == 0 { *sums } else { [0.0; 2] };
            }
            weights::normalize(&sums[..literals], effort, &mut weights[..literals]);
        }
        node.weights.clear();
        node.weights.extend_from_slice(&weights[..literals]);

        let floor = effort.judge.map_or(0.0, |judge| judge.floor);
        let signs = sums[..literals].as_chunks::<2>().0.iter().zip(weights.as_chunks::<2>().0);
        let ranks = signs.enumerate().map(|(variable, (sums, [up, down]))| {
            let rank = ((up + floor) * (down + floor)).to_bits() & !VARIABLE
                | (VARIABLE - variable as u32);
            if sums[0] != 0.0 && sums[1] != 0.0 { rank } else { 0 }
        });
        let best = Some(ranks.fold(0, u32::max))
            .filter(|&rank| rank != 0)
            .map(|rank| (VARIABLE - (rank & VARIABLE)) as usize);
        let lane = 2 * best.unwrap_or(0);
        let rows = probes.rows().as_chunks::<2>().0.iter().zip(sums.as_chunks::<2>().0);
        for (flags, (rows, &[up, down])) in node.flags.as_chunks_mut::<2>().0.iter_mut().zip(rows) {
            let is_free = flags[0] | flags[1] == 0;
            let pure = [is_free && up == 0.0, is_free && up != 0.0 && down == 0.0];
            for sign in 0..2 {
                let implied = (rows[sign][lane / 64 % WORDS] >> (lane % 64) & 3) as u8;
                flags[sign] |= (implied * IMPLIED[0])
                    | (u8::from(pure[sign]) * (FORCED | IMPLIED[0] | IMPLIED[1]));
            }
        }
        best.map_or(Look::Again, |variable| Look::Settled(Status::Open(node.names[variable])))
    }
}
