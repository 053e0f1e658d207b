//! Answers at every scale, against an enumeration in whole numbers.

use std::cmp::Ordering;
use std::fmt::Write;

use mcfs_core::rand::RngExt;
use mcfs_core::solve::{Answer, Report, Solver};
use mcfs_core::{Rng, seeded};
use mcfs_milp::{Method, Milp, Program, parse};

use crate::{OnProgram, values};

/// A numerator and a positive denominator.
#[derive(Clone, Copy, Debug)]
struct Fraction(i128, i128);

impl Fraction {
    fn new(numerator: i128, denominator: i128) -> Self {
        Self(numerator * denominator.signum(), denominator.abs())
    }

    fn order(&self, other: &Self) -> Ordering {
        (self.0 * other.1).cmp(&(other.0 * self.1))
    }
}

struct Row {
    /// The last is that of the continuous variable.
    coefficients: Vec<i128>,
    lower: Option<i128>,
    upper: Option<i128>,
    /// The file has each of its numbers times ten to this power.
    exponent: i32,
}

/// Some integers and one continuous variable, which may be fixed at zero.
struct Case {
    maximizes: bool,
    /// The range of each variable, and whether the file calls it free and has that range as a row.
    ranges: Vec<(i128, i128, bool)>,
    costs: Vec<i128>,
    cost_exponent: i32,
    constant: f64,
    rows: Vec<Row>,
}

fn power(rng: &mut Rng, most: u32) -> i128 {
    10_i128.pow(rng.random_range(0..=most))
}

fn dot(numbers: &[i128], point: &[i128]) -> i128 {
    numbers.iter().zip(point).map(|(number, value)| number * value).sum()
}

impl Case {
    fn random(rng: &mut Rng) -> Self {
        let is_binary = rng.random_bool(0.4);
        let count = if is_binary { rng.random_range(4..=11) } else { rng.random_range(2..=5) };
        let farthest = if !is_binary && rng.random_bool(0.2) { power(rng, 5) } else { 0 };
        let mut ranges = Vec::new();
        for _ in 0..count {
            let low = rng.random_range(0..=farthest) + rng.random_range(-3..=1);
            let range = (low, low + rng.random_range(1..=5), rng.random_bool(0.2));
            ranges.push(if is_binary { (0, 1, false) } else { range });
        }
        let is_mixed = rng.random_bool(0.3);
        let continuous = (rng.random_range(-9..=0), rng.random_range(1..=9), rng.random_bool(0.4));
        ranges.push(if is_mixed { continuous } else { (0, 0, false) });

        let largest = if is_mixed || farthest > 0 { 4 } else { 9 };
        let point: Vec<_> =
            ranges.iter().map(|range| rng.random_range(range.0..=range.1)).collect();
        let size = if rng.random_bool(0.5) { 1 } else { power(rng, largest - 1) };
        let mut rows: Vec<Row> = Vec::new();
        for _ in 0..rng.random_range(1..=5) {
            let row = Self::random_row(rng, &point, size, rows.last());
            rows.push(row);
        }

        // Costs are alike, or differ little beside what they share, or differ by many orders.
        let (style, shared) = (rng.random_range(0..3), power(rng, largest));
        let cost = |rng: &mut Rng| match style {
            0 => rng.random_range(-60..=60),
            1 => shared + rng.random_range(0..=60),
            _ => rng.random_range(-9..=9) * power(rng, largest - 1),
        };
        let mut costs: Vec<i128> = (0..=count).map(|_| cost(rng)).collect();
        costs[count] *= i128::from(rng.random_bool(if is_mixed { 0.8 } else { 0.2 }));
        let digits = costs.iter().map(|cost| cost.abs().max(1).ilog10()).max().unwrap() as i32;
        let constant = rng.random_range(-9.0..9.0) * 10_f64.powi(rng.random_range(-8..=10));
        Self {
            maximizes: rng.random(),
            ranges,
            costs,
            cost_exponent: if rng.random_bool(0.3) {
                0
            } else {
                rng.random_range(-8..=10 - digits)
            },
            constant: if rng.random_bool(0.4) { 0.0 } else { constant },
            rows,
        }
    }

