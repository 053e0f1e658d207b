//! The instances that a trained method is trusted on.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::work::Work;

/// A feature may lie this far outside its range, and half of that range's width more.
const MARGIN: f64 = 0.15;

/// What the instances of a training were like.
///
/// ```
/// let mut scope = mcfs_core::Scope::default();
/// scope.include(&[("density", 0.4)]);
/// assert_eq!(scope.outlier(&[("density", 0.5)]), None);
/// assert_eq!(scope.outlier(&[("density", 0.9)]), Some("density"));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scope {
    /// The least and the greatest value of each [feature](crate::solve::Instance::features).
    pub ranges: BTreeMap<String, [f64; 2]>,
    /// The most work that the method took on one of them.
    pub longest: Work,
}

impl Scope {
    /// Widens the ranges to an instance with these `features`.
    pub fn include(&mut self, features: &[(&str, f64)]) {
        for &(name, value) in features.iter().filter(|(_, value)| value.is_finite()) {
            let [low, high] = self.ranges.entry(name.to_owned()).or_insert([value; 2]);
            (*low, *high) = (low.min(value), high.max(value));
        }
    }

    /// The first of an instance's `features` that is far from its range.
    pub fn outlier<'a>(&self, features: &[(&'a str, f64)]) -> Option<&'a str> {
        let is_far = |&&(name, value): &&(&str, f64)| {
            self.ranges.get(name).is_some_and(|&[low, high]| {
                (low - value).max(value - high) > MARGIN + (high - low) / 2.0
            })
        };
        features.iter().find(is_far).map(|&(name, _)| name)
    }
}
