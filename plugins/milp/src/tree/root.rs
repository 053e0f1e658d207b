//! A problem with its root node, and what strong branching finds there.

use std::sync::OnceLock;

use mcfs_core::{Error, Limit};

use super::node::{Node, NodeStatus};
use super::problem::Problem;
use crate::scaling::Scaled;

pub(crate) struct Tree {
    pub problem: Problem,
    /// It has no cutoff.
    pub root: Node,
    pseudocosts: OnceLock<Vec<[f64; 2]>>,
}

impl Tree {
    /// `None` if there is no tree to build, since presolve has decided the program or left no integer.
    /// [`Error::Stopped`] at the limit.
    pub fn of(program: &Scaled, limit: &Limit) -> Result<Option<Self>, Error> {
        let Some(problem) = Problem::of(program, limit)? else { return Ok(None) };
        let root = Node::root(&problem);
        limit.check()?;
        Ok(Some(Self { root, problem, pseudocosts: OnceLock::new() }))
    }

    /// For each column, how fast the bound rises as it is pushed down, and up. A subtree must depend on its own
    /// root alone, so these are measured once, at the tree's root. A column that isn't fractional there gets the mean.
    pub fn pseudocosts(&self) -> &[[f64; 2]] {
        self.pseudocosts.get_or_init(|| {
            let (mut measured, mut sums, mut counts) = (Vec::new(), [0.0; 2], [0.0_f64; 2]);
            let goes_on = |_: &_| !self.problem.limit.is_reached();
            for column in self.root.fractional().take_while(goes_on) {
                let distances = [column.fraction(), 1.0 - column.fraction()];
                for (side, child) in
                    self.root.children(&self.problem, column.index).iter().enumerate()
                {
                    if matches!(child.status, NodeStatus::Open | NodeStatus::Integral) {
                        let rate = (child.bound - self.root.bound).max(0.0) / distances[side];
                        measured.push((column.index as usize, side, rate));
                        (sums[side], counts[side]) = (sums[side] + rate, counts[side] + 1.0);
                    }
                }
            }
            let mean = [0, 1].map(|side| sums[side] / counts[side].max(1.0));
            let mut all = vec![mean; self.problem.form().columns()];
            measured.into_iter().for_each(|(column, side, rate)| all[column][side] = rate);
            all
        })
    }
}