    /// Most rows are tight at `point`, or miss it by one. Some are a multiple of the `earlier` one.
    fn random_row(rng: &mut Rng, point: &[i128], size: i128, earlier: Option<&Row>) -> Row {
        let density = if rng.random() { 1.0 } else { 0.5 };
        let mut draw = |size: i128| {
            i128::from(rng.random_bool(density)) * rng.random_range(-4 * size..=9 * size)
        };
        let mut coefficients: Vec<_> = (1..point.len()).map(|_| draw(size)).collect();
        coefficients.push(draw(1));
        if let Some(earlier) = earlier.filter(|_| size == 1 && rng.random_bool(0.15)) {
            let factor = [-2, -1, 2][rng.random_range(0..3)];
            coefficients = earlier.coefficients.iter().map(|own| factor * own).collect();
        }
        let sum = dot(&coefficients, point);
        let mut slack = || match rng.random_range(0..6) {
            0 => -1,
            1..4 => 0,
            _ => rng.random_range(0..=9 * size),
        };
        let (lower, upper) = (sum - slack().max(0), sum + slack());
        let (lower, upper) = match rng.random_range(0..8) {
            0 => (Some(upper), Some(upper)),
            1 => (Some(lower), Some(upper.max(lower))),
            2..5 => (None, Some(upper)),
            _ => (Some(2 * sum - upper), None),
        };
        // As in every solver, a row may be missed by a millionth of its smallest coefficient, or of one.
        let has_fine_steps = size <= 1000 && coefficients.iter().any(|&own| own != 0);
        let least = if has_fine_steps { -8 } else { -4 };
        let exponent = if rng.random_bool(0.7) { 0 } else { rng.random_range(least..=3) };
        Row { coefficients, lower, upper, exponent }
    }

    fn text(&self) -> String {
        let sum = |numbers: &[i128], exponent: i32| {
            let terms =
                numbers.iter().enumerate().map(|(at, own)| format!("{own:+}e{exponent} x{at}"));
            terms.collect::<Vec<_>>().join(" ")
        };
        let sense = if self.maximizes { "maximize" } else { "minimize" };
        let costs = sum(&self.costs, self.cost_exponent);
        let mut text = format!("{sense}\n {costs} {:+e}\nsubject to\n", self.constant);
        for (at, Row { coefficients, lower, upper, exponent }) in self.rows.iter().enumerate() {
            let left = lower.map_or("-inf".into(), |side| format!("{side}e{exponent}"));
            let right = upper.map_or("inf".into(), |side| format!("{side}e{exponent}"));
            writeln!(text, " r{at}: {left} <= {} <= {right}", sum(coefficients, *exponent))
                .unwrap();
        }
        let mut bounds = String::new();
        for (at, &(low, high, is_free)) in self.ranges.iter().enumerate() {
            if is_free {
                writeln!(text, " range{at}: {low} <= x{at} <= {high}").unwrap();
                writeln!(bounds, " x{at} free").unwrap();
            } else {
                writeln!(bounds, " {low} <= x{at} <= {high}").unwrap();
            }
        }
        let integers: Vec<_> = (0..self.ranges.len() - 1).map(|at| format!("x{at}")).collect();
        format!("{text}bounds\n{bounds}general\n {}\nend\n", integers.join(" "))
    }

    /// The best objective at these `integers`, as one to maximize and with no constant.
    fn value_at(&self, integers: &[i128]) -> Option<Fraction> {
        let last = integers.len();
        let (mut low, mut high) =
            (Fraction(self.ranges[last].0, 1), Fraction(self.ranges[last].1, 1));
        for Row { coefficients, lower, upper, .. } in &self.rows {
            let (sum, own) = (dot(coefficients, integers), coefficients[last]);
            for (side, sign) in [(lower, 1), (upper, -1)] {
                let Some(side) = side else { continue };
                match (sign * own).cmp(&0) {
                    Ordering::Equal if sign * (sum - side) < 0 => return None,
                    Ordering::Equal => {}
                    Ordering::Greater => {
                        low =
                            std::cmp::max_by(low, Fraction::new(side - sum, own), Fraction::order);
                    }
                    Ordering::Less => {
                        high =
                            std::cmp::min_by(high, Fraction::new(side - sum, own), Fraction::order);
                    }
                }
            }
        }
        let sign = if self.maximizes { 1 } else { -1 };
        let Fraction(value, unit) = if sign * self.costs[last] > 0 { high } else { low };
        let objective = dot(&self.costs, integers) * unit + self.costs[last] * value;
        low.order(&high).is_le().then_some(Fraction(sign * objective, unit))
    }

