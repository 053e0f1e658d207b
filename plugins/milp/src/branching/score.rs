//! The subsolver's rule: a score that solves no LP.
//!
//! Pushing a column raises the bound most where its rows are expensive and undecided. With its fraction f,
//! and a row's price y and spread s, the score is about f √(1 - f) Σ √y s. Each exponent is a knob.
//! The best few columns then get a second look, which weighs in their [`stiffness`].

use mcfs_core::{Action, Knob, Settings};

use super::rows::{RowSummary, scaled_entries, summarize};
use super::stiffness::stiffness;
use crate::tree::{Column, Node, Problem};

pub(crate) const KNOBS: [Knob; 7] = [
    Knob::linear("fraction", 1.0, -1.0, 3.0).with_help("the exponent of a column's fraction"),
    Knob::linear("complement", 0.5, -1.0, 3.0).with_help("the exponent of one minus that"),
    Knob::linear("price", 0.5, 0.0, 2.0).with_help("the exponent of a row's dual"),
    Knob::linear("spread", 1.0, 0.0, 3.0).with_help("the exponent of how undecided a row is"),
    Knob::linear("cost", 0.0, -1.5, 1.5).with_help("the exponent of the sum of a column's duals"),
    Knob::linear("degree", 0.0, -1.5, 1.5).with_help("the exponent of its number of priced rows"),
    Knob::linear("stiffness", 1.5, 0.0, 6.0).with_help("the weight of how hard the LP resists it"),
];

/// Where no row has a price, as in a problem with no objective, the spreads alone decide.
const LEAST_PRICE: f32 = 1e-3;
const TINY: f32 = 1e-9;
/// So many columns get a second look. Strong branching on more gains next to nothing.
const FINALISTS: usize = 12;

/// A fractional column, as the score sees it.
#[derive(Clone, Copy)]
pub(super) struct Scored {
    pub action: Action,
    /// A logarithm.
    pub score: f32,
    /// Only a finalist has one.
    pub stiffness: Option<f32>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Score([f32; KNOBS.len()]);

impl Default for Score {
    fn default() -> Self {
        Self::under(&Settings::default())
    }
}

impl Score {
    pub fn under(settings: &Settings) -> Self {
        Self(KNOBS.map(|knob| knob.value(settings) as f32))
    }

    /// The logarithm of each fractional column's score.
    pub fn of(self, problem: &Problem, node: &Node) -> Vec<(Action, f32)> {
        let (rows, unit) = summarize(problem, node);
        let all = self.given(problem, node, (&rows, unit));
        all.iter().map(|own| (own.action, own.score)).collect()
    }

    pub fn choose(self, problem: &Problem, node: &Node) -> Action {
        best(self.of(problem, node))
    }

    /// With the rows' summaries and the mean dual at hand.
    pub(super) fn given(
        self,
        problem: &Problem,
        node: &Node,
        (rows, unit): (&[RowSummary], f32),
    ) -> Vec<Scored> {
        let (Self([.., weight]), mut all) = (self, self.first_look(problem, node, rows));
        let mut finalists: Vec<(usize, &Column)> = node.fractional().enumerate().collect();
        finalists.sort_by(|one, other| all[other.0].score.total_cmp(&all[one.0].score));
        let (places, columns): (Vec<_>, Vec<_>) = finalists.into_iter().take(FINALISTS).unzip();
        let stiffnesses = stiffness(problem, node, (rows, unit), &columns);
        // Both children should rise, and one that is pushed further rises more than in proportion.
        let rise = |(column, stiffness): (&&Column, &f32)| {
            1.5 * ((column.fraction() * (1.0 - column.fraction())) as f32).max(TINY).ln()
                + stiffness.ln()
        };
        let rises: Vec<f32> = columns.iter().zip(&stiffnesses).map(rise).collect();
        // No finalist falls behind the others.
        let least = rises.iter().copied().fold(f32::INFINITY, f32::min);
        for ((place, rise), stiffness) in places.into_iter().zip(rises).zip(stiffnesses) {
            all[place].score += weight * (rise - least);
            all[place].stiffness = Some(stiffness);
        }
        all
    }

    fn first_look(self, problem: &Problem, node: &Node, rows: &[RowSummary]) -> Vec<Scored> {
        let Self([fraction, complement, price, spread, cost, degree, _]) = self;
        let weigh = |row: &RowSummary| match row {
            RowSummary { spread: 0.0, .. } => 0.0,
            RowSummary { price: 0.0, spread } => LEAST_PRICE * spread,
            _ => row.price.powf(price) * row.spread.powf(spread),
        };
        let weights: Vec<f32> = rows.iter().map(weigh).collect();
        let score = |column: &Column| {
            let (mut sum, mut prices, mut count) = (TINY, LEAST_PRICE, 1.0_f32);
            for (row, value) in scaled_entries(problem, column.index) {
                sum += value.abs() * weights[row];
                prices += value.abs() * rows[row].price;
                count += f32::from(rows[row].price > 0.0);
            }
            let [down, up] = [column.fraction(), 1.0 - column.fraction()]
                .map(|part| (part as f32).max(TINY).ln());
            let score = fraction * down
                + complement * up
                + sum.ln()
                + cost * prices.ln()
                + degree * count.ln();
            Scored { action: column.index, score, stiffness: None }
        };
        node.fractional().map(score).collect()
    }
}

/// The first action with the highest score.
pub(super) fn best<T: PartialOrd>(scores: impl IntoIterator<Item = (Action, T)>) -> Action {
    let best = scores.into_iter().reduce(|best, next| if next.1 > best.1 { next } else { best });
    best.map_or(0, |(action, _)| action)
}
