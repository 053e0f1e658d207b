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

/// The items that are still undecided, and what they would have to achieve.
#[derive(Clone, Debug)]
pub struct State {
    /// All items, the most valuable by weight first.
    items: Arc<[Item]>,
    /// A bit for each undecided item that fits.
    pub(crate) free: u64,
    pub(crate) room: u64,
    /// The value still needed to beat the claim.
    pub(crate) needed: i64,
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
    /// The claim that no packing of `items` within `capacity` is worth more than `claim`.
    ///
    /// # Errors
    /// If there are more than 64 items, or one weighs nothing.
    pub fn new(items: &[Item], capacity: u32, claim: u32) -> Result<Self, Error> {
        check_range("items", items.len(), 1..=MOST_ITEMS)?;
        items.iter().try_for_each(|item| check_range("weight", item.weight, 1..=u32::MAX))?;
        let mut items = items.to_vec();
        let cross = |a: &Item, b: &Item| u64::from(a.value) * u64::from(b.weight);
        items.sort_by(|a, b| cross(b, a).cmp(&cross(a, b)));
        let free = u64::MAX >> (MOST_ITEMS - items.len());
        Ok(Self::bounded(items.into(), free, capacity.into(), i64::from(claim) + 1))
    }

    fn bounded(items: Arc<[Item]>, mut free: u64, room: u64, needed: i64) -> Self {
        let (mut relaxation, mut rest) = (Relaxation::default(), room);
        for action in members(free) {
            let item = items[action as usize];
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
        Self { items, free, room, needed, relaxation }
    }

    pub(crate) fn free_items(&self) -> impl Iterator<Item = (Action, Item)> {
        members(self.free).map(|action| (action, self.items[action as usize]))
    }

    pub(crate) fn take(&self, action: Action) -> Self {
        let Item { weight, value } = self.items[action as usize];
        let (room, needed) = (self.room - u64::from(weight), self.needed - i64::from(value));
        Self::bounded(self.items.clone(), self.free & !(1 << action), room, needed)
    }

    pub(crate) fn leave(&self, action: Action) -> Self {
        Self::bounded(self.items.clone(), self.free & !(1 << action), self.room, self.needed)
    }

    /// By how much the bound must fall to refute the state.
    pub(crate) fn gap(&self) -> i64 {
        self.relaxation.whole_value + self.relaxation.part_value - self.needed + 1
    }

    pub(crate) fn is_refuted(&self) -> bool {
        self.gap() <= 0
    }

    pub(crate) fn beats_claim(&self) -> bool {
        self.relaxation.whole_value >= self.needed
    }
}

/// The positions of the set bits, lowest first.
fn members(set: u64) -> impl Iterator<Item = Action> {
    std::iter::successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|&rest| rest != 0)
        .map(u64::trailing_zeros)
}
