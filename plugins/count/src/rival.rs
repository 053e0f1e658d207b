//! Another counter, which reads and answers as the Model Counting Competition asks.

use std::time::Duration;

use bigdecimal::{BigDecimal, Zero};
use mcfs_cnf::{Formula, Rational, Weights};
use mcfs_core::solve::Claim;
use mcfs_core::{Error, Limit};
use mcfs_io::OutsideSolver;

use crate::decimal;

/// sharpSAT leaves a file where it runs, which for a known counter is a temporary folder.
const KNOWN: [(&str, &[&str]); 1] = [("sharpSAT", &["{}"])];

/// A count as another counter is asked for it.
pub(crate) struct Question<'a> {
    pub formula: &'a Formula,
    pub projection: Option<&'a [u32]>,
    pub weights: Option<&'a Weights>,
    /// Few counters know it, so we apply it to their answer.
    pub multiplier: Option<&'a Rational>,
    pub is_weighted: bool,
}

impl Question<'_> {
    /// What the counter of `command` claims, and the time of its process.
    pub fn put_to(&self, command: &str, limit: &Limit) -> Result<(Claim, Duration), Error> {
        let counter = OutsideSolver::new(command, &KNOWN)?;
        let finished = counter.run(&self.text(), "cnf", |_| limit.check())?;
        let count = count_in(&finished.output)
            .ok_or_else(|| counter.puzzled(&finished, "no exact count"))?;
        let factor = self.multiplier.and_then(|own| self.number(own));
        Ok((self.claim(&factor.map_or(count.clone(), |factor| count * factor)), finished.time))
    }

    /// The claim of our own `count`.
    pub fn own_claim(&self, count: &str) -> Option<Claim> {
        Some(self.claim(&self.number(&count.parse().ok()?)?))
    }

    fn number(&self, number: &Rational) -> Option<BigDecimal> {
        if self.is_weighted {
            Some(decimal::rounded(number))
        } else {
            number.to_string().parse().ok()
        }
    }

    fn claim(&self, count: &BigDecimal) -> Claim {
        Claim::Count(if count.is_zero() {
            "0".to_owned()
        } else if !self.is_weighted && count.is_integer() {
            count.with_scale(0).to_plain_string()
        } else {
            count.with_prec(15).to_scientific_notation()
        })
    }

    fn text(&self) -> String {
        let projected = if self.projection.is_some() { "p" } else { "" };
        let weighted = if self.weights.is_some() { "w" } else { "" };
        let mut lines = vec![
            format!("c t {projected}{weighted}mc"),
            self.formula.to_string().trim_end().to_owned(),
        ];
        if let Some(shown) = self.projection {
            let shown: Vec<_> = shown.iter().map(|variable| (variable + 1).to_string()).collect();
            lines.push(format!("c p show {} 0", shown.join(" ")));
        }
        if let Some(weights) = self.weights {
            let all = || (0..self.formula.variables()).collect();
            for variable in self.projection.map_or_else(all, <[u32]>::to_vec) {
                for (sign, weight) in ["", "-"].into_iter().zip(weights.of(variable)) {
                    let weight = decimal::rounded(weight).to_plain_string();
                    lines.push(format!("c p weight {sign}{} {weight} 0", variable + 1));
                }
            }
        }
        lines.join("\n") + "\n"
    }
}

/// The count on the competition's line, on an `s mc` line, or below sharpSAT's heading.
fn count_in(output: &str) -> Option<BigDecimal> {
    let number = |word: &str| match word.split_once('/') {
        Some(_) => Some(decimal::rounded(&word.parse().ok()?)),
        None => word.parse().ok(),
    };
    let lines = || output.lines().map(str::trim);
    let starts = ["c s exact ", "s mc ", "s pmc ", "s wmc "];
    let exact = lines().filter(|line| starts.iter().any(|start| line.starts_with(start)));
    let below_heading = lines().skip_while(|line| !line.starts_with("# solutions")).nth(1);
    let refuted = lines().any(|line| line == "s UNSATISFIABLE").then_some("0");
    exact.chain(below_heading).chain(refuted).find_map(|line| number(line.rsplit(' ').next()?))
}

#[test]
fn a_count_is_read_as_each_counter_prints_it() {
    for (output, count) in [
        ("s SATISFIABLE\nc s log10-estimate 1.08\nc s exact arb int 12\n", "12"),
        ("c s exact arb frac 5/4\nc s exact arb float 1.25", "1.25"),
        ("c s exact double prec-sci 2.5e-400", "2.5e-400"),
        ("s mc 7", "7"),
        ("# solutions \n340\n# END", "340"),
        ("s UNSATISFIABLE", "0"),
    ] {
        assert_eq!(count_in(output), count.parse().ok(), "{output}");
    }
    assert_eq!(count_in("s SATISFIABLE\nc s approx arb int 12"), None);
}
