//! What the entrants of a comparison cost, trial by trial.

use mcfs_core::estimate::Gain;

use mcfs_eval::mean;

use super::stopwatch::{Cost, Entrant};
use super::trials::Kind;

/// One instance alone may be off by this factor.
const SPREAD: f64 = 1.5;

pub struct Results {
    kinds: Vec<Kind>,
    /// What each trial's charges are multiplied by in a decision. A long trial then counts as the square root of its
    /// time: more than a short one, but one freak instance doesn't outweigh all the others.
    weights: Vec<f64>,
    records: Vec<Record>,
}

struct Record {
    /// Of each trial until it dropped out.
    costs: Vec<Cost>,
    handicap: f64,
    is_in: bool,
}

impl Results {
    pub fn new(entrants: &[Entrant]) -> Self {
        let record =
            |own: &Entrant| Record { costs: Vec::new(), handicap: own.handicap, is_in: true };
        Self {
            kinds: Vec::new(),
            weights: Vec::new(),
            records: entrants.iter().map(record).collect(),
        }
    }

    /// Adds a trial, with the cost of each entrant that is still in.
    pub fn push(&mut self, kind: Kind, costs: Vec<(usize, Cost)>) {
        self.kinds.push(kind);
        let usual = mean(costs.iter().map(|(_, cost)| cost.charge())).unwrap_or(1.0);
        self.weights.push(usual.sqrt().recip());
        for (entrant, cost) in costs {
            self.records[entrant].costs.push(cost);
        }
    }

    pub fn drop_out(&mut self, entrant: usize) {
        self.records[entrant].is_in = false;
    }

    pub fn trials(&self) -> usize {
        self.kinds.len()
    }

    pub fn whole_trials(&self) -> usize {
        self.kinds.iter().filter(|&&kind| kind != Kind::Part).count()
    }

    pub fn costs(&self, entrant: usize) -> &[Cost] {
        &self.records[entrant].costs
    }

    /// The entrants that are still in, the fastest first. With no trials that is their own order.
    pub fn ranking(&self) -> Vec<usize> {
        let total = |&own: &usize| self.records[own].handicap * self.weighed(own).sum::<f64>();
        let mut ranking: Vec<_> =
            (0..self.records.len()).filter(|&own| self.records[own].is_in).collect();
        ranking.sort_by(|one, other| total(one).total_cmp(&total(other)));
        ranking
    }

    /// The costs of `other` and of `entrant`, on the trials of the `wanted` kinds that both ran.
    pub fn pairs(
        &self,
        entrant: usize,
        other: usize,
        wanted: impl Fn(Kind) -> bool,
    ) -> Vec<(Cost, Cost)> {
        let pairs = self.costs(other).iter().copied().zip(self.costs(entrant).iter().copied());
        pairs.zip(&self.kinds).filter(|&(_, &kind)| wanted(kind)).map(|(pair, _)| pair).collect()
    }

    fn weighed(&self, entrant: usize) -> impl Iterator<Item = f64> {
        self.costs(entrant).iter().zip(&self.weights).map(|(cost, weight)| weight * cost.charge())
    }

    /// How many times faster `entrant` is than `other`, for a decision.
    pub fn gain(&self, entrant: usize, other: usize) -> Option<Gain> {
        self.gain_on(entrant, other, |_| true)
    }

    /// The same on the trials of the `wanted` kinds.
    pub fn gain_on(
        &self,
        entrant: usize,
        other: usize,
        wanted: impl Fn(Kind) -> bool,
    ) -> Option<Gain> {
        let pairs = self.weighed(other).zip(self.weighed(entrant)).zip(&self.kinds);
        let pairs: Vec<_> =
            pairs.filter(|&(_, &kind)| wanted(kind)).map(|(pair, _)| pair).collect();
        Gain::of(&pairs).or_else(|| Gain::of_few(&pairs, SPREAD))
    }

    /// The same under their handicaps.
    pub fn lead(&self, entrant: usize, other: usize) -> Option<Gain> {
        let mut gain = self.gain(entrant, other)?;
        gain.ratio *= self.records[other].handicap / self.records[entrant].handicap;
        Some(gain)
    }
}

/// What each of `pairs` is charged.
pub fn charges(pairs: &[(Cost, Cost)]) -> Vec<(f64, f64)> {
    pairs.iter().map(|(first, second)| (first.charge(), second.charge())).collect()
}
