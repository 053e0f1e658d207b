//! A solution in a domain's own words.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Names a way to split a state, such as a variable or an item. A name keeps its meaning in the
/// state's descendants, which lets them share its prior.
pub type Action = u32;

/// One step down a tree: an action, and which of its children is entered. A path of them names a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "(Action, u32)", into = "(Action, u32)")]
pub struct Step {
    /// The action that is taken.
    pub action: Action,
    /// The child's place in [`Domain::children`](crate::Domain::children), from 0.
    pub child: u32,
}

impl Step {
    /// A step with these fields.
    pub const fn new(action: Action, child: u32) -> Self {
        Self { action, child }
    }
}

impl From<(Action, u32)> for Step {
    fn from((action, child): (Action, u32)) -> Self {
        Self { action, child }
    }
}

impl From<Step> for (Action, u32) {
    fn from(step: Step) -> Self {
        (step.action, step.child)
    }
}

/// What an answer shows of a solution. `Display` gives it as one line.
///
/// ```
/// assert_eq!(mcfs_core::Solution::Numbers(vec![3, 14]).to_string(), "3 14");
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Solution {
    /// The way to it from the root, in a domain that has no words of its own.
    Path(Vec<Step>),
    /// Things by the numbers that the instance's file gives them, such as the vertices of a clique.
    Numbers(Vec<i64>),
    /// Truth values of variables that are numbered from 1, each negated where it is false.
    Literals(Vec<i32>),
    /// Variables by their names. Those that are left out are zero.
    Values(Vec<(String, f64)>),
}

impl fmt::Display for Solution {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn words(
            out: &mut fmt::Formatter<'_>,
            words: impl IntoIterator<Item = impl fmt::Display>,
        ) -> fmt::Result {
            for (index, word) in words.into_iter().enumerate() {
                write!(out, "{}{word}", if index == 0 { "" } else { " " })?;
            }
            Ok(())
        }
        match self {
            Self::Path(steps) => {
                words(out, steps.iter().map(|step| format!("{}:{}", step.action, step.child)))
            }
            Self::Numbers(numbers) => words(out, numbers),
            Self::Literals(literals) => words(out, literals.iter().chain(&[0])),
            Self::Values(values) => {
                let pair = |(name, value): &(String, f64)| {
                    format!("{}={}", name.escape_debug(), Number(*value))
                };
                words(out, values.iter().map(pair))
            }
        }
    }
}

/// Prints a value or an objective, with an exponent where its zeros would be hard to count.
///
/// ```
/// use mcfs_core::Number;
/// assert_eq!(format!("{} {} {}", Number(0.1 + 0.2), Number(9e-8), Number(1e9)), "0.3 9e-8 1000000000");
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Number(pub f64);

impl Number {
    /// Its neighbour of 15 digits, if it has one. The last bit is rounding's.
    pub fn tidied(self) -> f64 {
        let Self(number) = self;
        let short: f64 = format!("{number:.14e}").parse().unwrap_or(number);
        let is_neighbour = (number.next_down()..=number.next_up()).contains(&short);
        if is_neighbour && number.fract() != 0.0 { short } else { number }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = self.tidied();
        if number == 0.0 || (1e-5..1e16).contains(&number.abs()) {
            write!(out, "{number}")
        } else {
            write!(out, "{number:e}")
        }
    }
}
