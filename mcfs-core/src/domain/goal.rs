//! What a solve is asked for, and what it takes to optimize.

use serde::{Deserialize, Serialize};

/// What a solve is to give. A domain says which of these it [serves](crate::Domain::goals).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Goal {
    /// One solution, or a proof that there is none.
    Find,
    /// The best solution by the domain's [`Objective`].
    Optimize,
    /// The number of solutions. With an objective, it is the number of best ones.
    Count,
    /// All the solutions that [`Count`](Self::Count) counts.
    List,
}

impl Goal {
    /// What it asks for, as messages say it: "the domain can't count solutions".
    pub fn verb(self) -> &'static str {
        match self {
            Self::Find => "look for just any solution",
            Self::Optimize => "optimize",
            Self::Count => "count solutions",
            Self::List => "list solutions",
        }
    }

    /// Whether it needs every solution to be at exactly one leaf.
    pub fn enumerates(self) -> bool {
        matches!(self, Self::Count | Self::List)
    }
}

/// Which way an [`Objective`] gets better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    /// The least value is best.
    Minimize,
    /// The greatest value is best.
    Maximize,
}

impl Sense {
    /// Turns a value into one to minimize, and back.
    #[inline]
    pub fn signed(self, value: f64) -> f64 {
        match self {
            Self::Minimize => value,
            Self::Maximize => 0.0 - value,
        }
    }
}

/// What makes a search branch and bound. The framework keeps the incumbent and prunes by it, so a domain's
/// states and children know nothing of it.
///
/// ```
/// use mcfs_core::solve::{Answer, Solver};
/// use mcfs_core::{Action, Domain, Objective, Rng, Sense};
///
/// /// The largest sum of some of these numbers that is at most 20.
/// struct Sums([u32; 4]);
///
/// impl Domain for Sums {
///     /// The next number's place, and the sum so far.
///     type State = (usize, u32);
///     fn name(&self) -> &'static str { "sums" }
///     fn is_leaf(&self, &(next, sum): &Self::State) -> bool { next == 4 || sum > 20 }
///     fn is_solution(&self, &(next, sum): &Self::State) -> bool { next == 4 && sum <= 20 }
///     fn actions(&self, &(next, _): &Self::State) -> Vec<Action> { vec![next as Action] }
///     fn children(&self, &(next, sum): &Self::State, _: Action, _: &mut Rng) -> Vec<Self::State> {
///         vec![(next + 1, sum + self.0[next]), (next + 1, sum)]
///     }
///     fn key(&self, &(next, sum): &Self::State) -> u64 { (next as u64) << 32 | u64::from(sum) }
///     fn objective(&self) -> Option<&dyn Objective<Self::State>> { Some(self) }
/// }
///
/// impl Objective<(usize, u32)> for Sums {
///     fn sense(&self) -> Sense { Sense::Maximize }
///     fn value(&self, &(_, sum): &(usize, u32)) -> f64 { sum.into() }
///     fn bound(&self, &(next, sum): &(usize, u32)) -> f64 {
///         (sum + self.0[next..].iter().sum::<u32>()).min(20).into()
///     }
/// }
///
/// let report = Solver::new(&Sums([11, 7, 6, 6])).solve(&(0, 0))?;
/// assert_eq!((report.answer, report.objective), (Answer::Optimal, Some(19.0)));
/// # Ok::<(), mcfs_core::Error>(())
/// ```
pub trait Objective<S>: Sync {
    /// Whether less or more is better.
    fn sense(&self) -> Sense;

    /// The finite value of a leaf that [is a solution](crate::Domain::is_solution).
    fn value(&self, solution: &S) -> f64;

    /// A value that no solution below this state, which is no leaf, is better than. Values are compared
    /// exactly, so round a bound to the next value that a solution can have.
    fn bound(&self, state: &S) -> f64;

    /// The value of a user's [start](crate::solve::Start) in the instance of `root`, or why it is no solution. It has
    /// the `numbers` that [`Domain::solution`](crate::Domain::solution) would give. With `None`, the default, the search
    /// prunes by the objective that the start claims, and must find as good a solution itself.
    fn check(&self, _root: &S, _numbers: &[i64]) -> Option<Result<f64, String>> {
        None
    }
}