    /// The best of the points that begin with these `integers`.
    fn optimum(&self, integers: &mut Vec<i128>) -> Option<Fraction> {
        if integers.len() + 1 == self.ranges.len() {
            return self.value_at(integers);
        }
        let (low, high, _) = self.ranges[integers.len()];
        let below = |value| {
            integers.push(value);
            let best = self.optimum(integers);
            integers.pop();
            best
        };
        (low..=high).filter_map(below).max_by(Fraction::order)
    }

    /// What is wrong with `report`, given the true `optimum`.
    fn fault(
        &self,
        program: &Program,
        report: &Report,
        optimum: Option<Fraction>,
    ) -> Option<String> {
        let (Some(optimum), Some(values), Some(objective)) =
            (optimum, values(report, program), report.objective)
        else {
            let is_right = optimum.is_none() && report.answer == Answer::Infeasible;
            return (!is_right).then(|| format!("{:?} for {optimum:?}", report.answer));
        };
        let integers = &values[..self.ranges.len() - 1];
        let reached =
            self.value_at(&integers.iter().map(|own| own.round() as i128).collect::<Vec<_>>());
        if report.answer != Answer::Optimal || reached.is_none_or(|own| own.order(&optimum).is_ne())
        {
            return Some(format!("{:?} at {reached:?} for {optimum:?}", report.answer));
        }
        let (sign, unit) =
            (if self.maximizes { 1.0 } else { -1.0 }, 10_f64.powi(self.cost_exponent));
        let expected = sign * unit * optimum.0 as f64 / optimum.1 as f64 + self.constant;
        let terms = self.costs.iter().zip(&values).map(|(&cost, own)| (cost as f64 * own).abs());
        let (low, high, _) = self.ranges[integers.len()];
        // A continuous value is right only to the LP solver's tolerance.
        let play = if low < high { 1e-6 * self.costs[integers.len()].abs() as f64 } else { 0.0 };
        let slack = unit * play + 1e-14 * (unit * terms.sum::<f64>() + self.constant.abs());
        let is_true = (objective - expected).abs() <= slack
            && report.bound.is_some_and(|bound| sign * (bound - expected) >= -slack);
        (!is_true).then(|| format!("{} and {:?} for {expected}", objective, report.bound))
    }
}

fn check(seeds: std::ops::Range<u64>) {
    let (mut faults, mut infeasible) = (Vec::new(), 0);
    for seed in seeds.clone() {
        let case = Case::random(&mut seeded(seed));
        let (text, optimum) = (case.text(), case.optimum(&mut Vec::new()));
        let program = parse(&text, "case").unwrap().program;
        infeasible += u64::from(optimum.is_none());
        for method in [None, Some(Method::Tree), Some(Method::Highs)] {
            let domain = method.map_or_else(Milp::default, |method| Milp::default().over(method));
            let fault = match Solver::new(&domain).on(&program) {
                Ok(report) => case.fault(&program, &report, optimum),
                Err(error) => Some(error.to_string()),
            };
            faults.extend(fault.map(|fault| format!("seed {seed}, {method:?}: {fault}\n{text}")));
        }
    }
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
    let share = 100 * infeasible / (seeds.end - seeds.start);
    assert!((3..40).contains(&share), "{share}% are infeasible");
}

#[test]
fn every_method_is_exact_on_a_sample() {
    check(0..400);
}

/// `MCFS_PROGRAMS=20000` runs it in full.
#[test]
#[ignore = "takes some time"]
fn every_method_is_exact_on_many_programs() {
    let count: u64 = std::env::var("MCFS_PROGRAMS").map_or(2000, |count| count.parse().unwrap());
    check(400..400 + count);
}
