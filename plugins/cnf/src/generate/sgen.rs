//! Spence's sgen1 in its unsatisfiable mode.
//!
//! The 4g + 1 variables are split twice into groups of four and one of five. The first split lets
//! at most 2g be true, and the second at most 2g be false. Annealing makes the two splits as unlike
//! as it can. Positions and values count from 0 here.

use super::{Error, check_range};
use crate::{Formula, Lit};

/// What it costs when two variables share a group in both splits.
const SHARED_GROUP_COST: i32 = 16;

/// An unsatisfiable formula on 4⌊(`vars` + 2) / 4⌋ + 1 variables. Seed 100 gives the files of the
/// SAT Competition 2009. The construction takes 32 bits of seed, so a larger one is folded.
///
/// # Errors
/// Unless `vars` is from 2 to 4,000.
pub fn sgen(vars: u32, seed: u64) -> Result<Formula, Error> {
    check_range("the variables of sgen", vars, 2..=4000)?;
    let groups = (vars as usize + 2) / 4;
    let shuffled = anneal(groups, Draws((seed ^ (seed >> 32)) as u32));
    let mut formula = Formula::new(shuffled.len() as u32);
    push_triples(&mut formula, groups, |position| Lit::new(position as u32, true));
    push_triples(&mut formula, groups, |position| Lit::new(shuffled[position] as u32, false));
    Ok(formula)
}

fn push_triples(formula: &mut Formula, groups: usize, literal: impl Fn(usize) -> Lit) {
    let last = 4 * (groups - 1);
    for start in (0..last).step_by(4) {
        for triple in [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]] {
            formula.push(&triple.map(|member| literal(start + member)));
        }
    }
    for first in last..last + 5 {
        for second in first + 1..last + 5 {
            for third in second + 1..last + 5 {
                formula.push(&[first, second, third].map(&literal));
            }
        }
    }
}

/// The C standard's example of `rand`, which the construction prescribes.
struct Draws(u32);

impl Draws {
    const MAX: u32 = 32767;

    fn next(&mut self) -> u32 {
        self.0 = self.0.wrapping_mul(1_103_515_245).wrapping_add(12345);
        (self.0 >> 16) & Self::MAX
    }
}

fn anneal(groups: usize, mut draws: Draws) -> Vec<usize> {
    let size = 4 * groups + 1;
    let mut permutation = Permutation::identity(groups);
    let mut temperature = 20.0;
    while temperature > 0.2 {
        let threshold = |gain: i32| f64::from(Draws::MAX) * (f64::from(gain) / temperature).exp();
        for _ in 0..2 * size {
            let x = (draws.next() % size as u32) as usize;
            let y = (draws.next() % size as u32) as usize;
            let (at_x, at_y) = (permutation.values[x], permutation.values[y]);
            let gain = permutation.saving(x, at_y) + permutation.saving(y, at_x);
            if gain >= 0 || f64::from(draws.next()) < threshold(gain) {
                permutation.swap(x, y);
            }
        }
        temperature *= 0.995;
    }
    permutation.values
}

/// A permutation, with tables that turn the triple sum of its cost into a few look-ups.
///
/// A block is the first four members of a group, so the last position and the last value each
/// belong to a group and to no block.
struct Permutation {
    groups: usize,
    values: Vec<usize>,
    /// The group of the position that holds each value.
    holders: Vec<usize>,
    /// For a group of positions and a block of values: how many of those values it holds.
    held: Vec<i32>,
    /// For two blocks of values: how many pairs, one from each, are held by the same group.
    together: Vec<i32>,
}

impl Permutation {
    fn identity(groups: usize) -> Self {
        let size = 4 * groups + 1;
        let table = vec![0; groups * groups];
        let (values, holders) = (vec![size - 1; size], vec![0; size]);
        let mut identity = Self { groups, values, holders, held: table.clone(), together: table };
        (0..size).for_each(|position| identity.place(position, position));
        identity
    }

    #[inline]
    fn group(&self, member: usize) -> usize {
        (member / 4).min(self.groups - 1)
    }

    /// The value outside all blocks. The tables ignore it, so it also stands for "none".
    #[inline]
    fn spare(&self) -> usize {
        4 * self.groups
    }

    /// How much less `value` would cost at `position` than the value that is there.
    #[inline]
    fn saving(&self, position: usize, value: usize) -> i32 {
        let group = self.group(position);
        let present = self.values[position];
        let (old, new) = (self.group(present) * self.groups, self.group(value) * self.groups);
        let held = self.held[old + group] - self.held[new + group];
        let itself = |value| i32::from(value != self.spare() && self.holders[value] == group);
        let mut saving = SHARED_GROUP_COST * (held - itself(present) + itself(value));
        for (mate, &other) in (4 * group..).zip(&self.values[4 * group..4 * group + 4]) {
            let block = self.group(other);
            let pairs = self.together[old + block] - self.together[new + block];
            let with_other = i32::from(other != self.spare()) * held;
            saving += i32::from(mate != position) * (pairs - with_other);
        }
        saving
    }

    fn swap(&mut self, x: usize, y: usize) {
        if x != y {
            let (at_x, at_y) = (self.lift(x), self.lift(y));
            self.place(x, at_y);
            self.place(y, at_x);
        }
    }

    fn lift(&mut self, position: usize) -> usize {
        let spare = self.spare();
        let value = std::mem::replace(&mut self.values[position], spare);
        self.tally(self.group(position), value, -1);
        value
    }

    fn place(&mut self, position: usize, value: usize) {
        self.tally(self.group(position), value, 1);
        self.values[position] = value;
        self.holders[value] = self.group(position);
    }

    /// Counts `value` into or out of a group that doesn't hold it at the moment.
    fn tally(&mut self, group: usize, value: usize, change: i32) {
        if value == self.spare() {
            return;
        }
        let block = value / 4;
        self.held[block * self.groups + group] += change;
        self.together[block * self.groups + block] += change;
        let end = 4 * group + 4 + usize::from(group + 1 == self.groups);
        for &other in &self.values[4 * group..end] {
            if other != self.spare() {
                self.together[block * self.groups + other / 4] += change;
                self.together[other / 4 * self.groups + block] += change;
            }
        }
    }
}
