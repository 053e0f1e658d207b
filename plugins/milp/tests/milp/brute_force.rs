//! Optima against the enumeration of small programs.

use std::fmt::Write;

use mcfs_core::rand::RngExt;
use mcfs_core::solve::{Answer, Solver};
use mcfs_core::{Domain, Rng, Ruled, seeded};
use mcfs_milp::{Method, Milp};

use crate::{OnProgram, assert_optimum, program, solved_by};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Binary,
    /// Integers from -1 to 2, and one continuous variable.
    Mixed,
    /// Equal costs, coefficients of one or two, and repeated rows.
    Degenerate,
    /// Rows and costs that differ by ten orders of magnitude.
    BadlyScaled,
    /// Equations, which most often have no solution.
    Equations,
}

/// Maximize the costs. The last of each list belongs to a continuous variable from 0 to `spare`.
struct Small {
    values: std::ops::RangeInclusive<i32>,
    spare: f64,
    costs: Vec<f64>,
    /// Whole coefficients, bounds, and the factor by which the text has them.
    rows: Vec<(Vec<f64>, f64, f64, f64)>,
}

impl Small {
    fn random(kind: Kind, rng: &mut Rng) -> Self {
        let (count, values, spare) =
            if kind == Kind::Mixed { (7, -1..=2, 2.5) } else { (14, 0..=1, 0.0) };
        let draw = |rng: &mut Rng| -> Vec<f64> {
            let range = match kind {
                Kind::Degenerate => 0..=2,
                Kind::Mixed => -20..=60,
                _ => 1..=60,
            };
            (0..=count).map(|_| f64::from(rng.random_range(range.clone()))).collect()
        };
        let scale = |rng: &mut Rng| {
            if kind == Kind::BadlyScaled { 10_f64.powi(rng.random_range(-3..=7)) } else { 1.0 }
        };
        let mut rows = Vec::new();
        for place in 0..if kind == Kind::Degenerate { 20 } else { 4 } {
            let row = draw(rng);
            let tightness = if kind == Kind::Degenerate { 0.5 } else { rng.random_range(0.3..0.6) };
            let upper = (row.iter().sum::<f64>() * tightness).floor();
            let lower = match kind {
                Kind::Equations if place < 2 => upper,
                Kind::Mixed if place == 0 => upper - 20.0,
                _ => f64::NEG_INFINITY,
            };
            rows.extend(vec![
                (row, lower, upper, scale(rng));
                1 + usize::from(kind == Kind::Degenerate)
            ]);
        }
        let unit = scale(rng);
        let costs = draw(rng)
            .iter()
            .map(|cost| if kind == Kind::Degenerate { 1.0 } else { cost * unit })
            .collect();
        Self { values, spare, costs, rows }
    }

    fn text(&self) -> String {
        let sum = |numbers: &[f64], scale: f64| {
            numbers.iter().enumerate().fold(String::new(), |sum, (at, number)| {
                format!("{sum} {:+} x{at}", number * scale)
            })
        };
        let (mut text, last) =
            (format!("maximize {}\nsubject to\n", sum(&self.costs, 1.0)), self.costs.len() - 1);
        for (row, lower, upper, scale) in &self.rows {
            writeln!(text, "{} <= {} <= {}", lower * scale, sum(row, *scale), upper * scale)
                .unwrap();
        }
        writeln!(text, "bounds\nx{last} <= {}", self.spare).unwrap();
        (0..last).for_each(|at| {
            writeln!(text, "{} <= x{at} <= {}", self.values.start(), self.values.end()).unwrap();
        });
        (0..last).fold(text + "general\n", |text, at| format!("{text} x{at}")) + "\nend\n"
    }

    /// The best objective of the points that begin with these integers.
    fn optimum(&self, integers: &mut Vec<f64>) -> Option<f64> {
        let last = self.costs.len() - 1;
        if integers.len() < last {
            let below = |value| {
                integers.push(f64::from(value));
                (self.optimum(integers), integers.pop()).0
            };
            return self.values.clone().filter_map(below).reduce(f64::max);
        }
        let dot = |numbers: &[f64]| numbers.iter().zip(&*integers).map(|(a, b)| a * b).sum::<f64>();
        let (mut low, mut high) = (0.0, self.spare);
        for (row, lower, upper, _) in &self.rows {
            let ends = [lower - dot(row), upper - dot(row)];
            if row[last] == 0.0 && (ends[0] > 0.0 || ends[1] < 0.0) {
                return None;
            } else if row[last] != 0.0 {
                let [one, other] = ends.map(|end| end / row[last]);
                (low, high) = (one.min(other).max(low), one.max(other).min(high));
            }
        }
        (low <= high)
            .then(|| dot(&self.costs) + (self.costs[last] * low).max(self.costs[last] * high))
    }
}

