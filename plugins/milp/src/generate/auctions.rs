//! Combinatorial auctions, by the "arbitrary" scheme of CATS (Leyton-Brown, Pearson and Shoham): the most
//! valuable bids that share no item.

use mcfs_core::rand::RngExt;
use mcfs_core::{Rng, draw_index};

use super::binary_program::{BinaryProgram, ones};
use crate::program::Program;

const BIDS_AN_ITEM: usize = 5;
/// The chance that a bundle takes one more item.
const GROWTH: f64 = 0.7;
const MOST_SUBSTITUTES: usize = 5;
/// A substitute costs at most this multiple of the first bid, and has at least this share of its common value.
const BUDGET: f64 = 1.5;
const RESALE: f64 = 0.5;

struct Market {
    common_values: Vec<f64>,
    compatibility: Vec<Vec<f64>>,
}

struct Bid {
    /// In ascending order.
    items: Vec<usize>,
    price: f64,
}

pub(super) fn generate(bids: usize, rng: &mut Rng) -> Program {
    let market = Market::new(bids / BIDS_AN_ITEM, rng);
    let (mut prices, mut conflicts) = (Vec::new(), vec![Vec::new(); market.common_values.len()]);
    while prices.len() < bids {
        let mut offered = market.bidder(rng);
        offered.truncate(bids - prices.len());
        // A dummy item makes a bidder's bids exclusive. Two of them share a real one anyway.
        if offered.len() > 2 {
            conflicts.push((prices.len()..prices.len() + offered.len()).collect());
        }
        for Bid { items, price } in offered {
            items.iter().for_each(|&item| conflicts[item].push(prices.len()));
            prices.push(price);
        }
    }
    let mut program = BinaryProgram::new(bids);
    for conflict in conflicts.into_iter().filter(|conflict| !conflict.is_empty()) {
        program.at_most(1.0, ones(conflict));
    }
    program.maximizing(prices)
}

impl Market {
    fn new(items: usize, rng: &mut Rng) -> Self {
        let common_values = (0..items).map(|_| rng.random_range(1.0..=100.0)).collect();
        let mut compatibility: Vec<Vec<f64>> = Vec::new();
        for item in 0..items {
            let mut row: Vec<f64> = compatibility.iter().map(|earlier| earlier[item]).collect();
            row.push(0.0);
            row.resize_with(items, || rng.random());
            compatibility.push(row);
        }
        Self { common_values, compatibility }
    }

    /// One bidder's first bid and its substitutes, or nothing if the first is worthless.
    fn bidder(&self, rng: &mut Rng) -> Vec<Bid> {
        let interests: Vec<f64> = self.common_values.iter().map(|_| rng.random()).collect();
        let mut size = 1;
        while size < interests.len() && rng.random_bool(GROWTH) {
            size += 1;
        }
        let first = self.bid(draw_index(&interests, rng), size, &interests, rng);
        if first.price <= 0.0 {
            return Vec::new();
        }
        let mut substitutes: Vec<Bid> =
            first.items.iter().map(|&item| self.bid(item, size, &interests, rng)).collect();
        substitutes.sort_by(|one, other| other.price.total_cmp(&one.price));
        let worth = |bid: &Bid| bid.items.iter().map(|&item| self.common_values[item]).sum::<f64>();
        let (budget, resale) = (BUDGET * first.price, RESALE * worth(&first));
        let mut bids = vec![first];
        for bid in substitutes {
            let is_new = bids.iter().all(|other| other.items != bid.items);
            let is_fair = bid.price > 0.0 && bid.price <= budget && worth(&bid) >= resale;
            if is_new && is_fair && bids.len() <= MOST_SUBSTITUTES {
                bids.push(bid);
            }
        }
        bids
    }

    /// A bundle of `size` that grows from one item, by interest times compatibility.
    fn bid(&self, start: usize, size: usize, interests: &[f64], rng: &mut Rng) -> Bid {
        let mut items = vec![start];
        while items.len() < size {
            let fit = |other: usize| {
                items.iter().map(|&item| self.compatibility[item][other]).sum::<f64>()
            };
            let appeal = |other: usize| {
                if items.contains(&other) { 0.0 } else { interests[other] * fit(other) }
            };
            let odds: Vec<f64> = (0..interests.len()).map(appeal).collect();
            items.push(draw_index(&odds, rng));
        }
        items.sort_unstable();
        let value = |&item: &usize| self.common_values[item] + 50.0 * (2.0 * interests[item] - 1.0);
        Bid { price: items.iter().map(value).sum::<f64>() + (size as f64).powf(1.2), items }
    }
}
