//! What a tuning works on, and how its budget is divided.

use mcfs_core::Work;
use mcfs_eval::{AnyDomain, Instance};

use super::evolution::SOLVES;
use super::pool::least_work;

/// A full tuning is planned for this many generations. More would need smaller subproblems, which tell
/// less about the top of a tree.
const GENERATIONS: f64 = 130.0;
/// The subproblems of a comparison, from each side, and its share of the budget.
const COMPARED: usize = 24;
const COMPARISON_SHARE: f64 = 0.025;
/// A comparison takes about this multiple of the work of one side's subproblems.
const COMPARISON_PRICE: f64 = 8.0;
/// Where subproblems can't be made smaller: the most for a screening, and for a challenge's comparisons.
const COARSE_SCREENING: f64 = 0.2;
const COARSE_COMPARISONS: f64 = 0.18;
/// Those have so many subproblems a side, if they can be large enough, and never fewer than that.
const COARSE_COMPARED: f64 = 6.0;
const FEWEST_PARTS: usize = 4;
/// a turn in mid-search keeps this share for its challenge.
const MID_SEARCH_CHALLENGE: f64 = 0.2;

/// How many subproblems, and the microseconds of each.
pub type Parts = (usize, f64);

/// How much of the tuner a budget pays for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Schedule {
    /// A screening of the domain's starts, and an evolution of the winner.
    Full,
    /// The same with no challenge at the end, since a training has a judge of its own.
    Proposal,
    /// The screening alone.
    StartsOnly,
    /// A few generations in the middle of a search. The next turn goes on from there.
    MidSearch,
}

pub struct TuningProblem<'a> {
    pub domain: &'a dyn AnyDomain,
    pub training: Vec<Instance>,
    pub schedule: Schedule,
    pub budget: Work,
    pub seed: u64,
}

impl<'a> TuningProblem<'a> {
    /// Tuning for `roots` themselves, which is judged on other subproblems of theirs.
    pub fn on(
        domain: &'a dyn AnyDomain,
        roots: Vec<Instance>,
        schedule: Schedule,
        budget: Work,
    ) -> Self {
        Self { domain, training: roots, schedule, budget, seed: 0 }
    }

    /// The budget in microseconds, which is what a domain counts.
    pub fn micros(&self) -> f64 {
        self.budget.as_micros()
    }

    fn least_work(&self) -> f64 {
        least_work(self.domain, &self.training)
    }

    /// The size of a generation's subproblems: what the budget affords, and many fit in trees of `total` work.
    pub fn generation_size(&self, total: f64) -> f64 {
        match self.schedule {
            Schedule::MidSearch => (self.micros() / (8.0 * SOLVES)).clamp(500.0, 30_000.0),
            _ => (self.micros() / GENERATIONS / SOLVES).min(total / 16.0).max(self.least_work()),
        }
    }

    /// Whether a generation may begin when this share of the budget is `left` for it. Only those
    /// whose subproblems must be large are long enough to plan for.
    pub fn affords_generation(&self, left: f64) -> bool {
        self.schedule != Schedule::StartsOnly
            && left * self.micros() > 1.5 * SOLVES * self.least_work()
    }

    /// The subproblems of a screening of so many `starts`.
    pub fn screened_parts(&self, starts: usize, total: f64) -> Parts {
        let size = self.generation_size(total);
        match self.schedule {
            Schedule::Full | Schedule::Proposal => {
                self.afford(COARSE_SCREENING / starts as f64, (32, 2.0 * size))
            }
            Schedule::StartsOnly => (FEWEST_PARTS, 2.0 * self.least_work()),
            Schedule::MidSearch => (2 * FEWEST_PARTS, 4.0 * size),
        }
    }

    /// The share of the budget to leave for a challenge. One that is cut short keeps nothing.
    pub fn challenge_share(&self) -> f64 {
        let least = COMPARISON_PRICE * FEWEST_PARTS as f64 * self.least_work() / self.micros();
        match self.schedule {
            Schedule::Proposal => 0.0,
            Schedule::MidSearch => MID_SEARCH_CHALLENGE,
            _ if self.least_work() > 0.0 => 3.0 * COMPARISON_SHARE + COARSE_COMPARISONS.max(least),
            _ => 5.0 * COMPARISON_SHARE,
        }
    }

    /// The subproblems of a comparison in trees of `total` work.
    pub fn compared_parts(&self, total: f64) -> Parts {
        let (least_work, sized) =
            (self.least_work(), |count, share: f64| share * self.micros() / count as f64 / 7.0);
        match self.schedule {
            Schedule::StartsOnly => (2, 2.0 * least_work),
            Schedule::MidSearch => (10, sized(10, MID_SEARCH_CHALLENGE)),
            _ if least_work == 0.0 => {
                (COMPARED, sized(COMPARED, COMPARISON_SHARE).min(total / 8.0))
            }
            // What suits a few cubes or a small cache may not suit many, so these get few, large parts.
            _ => {
                let share = COARSE_COMPARISONS / COMPARISON_PRICE;
                self.afford(
                    share,
                    (
                        COMPARED,
                        (share * self.micros() / COARSE_COMPARED).min(total / 8.0).max(least_work),
                    ),
                )
            }
        }
    }

    /// These parts, or where they have a least size, as many as `share` of the budget pays for.
    pub fn afford(&self, share: f64, (count, size): Parts) -> Parts {
        let most = ((share * self.micros() / size).round() as usize).max(FEWEST_PARTS);
        (if self.least_work() > 0.0 { count.min(most) } else { count }, size)
    }
}
