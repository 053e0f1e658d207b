//! The variables that a user wants the top of the tree to branch on.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use mcfs_core::Error;
use serde::{Deserialize, Serialize};

use super::state::State;

/// A set of variables, written with their DIMACS numbers as in `1-171,200`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct SplitVariables {
    /// Ascending and apart, and at least one.
    ranges: Vec<RangeInclusive<u32>>,
}

impl SplitVariables {
    /// The DIMACS number of the last of them.
    pub fn highest(&self) -> u32 {
        self.ranges.last().map_or(0, |range| *range.end())
    }

    /// Of a `variable` that is numbered from 0.
    pub(crate) fn contains(&self, variable: u32) -> bool {
        let place = self.ranges.partition_point(|range| *range.end() <= variable);
        self.ranges.get(place).is_some_and(|range| *range.start() <= variable + 1)
    }

    /// Those that are free in `state`, in ascending order.
    pub(crate) fn free_in(&self, state: &State) -> Vec<u32> {
        let mut free = state.variables();
        free.retain(|&variable| self.contains(variable));
        free
    }

    /// About the microseconds that [`choice`](Self::choice) takes. A second look reads the whole formula.
    pub(crate) fn choice_work(&self, state: &State) -> f64 {
        const A_VARIABLE: f64 = 0.5;
        let looks_again = state.is_open() && !self.contains(state.choice());
        if looks_again { A_VARIABLE * state.free() as f64 } else { 0.0 }
    }

    /// The one that look-ahead likes best at an open `state`, if any is free.
    pub(crate) fn choice(&self, state: &State) -> Option<u32> {
        let own = Some(state.choice()).filter(|&choice| self.contains(choice));
        own.or_else(|| state.best_of(&self.free_in(state)))
    }
}

impl FromStr for SplitVariables {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let range = |part: &str| {
            let (first, last) = part.split_once('-').unwrap_or((part, part));
            let [first, last] = [first, last].map(|number| number.trim().parse::<u32>().ok());
            let range = first.zip(last).map(|(first, last)| first..=last);
            range.filter(|range| *range.start() > 0 && !range.is_empty()).ok_or_else(|| {
                Error::Invalid(format!("`{part}` is neither a variable nor a range such as 1-171"))
            })
        };
        let mut ranges = text.split(',').map(range).collect::<Result<Vec<_>, _>>()?;
        ranges.sort_by_key(|range| *range.start());
        ranges.dedup_by(|next, kept| {
            let touches = *next.start() - 1 <= *kept.end();
            if touches {
                *kept = *kept.start()..=*kept.end().max(next.end());
            }
            touches
        });
        Ok(Self { ranges })
    }
}

impl fmt::Display for SplitVariables {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = |range: &RangeInclusive<u32>| match range.clone().into_inner() {
            (first, last) if first == last => first.to_string(),
            (first, last) => format!("{first}-{last}"),
        };
        out.write_str(&self.ranges.iter().map(text).collect::<Vec<_>>().join(","))
    }
}

impl From<SplitVariables> for String {
    fn from(variables: SplitVariables) -> Self {
        variables.to_string()
    }
}

impl TryFrom<String> for SplitVariables {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

#[test]
fn ranges_are_joined_and_anything_else_is_refused() {
    let named: SplitVariables = "9,2-4,3-5,6,12-12".parse().unwrap();
    assert_eq!(named.to_string(), "2-6,9,12");
    assert_eq!(
        (0..14).filter(|&own| named.contains(own)).collect::<Vec<_>>(),
        [1, 2, 3, 4, 5, 8, 11]
    );
    for text in ["", "0", "5-3", "1,", "-4", "1-2-3", "x", "4294967296"] {
        assert!(text.parse::<SplitVariables>().is_err(), "{text}");
    }
}
