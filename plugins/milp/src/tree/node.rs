//! A node: a subproblem whose relaxation has been solved.

use mcfs_core::{Work, derive_seed};
use serde::{Deserialize, Serialize};

use super::problem::Problem;
use super::propagation::propagate;
use super::relaxation::{Relaxation, relax};
use super::subproblem::{Column, Row, Subproblem};
use crate::form::INTEGRALITY;

/// What a node takes beside its LP, and for each entry that propagation reads.
const NODE_WORK: Work = Work::micros(5.0);
const READ_WORK: Work = Work::micros(0.005);
/// Where an LP gives no sound result, a node with at most so many free integers is split blindly.
const MOST_BLIND: usize = 64;

/// A new bound of an integer column.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Restriction {
    AtMost(u32, f64),
    AtLeast(u32, f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NodeStatus {
    /// Some integers are fractional, or must be branched on all the same.
    Open,
    /// It has no solution up to the cutoff.
    Pruned,
    /// Its relaxation's optimum is a solution.
    Integral,
    /// Nothing is known of it, so no search that meets it has a proof.
    Failed,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub status: NodeStatus,
    /// No solution below it has a lower objective.
    pub bound: f64,
    /// Solutions above this are of no interest.
    pub cutoff: f64,
    /// A hash of the way to it. Another way to the same bounds may end at another basis.
    pub key: u64,
    pub work: Work,
    /// The solution that its relaxation gave, where the bound doesn't prove that the best below it.
    pub candidate: Option<Box<[f64]>>,
    /// How far from an integer a column must be to be branched on.
    tolerance: f64,
    subproblem: Subproblem,
}

impl Node {
    /// The root, with no cutoff.
    pub fn root(problem: &Problem) -> Self {
        Self::solved(problem, Subproblem::whole(problem.form()), None, (0, f64::INFINITY))
    }

    /// This node for solutions up to `cutoff`. Its LP solution stays.
    pub fn cut_off(&self, cutoff: f64) -> Self {
        let mut node = Self { cutoff: cutoff.min(self.cutoff), ..self.clone() };
        if node.status != NodeStatus::Failed && node.bound > node.cutoff {
            (node.status, node.subproblem) = (NodeStatus::Pruned, Subproblem::default());
        }
        node.subproblem.fix_by_reduced_costs(node.cutoff - node.bound);
        node
    }

    /// The node below this open one that has these further `restrictions`, and perhaps a lower cutoff.
    pub fn below(&self, problem: &Problem, restrictions: &[Restriction], cutoff: f64) -> Self {
        let Self { status, mut subproblem, mut key, cutoff, .. } = self.cut_off(cutoff);
        let mut is_empty = status == NodeStatus::Pruned;
        for &restriction in restrictions {
            let (index, lower, upper) = match restriction {
                Restriction::AtMost(index, upper) => (index, f64::NEG_INFINITY, upper),
                Restriction::AtLeast(index, lower) => (index, lower, f64::INFINITY),
            };
            key = derive_seed(key, 2 * u64::from(index) + u64::from(lower.is_finite()));
            match subproblem.place_of(index).map(|place| &mut subproblem.columns[place]) {
                Some(column) => {
                    (column.lower, column.upper) =
                        (column.lower.max(lower), column.upper.min(upper));
                }
                None => is_empty |= lower > 0.0 || upper < 0.0,
            }
        }
        if is_empty || subproblem.columns.iter().any(|column| column.lower > column.upper) {
            return Self::leaf(NodeStatus::Pruned, (key, cutoff), NODE_WORK);
        }
        Self::solved(problem, subproblem, Some(self.bound), (key, cutoff))
    }

    /// The two restrictions that branch on the fractional column `index`: down, and then up.
    pub fn branches(&self, index: u32) -> [Restriction; 2] {
        let value =
            self.subproblem.place_of(index).map_or(0.0, |place| self.columns()[place].value);
        [
            Restriction::AtMost(index, value.floor()),
            Restriction::AtLeast(index, value.floor() + 1.0),
        ]
    }

    pub fn children(&self, problem: &Problem, index: u32) -> [Self; 2] {
        self.branches(index).map(|restriction| self.below(problem, &[restriction], self.cutoff))
    }

    /// The columns that are not fixed at zero.
    pub fn columns(&self) -> &[Column] {
        &self.subproblem.columns
    }

    /// The rows that can still be violated.
    pub fn rows(&self) -> &[Row] {
        &self.subproblem.rows
    }

    /// The columns that can be branched on. An open node has at least one.
    pub fn fractional(&self) -> impl Iterator<Item = &Column> + Clone {
        self.columns().iter().filter(|column| column.is_fractional(self.tolerance))
    }

    /// The relaxation's solution with its integers rounded, for each of the problem's columns.
    pub fn rounded(&self, problem: &Problem) -> Vec<f64> {
        let mut values = self.subproblem.values(problem.form().columns());
        problem.form().round(&mut values);
        values
    }

    /// About the memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(self.columns()) + size_of_val(self.rows())
    }

    fn leaf(status: NodeStatus, (key, cutoff): (u64, f64), work: Work) -> Self {
        let bound = if status == NodeStatus::Pruned { f64::INFINITY } else { f64::NEG_INFINITY };
        Self {
            status,
            bound,
            cutoff,
            key,
            work,
            candidate: None,
            tolerance: INTEGRALITY,
            subproblem: Subproblem::default(),
        }
    }

    /// The root has no `parent_bound`, and no basis to start from.
    fn solved(
        problem: &Problem,
        mut subproblem: Subproblem,
        parent_bound: Option<f64>,
        (key, cutoff): (u64, f64),
    ) -> Self {
        let (reads, is_feasible) = propagate(problem.form(), &mut subproblem);
        let (relaxation, lp_work) = if !is_feasible {
            (Relaxation::Pruned, Work::ZERO)
        } else if subproblem.columns.iter().all(Column::is_fixed) {
            (evaluate_point(problem, &mut subproblem), Work::ZERO)
        } else {
            relax(problem, &mut subproblem, parent_bound.is_some(), cutoff)
        };
        let work = NODE_WORK + reads as f64 * READ_WORK + lp_work;
        let leaf = |status| Self::leaf(status, (key, cutoff), work);
        let is_blind = || (1..=MOST_BLIND).contains(&subproblem.free_integers());
        let bound = match relaxation {
            Relaxation::Solved(bound) if bound <= cutoff => bound,
            Relaxation::SeemsInfeasible | Relaxation::Unsound if is_blind() => {
                subproblem.centre();
                subproblem.force_branching(problem.form());
                parent_bound.unwrap_or(f64::MIN)
            }
            Relaxation::Unsound | Relaxation::Failed => return leaf(NodeStatus::Failed),
            // From cold and with no presolve, HiGHS is believed that there is no solution.
            Relaxation::Solved(_) | Relaxation::Pruned | Relaxation::SeemsInfeasible => {
                return leaf(NodeStatus::Pruned);
            }
        };
        subproblem.fix_by_reduced_costs(cutoff - bound);
        subproblem.columns.shrink_to_fit();
        let mut node = Self {
            status: NodeStatus::Open,
            bound,
            cutoff,
            key,
            work,
            candidate: None,
            tolerance: INTEGRALITY,
            subproblem,
        };
        if node.fractional().next().is_none() {
            node.judge_rounding(problem);
        }
        // A fixed column stays in the LP while it is basic, where a large coefficient can use its tolerance.
        if node.status == NodeStatus::Failed && node.subproblem.forget_basis_of_fixed() {
            let again = Self::solved(problem, node.subproblem, None, (key, cutoff));
            return Self { work: again.work + work, ..again };
        }
        node
    }

    /// With a large coefficient, rounding off a millionth can break a row or change the objective, and the LP may
    /// have overlooked a small cost. The node then branches on that millionth, or else on any free integer.
    fn judge_rounding(&mut self, problem: &Problem) {
        let (form, values) = (problem.form(), self.rounded(problem));
        let is_solution = form.violation(&values).is_none();
        if is_solution && self.bound > problem.cutoff(form.objective(&values)) {
            self.status = NodeStatus::Integral;
            return;
        }
        self.tolerance = 0.0;
        let is_open = self.fractional().next().is_some() || self.subproblem.force_branching(form);
        match (is_open, is_solution) {
            (true, _) => self.candidate = is_solution.then(|| values.into()),
            (false, true) => self.status = NodeStatus::Integral,
            (false, false) => self.status = NodeStatus::Failed,
        }
    }
}

/// The relaxation of a subproblem whose columns are all fixed, which needs no LP.
fn evaluate_point(problem: &Problem, subproblem: &mut Subproblem) -> Relaxation {
    subproblem.centre();
    let form = problem.form();
    let values = subproblem.values(form.columns());
    match form.violation(&values) {
        Some(_) => Relaxation::Pruned,
        None => Relaxation::Solved(form.objective(&values)),
    }
}
