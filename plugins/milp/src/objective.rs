//! The objective as the search has it: minimized, scaled, and without its constant.

use crate::form::StandardForm;

/// Where the costs have no step, an optimum is proven to within this share of the smallest cost, and this share of
/// itself. The first is HiGHS's tolerance, and the second is what rounding leaves of a long sum.
const ABSOLUTE_GAP: f64 = 1e-6;
const RELATIVE_GAP: f64 = 1e-12;
/// What the search of a checkpoint of version 2 has pruned within.
const VERSION_2_GAP: f64 = 1e-9;
/// What rounding may do to the objective of an integer point, as a share of it and of the largest cost.
const NOISE: f64 = 4e-15;
/// A step is looked for down to this share of the largest cost, since a finer one is lost in that noise.
const FINEST_STEP: f64 = 1e-14;

/// How the search's objectives relate to the program's own, and when one is better than another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Objective {
    /// The program's own objective is this multiple of the search's, plus the `constant`.
    factor: f64,
    constant: f64,
    /// The least difference between the objectives of two solutions, if the costs show one.
    step: Option<f64>,
    smallest_cost: f64,
    largest_cost: f64,
    relative_gap: f64,
}

impl Default for Objective {
    fn default() -> Self {
        Self::of(&StandardForm::default(), 1.0, 1.0)
    }
}

impl Objective {
    /// That of `form` once its costs are multiplied by `scale`. The `sign` is -1 for a program that maximizes.
    pub fn of(form: &StandardForm, scale: f64, sign: f64) -> Self {
        let (smallest, largest) = form.cost_range();
        Self {
            factor: sign / scale,
            constant: sign * form.offset,
            step: step(form).map(|step| step * scale),
            smallest_cost: smallest * scale,
            largest_cost: largest * scale,
            relative_gap: RELATIVE_GAP,
        }
    }

    /// As a checkpoint of version 2 has it: unscaled, and with its constant.
    pub fn of_version_2(form: &StandardForm, sign: f64) -> Self {
        Self { constant: 0.0, relative_gap: VERSION_2_GAP, ..Self::of(form, 1.0, sign) }
    }

    /// Whether no solution that matters lies within the gap of `incumbent`.
    pub fn resolves(self, incumbent: f64) -> bool {
        let finest = self.step.unwrap_or(1e-3 * self.smallest_cost);
        incumbent.is_infinite() || ABSOLUTE_GAP + self.relative_gap * incumbent.abs() < finest
    }

    /// The program's own objective, for this one of the search.
    pub fn unscaled(self, objective: f64) -> f64 {
        self.factor * objective + self.constant + 0.0
    }

    /// The objective above which no solution is better than one of this objective.
    pub fn cutoff(self, incumbent: f64) -> f64 {
        if incumbent.is_infinite() {
            return incumbent;
        }
        let gap = ABSOLUTE_GAP * self.smallest_cost.min(1.0) + self.relative_gap * incumbent.abs();
        incumbent - self.safe_step(incumbent).unwrap_or(gap)
    }

    /// What a `bound` proves beside an `incumbent`. With a step, that is the optimum as soon as it is near.
    pub fn proved(self, bound: f64, incumbent: f64) -> f64 {
        let is_optimal = self.safe_step(incumbent).is_some_and(|step| bound >= incumbent - step);
        if is_optimal { incumbent } else { bound.min(incumbent) }
    }

    /// Whether HiGHS's `bound` shows the `incumbent` to be optimal. Rounding the integers of its solution moves
    /// the objective a little, which only a step can tell from a better solution.
    pub fn closes_gap(self, bound: f64, incumbent: f64) -> bool {
        let rounding = 2.0 * ABSOLUTE_GAP + 1e-9 * incumbent.abs();
        let allowed =
            self.safe_step(incumbent).map_or(rounding, |step| step.max(2.0 * ABSOLUTE_GAP));
        (incumbent - bound).abs() <= allowed
    }

    /// A little less than the step. Half of it would be safest, but the nearer to a whole one, the more is pruned.
    fn safe_step(self, incumbent: f64) -> Option<f64> {
        let noise = NOISE * (incumbent.abs() + self.largest_cost);
        self.step.filter(|&step| step > 2.0 * noise).map(|step| 0.999 * step - noise)
    }
}

/// The least difference between two objectives, if only integers have costs. A fixed column adds a constant.
fn step(form: &StandardForm) -> Option<f64> {
    let is_continuous =
        |column: usize| !form.is_integer[column] && form.lower[column] < form.upper[column];
    let has_none =
        (0..form.columns()).any(|column| form.costs[column] != 0.0 && is_continuous(column));
    if has_none { None } else { common_divisor(form) }
}

/// The greatest common divisor of the costs as decimal numbers.
pub(crate) fn common_divisor(form: &StandardForm) -> Option<f64> {
    let costly = || form.costs.iter().filter(|cost| **cost != 0.0);
    let (_, largest) = form.cost_range();
    for exponent in -20..=40 {
        let unit = 10_f64.powi(-exponent);
        if unit < FINEST_STEP * largest {
            break;
        }
        let multiples = || costly().map(|cost| cost.abs() / unit);
        if multiples().all(|multiple| (multiple - multiple.round()).abs() <= 1e-15 * multiple) {
            let divisor = multiples().map(|multiple| multiple.round() as u64).fold(0, gcd);
            // With no costs, every solution is as good as any other.
            return Some(if divisor == 0 { 1.0 } else { divisor as f64 * unit });
        }
    }
    None
}

fn gcd(one: u64, other: u64) -> u64 {
    if other == 0 { one } else { gcd(other, one % other) }
}

#[test]
fn the_step_is_that_of_the_costs_as_they_are_written() {
    let step_of = |costs: &[f64], is_integer| {
        let mut form = StandardForm::default();
        for &cost in costs {
            form.push_column(cost, (0.0, 1.0), is_integer, []);
        }
        step(&form).map(|step| format!("{step:.1e}"))
    };
    assert_eq!(step_of(&[6e-8, -4e-8, 0.0], true).unwrap(), "2.0e-8");
    assert_eq!(step_of(&[1.54, 1e9], true).unwrap(), "2.0e-2");
    assert_eq!(step_of(&[3e10, 4.5e10], true).unwrap(), "1.5e10");
    assert_eq!(step_of(&[1.0, 1.0 / 3.0], true), None);
    assert_eq!(step_of(&[2.0], false), None);
}