#[test]
fn every_rule_finds_what_enumeration_does() {
    let (domain, rules) = (Milp::default().over(Method::Tree), Milp::default().rules());
    let mut infeasible = 0;
    for kind in [Kind::Binary, Kind::Mixed, Kind::Degenerate, Kind::BadlyScaled, Kind::Equations] {
        let mut branched = 0;
        for seed in 0..40 {
            let small = Small::random(kind, &mut seeded(seed));
            let rule = rules
                .get(seed as usize % (rules.len() + 1))
                .map_or(Ruled::subsolver(0), Ruled::new);
            let report = Solver::new(&domain).brancher(&rule).on(&program(&small.text())).unwrap();
            branched += u32::from(report.method == Some("tree") && report.nodes > 1);
            match small.optimum(&mut Vec::new()) {
                Some(optimum) => assert_optimum(&report, optimum),
                None => assert_eq!(
                    (report.answer.clone(), report.solution),
                    (Answer::Infeasible, None),
                    "{kind:?} {seed}"
                ),
            }
            infeasible += u32::from(report.answer == Answer::Infeasible);
        }
        assert!(branched >= 5, "{kind:?}: only {branched} needed a tree");
    }
    assert!(infeasible >= 5, "{infeasible}");
}

#[test]
fn a_millionth_of_a_large_coefficient_opens_nothing() {
    // Opening a site costs 100, and its relaxation opens only a ten-millionth of it.
    let text = "minimize 100 y + 100 z + x + 2 w \n subject to \n x + w >= 1 \n x - 1e7 y <= 0 \n w - 1e7 z <= 0
        binary y z \n end";
    assert_optimum(&solved_by(Method::Tree, &program(text)), 101.0);
    for exponent in 6..15 {
        let text = format!(
            "min 90 y + 70 z + 2 a + 3 b + 4 c + 9 d\nst\n a + c >= 3\n b + d >= 11
            a + b - 1e{exponent} y <= 0\n c + d - 1e{exponent} z <= 0\nbinary y z\nend"
        );
        for method in [Method::Tree, Method::Highs] {
            assert_optimum(&solved_by(method, &program(&text)), 129.0);
        }
    }
}

#[test]
fn large_integers_are_exact() {
    let costs = "40000010 a + 60000000 b + 40000005 c + 37000000 d + 59000000 e";
    let weights = "4000001 a + 6000000 b + 4000000 c + 2700001 d + 3900007 e";
    let solve = |sense, relation| {
        let text = format!(
            "{sense} {costs}\nst\n{weights} {relation} 10000000\n3 a + 2 b + 2 c + 3 d + 4 e >= 3\nbin a b c d e"
        );
        solved_by(Method::Tree, &program(&text)).objective.unwrap() as u64
    };
    // With a and b, the cost is 5 more than with b and c, and the weight is 1 too much.
    assert_eq!((solve("min", ">="), solve("max", "<=")), (100_000_005, 119_000_000));
}

#[test]
fn programs_with_no_optimum_are_told_apart() {
    let cases = [
        ("maximize x + y \n st \n x - y <= 1 \n general x y \n end", Answer::Unbounded),
        ("maximize x \n st \n x - y <= 1 \n end", Answer::Unbounded),
        ("maximize x \n st \n 2 y + 2 z = 3 \n general y z \n end", Answer::Infeasible),
        ("minimize x \n st \n x >= 0.2 \n x <= 0.8 \n general x \n end", Answer::Infeasible),
        ("minimize x \n st \n bounds \n 2 <= x <= 1 \n end", Answer::Infeasible),
        ("minimize \n st \n 0 >= 1 \n end", Answer::Infeasible),
        ("minimize 3 \n st \n end", Answer::Optimal),
    ];
    for (text, answer) in cases {
        assert_eq!(
            Solver::new(&Milp::default()).on(&program(text)).unwrap().answer,
            answer,
            "{text}"
        );
    }
}

#[test]
fn a_fault_of_presolve_shows_in_no_program_of_any_size() {
    // With forcing rows on, HiGHS 1.16.0 loses the best values of these columns.
    let (costs, rows) =
        ("b + 3 c + d + 10 e + 5 g", "2 e - a <= 0\n a - g <= 10\n 2 c + f = 12\n a + 2 b + d = 4");
    let bounds = "b <= 1\n c <= 1\n d <= 2\n 1 <= e <= 4\n -inf <= f <= 17\n -10 <= g <= -8\n -inf <= h <= 10";
    for padding in [0, 300] {
        let others: Vec<_> =
            (0..padding).map(|at| format!(" y{at} + y{} >= 1\n", at + 1)).collect();
        let text = format!(
            "min {costs}\nst\n {rows}\n a - 2 c - 2 f + h >= -10\n{}bounds\n {bounds}\ngeneral b c\nend",
            others.concat()
        );
        for method in [Method::Tree, Method::Highs] {
            assert_optimum(&solved_by(method, &program(&text)), -26.0);
        }
    }
}
