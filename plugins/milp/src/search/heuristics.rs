//! Finding good solutions early, for a share of the tree's work.
//!
//! A best-first search meets its solutions last. But a good incumbent fixes most columns by their reduced
//! costs, and so makes every LP smaller.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};

use mcfs_core::{Limit, Work};

use super::incumbent::Incumbent;
use crate::branching::Score;
use crate::form::INTEGRALITY;
use crate::tree::{Column, Node, NodeStatus, Problem, Restriction};

/// The share of the tree's work that they get, beyond their first turns.
const SHARE: f64 = 0.1;
const FIRST_TURNS: u64 = 2;
/// The most branchings of one turn.
const LONGEST_DIVE: usize = 500;
const LONGEST_NEIGHBOURHOOD: usize = 50;
/// And its most work, on a large program.
const LONGEST_TURN: Work = Work::millis(200.0);

#[derive(Default)]
pub(super) struct Heuristics {
    /// The microseconds that they may still take.
    credit: AtomicI64,
    turns: AtomicU64,
    /// While this is set, it is never their turn.
    pub is_held: AtomicBool,
}

/// One call of a heuristic.
struct Turn<'a> {
    problem: &'a Problem,
    incumbent: &'a Incumbent,
    offer: &'a dyn Fn(&[f64]),
    limit: &'a Limit,
    work: Work,
}

impl Heuristics {
    /// The tree has done this much more.
    pub fn earn(&self, work: Work) {
        self.credit.fetch_add((SHARE * work.as_micros()) as i64, Relaxed);
    }

    /// Looks for solutions below `node`, if it is their turn. Gives the work.
    pub fn run_if_due(
        &self,
        problem: &Problem,
        node: &Node,
        incumbent: &Incumbent,
        offer: &dyn Fn(&[f64]),
        limit: &Limit,
    ) -> Work {
        let is_spent = self.credit.load(Relaxed) < 0 && self.turns.load(Relaxed) >= FIRST_TURNS;
        if is_spent || self.is_held.load(Relaxed) {
            return Work::ZERO;
        }
        let (number, mut turn) = (
            self.turns.fetch_add(1, Relaxed),
            Turn { problem, incumbent, offer, limit, work: Work::ZERO },
        );
        match incumbent.presolved_values() {
            Some(incumbent) if number % 2 == 1 => turn.search_neighbourhood(node, &incumbent),
            None if number % 2 == 1 => turn.dive(node, to_nearest),
            _ => turn.dive(node, upward),
        }
        self.credit.fetch_sub(turn.work.as_micros().ceil() as i64, Relaxed);
        turn.work
    }
}

/// A dive's liking for a column, and whether it would round it up. Setting a binary to one settles most.
fn upward(column: &Column) -> (f64, bool) {
    (column.fraction(), true)
}

fn to_nearest(column: &Column) -> (f64, bool) {
    ((column.fraction() - 0.5).abs(), column.fraction() >= 0.5)
}

impl Turn<'_> {
    /// The node below, if it is open.
    fn descend(&mut self, node: &Node, restrictions: &[Restriction]) -> Option<Node> {
        if self.work > LONGEST_TURN || self.limit.is_reached() {
            return None;
        }
        let child =
            node.below(self.problem, restrictions, self.problem.cutoff(self.incumbent.objective()));
        self.work += child.work;
        if child.status == NodeStatus::Integral {
            (self.offer)(&child.rounded(self.problem));
        } else if let Some(values) = &child.candidate {
            (self.offer)(values);
        }
        (child.status == NodeStatus::Open).then_some(child)
    }

    /// Rounds one column after the other, and takes the other way where one is closed.
    fn dive(&mut self, start: &Node, rule: fn(&Column) -> (f64, bool)) {
        let mut node = start.clone();
        for _ in 0..LONGEST_DIVE {
            let Some(column) =
                node.fractional().max_by(|one, other| rule(one).0.total_cmp(&rule(other).0))
            else {
                return;
            };
            let mut ways = node.branches(column.index);
            ways.rotate_left(rule(column).1.into());
            let Some(child) = ways.into_iter().find_map(|way| self.descend(&node, &[way])) else {
                return self.round(&node);
            };
            node = child;
        }
    }

    /// Rounds each column in a direction that no row minds, if there is one. That needs no LP, so even a dive
    /// that is cut short may give a solution.
    fn round(&self, node: &Node) {
        let (form, mut values) = (self.problem.form(), node.rounded(self.problem));
        for column in node.fractional() {
            let is_free = |direction: f64| {
                form.entries(column.index as usize).all(|(row, value)| {
                    if direction * value > 0.0 { form.row_upper[row] } else { form.row_lower[row] }
                        .is_infinite()
                })
            };
            let Some(direction) = [-1.0, 1.0].into_iter().find(|&way| is_free(way)) else { return };
            values[column.index as usize] = column.value.floor() + f64::max(direction, 0.0);
        }
        if form.objective(&values) < self.incumbent.objective() {
            (self.offer)(&values);
        }
    }

    /// RINS (Danna, Rothberg and Le Pape): fixes the integers on which the relaxation and the incumbent agree,
    /// and searches the rest depth first.
    fn search_neighbourhood(&mut self, start: &Node, incumbent: &[f64]) {
        let mut agreed = Vec::new();
        for column in
            start.columns().iter().filter(|column| column.is_integer && !column.is_fixed())
        {
            let value = incumbent[column.index as usize];
            if (column.value - value).abs() <= INTEGRALITY {
                agreed.extend([
                    Restriction::AtLeast(column.index, value),
                    Restriction::AtMost(column.index, value),
                ]);
            }
        }
        let mut open = Vec::from_iter(self.descend(start, &agreed));
        for _ in 0..LONGEST_NEIGHBOURHOOD {
            let Some(node) = open.pop() else { return };
            let ways = node.branches(Score::default().choose(self.problem, &node));
            let mut children: Vec<Node> =
                ways.into_iter().filter_map(|way| self.descend(&node, &[way])).collect();
            children.sort_by(|one, other| other.bound.total_cmp(&one.bound));
            open.extend(children);
        }
    }
}
