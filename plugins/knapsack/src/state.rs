//! A subproblem and its bound.

use std::sync::Arc;

use mcfs_core::{Action, Error, check_range};

/// A set of items is one machine word.
pub(crate) const MOST_ITEMS: usize = 64;

/// Something to pack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Item {
    pub(crate) weight: u32,
    pub(crate) value: u32,
}

impl Item {
    /// An item with this weight and value.
    pub fn new(weight: u32, value: u32) -> Self {
        Self { weight, value }
    }
}

/// What is packed so far, and the items that are still undecided.
#[derive(Clone, Debug)]
pub struct State {
    /// All items with their places in the file, the most valuable by weight first.
    items: Arc<[(Item, usize)]>,
    /// A bit for each item that is packed, and their value.
    taken: u64,
    pub(crate) value: i64,
    /// A bit for each undecided item that fits.
    pub(crate) free: u64,
    pub(crate) room: u64,
    /// A value that a packing must beat to be a solution.
    pub(crate) claim: Option<i64>,
    pub(crate) relaxation: Relaxation,
}

/// The best packing if items could be cut: whole ones in order, then a part of the next.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Relaxation {
    whole_value: i64,
    /// The value of the part, rounded down as every real packing's is whole.
    part_value: i64,
    /// The item that is cut, and the share of it that fits.
    pub split: Option<(Action, f32)>,
}

impl State {
    /// The packings of `items` within `capacity`.
    ///
    /// # Errors
    /// If there are more than 64 items, or one weighs nothing.
    pub fn of(items: &[Item], capacity: u32) -> Result<Self, Error> {
        check_range("items", items.len(), 1..=MOST_ITEMS)?;
        items.iter().try_for_each(|item| check_range("weight", item.weight, 1..=u32::MAX))?;
        let mut items: Vec<_> = items.iter().copied().zip(0..).collect();
        let cross = |a: &Item, b: &Item| u64::from(a.value) * u64::from(b.weight);
        items.sort_by(|(a, _), (b, _)| cross(b, a).cmp(&cross(a, b)));
        let (free, relaxation) = (u64::MAX >> (MOST_ITEMS - items.len()), Relaxation::default());
        let room = capacity.into();
        Ok(Self { items: items.into(), taken: 0, value: 0, free, room, claim: None, relaxation }
            .bounded())
    }

    /// Only those that are worth more than `claim`. If there is none, the tree proves the claim.
    ///
    /// # Errors
    /// As [`of`](Self::of).
    pub fn new(items: &[Item], capacity: u32, claim: u32) -> Result<Self, Error> {
        Ok(Self::of(items, capacity)?.beating(claim.into()))
    }

    pub(crate) fn beating(self, claim: i64) -> Self {
        Self { claim: self.claim.max(Some(claim)), ..self }
    }

    /// Drops the items that no longer fit, and solves the relaxation.
    fn bounded(self) -> Self {
        let Self { ref items, mut free, room, .. } = self;
        let (mut relaxation, mut rest) = (Relaxation::default(), room);
        for action in members(free) {
            let (item, _) = items[action as usize];
            let (weight, value) = (u64::from(item.weight), u64::from(item.value));
            if weight > room {
                free &= !(1 << action);
            } else if relaxation.split.is_none() && weight <= rest {
                rest -= weight;
                relaxation.whole_value += value as i64;
            } else if relaxation.split.is_none() {
                relaxation.part_value = (value * rest / weight) as i64;
                relaxation.split = Some((action, rest as f32 / weight as f32));
            }
        }
        Self { free, relaxation, ..self }
    }

    pub(crate) fn free_items(&self) -> impl Iterator<Item = (Action, Item)> {
        members(self.free).map(|action| (action, self.items[action as usize].0))
    }

    pub(crate) fn take(&self, action: Action) -> Self {
        let (Item { weight, value }, _) = self.items[action as usize];
        let mut child = self.clone();
        child.taken |= 1 << action;
        child.free &= !(1 << action);
        child.room -= u64::from(weight);
        child.value += i64::from(value);
        child.bounded()
    }

    pub(crate) fn leave(&self, action: Action) -> Self {
        Self { free: self.free & !(1 << action), ..self.clone() }.bounded()
    }

    /// No packing below is worth more.
    pub(crate) fn bound(&self) -> i64 {
        self.value + self.relaxation.whole_value + self.relaxation.part_value
    }

    /// By how much the bound must fall to refute the state.
    pub(crate) fn gap(&self) -> i64 {
        self.bound() - self.claim.unwrap_or(-1)
    }

    pub(crate) fn is_refuted(&self) -> bool {
        self.gap() <= 0
    }

    /// The packed items by their places in the file, from 1.
    pub(crate) fn packed(&self) -> Vec<i64> {
        let mut places: Vec<_> =
            members(self.taken).map(|action| self.items[action as usize].1 as i64 + 1).collect();
        places.sort_unstable();
        places
    }

    /// The value of the items at these `places` of the file, or why they are no packing.
    pub(crate) fn worth(&self, places: &[i64]) -> Result<i64, String> {
        let (mut weight, mut value) = (0, 0);
        for (index, place) in places.iter().enumerate() {
            let found = self.items.iter().find(|(_, own)| *own as i64 + 1 == *place);
            let (item, _) = found.ok_or_else(|| format!("there is no item {place}"))?;
            if places[..index].contains(place) {
                return Err(format!("item {place} is packed twice"));
            }
            weight += u64::from(item.weight);
            value += i64::from(item.value);
        }
        if weight > self.room {
            return Err(format!("the items weigh {weight}, and the capacity is {}", self.room));
        }
        match self.claim {
            Some(claim) if value <= claim => {
                Err(format!("the items don't beat the claim of {claim}"))
            }
            _ => Ok(value),
        }
    }
}

/// The positions of the set bits, lowest first.
fn members(set: u64) -> impl Iterator<Item = Action> {
    std::iter::successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|&rest| rest != 0)
        .map(u64::trailing_zeros)
}
