//! What jobs have counted, as the unfinished part of one expression.
//!
//! A path of even length names a product of parts, and one of odd length a part, which is the sum of
//! its sides. A term whose operands have all come in is folded into its parent, so only the terms above
//! open jobs are ever kept.

use std::collections::BTreeMap;

use mcfs_core::Step;
use mcfs_core::solve::Finding;
use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(into = "StoredTerms", try_from = "StoredTerms")]
pub(crate) struct Terms {
    open: BTreeMap<Vec<Step>, Term>,
    /// With weights of zero or below, the count doesn't tell.
    pub has_model: bool,
}

#[derive(Clone)]
struct Term {
    /// Of the operands so far.
    value: BigInt,
    arrived: u32,
    /// How many others there are, once the job that made the term is in. Jobs end in any order.
    operands: Option<u32>,
}

impl Terms {
    /// The term at `path` has this `value` so far, and waits for so many more `operands`.
    pub(super) fn declare(&mut self, path: &[Step], value: BigInt, operands: u32) {
        self.add(path.to_vec(), Term { value, arrived: 0, operands: Some(operands) });
    }

    /// The count, once every job is in.
    pub fn total(&self) -> Option<BigInt> {
        let root = self.open.get(&Vec::new()).filter(|root| root.operands == Some(root.arrived));
        root.filter(|_| self.open.len() == 1).map(|root| root.value.clone())
    }

    fn add(&mut self, mut path: Vec<Step>, mut term: Term) {
        loop {
            if let Some(known) = self.open.remove(&path) {
                let is_product = path.len().is_multiple_of(2);
                term.value =
                    if is_product { term.value * known.value } else { term.value + known.value };
                term.arrived = term.arrived.saturating_add(known.arrived);
                term.operands = term.operands.or(known.operands);
            }
            if term.operands != Some(term.arrived) || path.pop().is_none() {
                self.open.insert(path, term);
                return;
            }
            (term.arrived, term.operands) = (1, None);
        }
    }
}

impl Finding for Terms {
    fn merge(&mut self, other: Self) {
        self.has_model |= other.has_model;
        other.open.into_iter().for_each(|(path, term)| self.add(path, term));
    }
}

/// Each term is its path, its value in hexadecimal, and its two numbers of operands.
#[derive(Serialize, Deserialize)]
struct StoredTerms {
    terms: Vec<(Vec<Step>, String, u32, Option<u32>)>,
    has_model: bool,
}

impl From<Terms> for StoredTerms {
    fn from(Terms { open, has_model }: Terms) -> Self {
        let store = |(path, term): (_, Term)| {
            (path, term.value.to_str_radix(16), term.arrived, term.operands)
        };
        Self { terms: open.into_iter().map(store).collect(), has_model }
    }
}

impl TryFrom<StoredTerms> for Terms {
    type Error = &'static str;

    fn try_from(StoredTerms { terms, has_model }: StoredTerms) -> Result<Self, Self::Error> {
        let read = |(path, digits, arrived, operands): (_, String, _, _)| {
            let value =
                BigInt::parse_bytes(digits.as_bytes(), 16).ok_or("a count that is no number")?;
            Ok((path, Term { value, arrived, operands }))
        };
        Ok(Self {
            open: terms.into_iter().map(read).collect::<Result<_, Self::Error>>()?,
            has_model,
        })
    }
}

#[test]
fn the_total_is_the_same_in_any_order() {
    use mcfs_core::rand::seq::SliceRandom;
    // 2 * (1 + 3 + 4) * (0 + 5)
    let mut pieces = [
        (&[][..], 2, 2),
        (&[0], 1, 2),
        (&[0, 0], 3, 0),
        (&[0, 1], 4, 0),
        (&[1], 0, 1),
        (&[1, 0], 5, 0),
    ];
    for seed in 0..50 {
        pieces.shuffle(&mut mcfs_core::seeded(seed));
        let mut all = Terms::default();
        for (path, value, operands) in pieces {
            assert_eq!(all.total(), None);
            let (mut piece, path) =
                (Terms::default(), path.iter().map(|&child| Step::new(0, child)));
            piece.declare(&path.collect::<Vec<_>>(), value.into(), operands);
            all.merge(piece);
        }
        assert_eq!(all.total(), Some(80.into()));
    }
}
