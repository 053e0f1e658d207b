//! The numbers of a subsolver that a tuner may change.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::scope::Scope;
use crate::Error;

/// One tunable number, with its default and its range.
///
/// ```
/// use mcfs_core::{Knob, Settings};
///
/// const GREED: Knob = Knob::logarithmic("greed", 2.0, 0.5, 8.0);
/// assert_eq!(GREED.value(&Settings::default()), 2.0);
/// assert_eq!(GREED.value(&Settings::default().with("greed", 3.0)), 3.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Knob {
    /// Its key in [`Settings`].
    pub name: &'static str,
    /// Its value where the settings have none.
    pub default: f64,
    /// The least value.
    pub low: f64,
    /// The greatest value.
    pub high: f64,
    /// How a tuner moves it.
    pub scale: Scale,
    /// On the scale [`Scale::Choice`], the values that a tuner tries, the default first.
    pub choices: &'static [f64],
    /// What it means, for reports. It may be empty.
    pub help: &'static str,
}

/// How a tuner moves a [`Knob`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// By adding.
    Linear,
    /// By multiplying. The range must be positive.
    Logarithmic,
    /// Not at all: only the domain's own [starts](crate::Tunable::starts) differ in it.
    Fixed,
    /// By picking one of its [choices](Knob::choices), which have no order. They are compared on whole
    /// instances, so the domain needs [methods](crate::solve::OwnSolver::methods).
    Choice,
}

impl Knob {
    /// A number on any scale.
    pub const fn new(name: &'static str, default: f64, low: f64, high: f64, scale: Scale) -> Self {
        Self { name, default, low, high, scale, choices: &[], help: "" }
    }

    /// One of some `values`, of which the first is the default.
    ///
    /// # Panics
    /// If there is none.
    pub const fn choice(name: &'static str, values: &'static [f64]) -> Self {
        let (mut low, mut high, mut index) = (values[0], values[0], 1);
        while index < values.len() {
            (low, high, index) = (low.min(values[index]), high.max(values[index]), index + 1);
        }
        Self { choices: values, ..Self::new(name, values[0], low, high, Scale::Choice) }
    }

    /// The same, with what it means.
    #[must_use]
    pub const fn with_help(self, help: &'static str) -> Self {
        Self { help, ..self }
    }

    /// The same, but [fixed](Scale::Fixed) unless it `is_used`. A model may still set it, but no tuner
    /// changes it.
    #[must_use]
    pub const fn tuned_if(self, is_used: bool) -> Self {
        Self { scale: if is_used { self.scale } else { Scale::Fixed }, ..self }
    }

    /// A number that is moved by adding.
    pub const fn linear(name: &'static str, default: f64, low: f64, high: f64) -> Self {
        Self::new(name, default, low, high, Scale::Linear)
    }

    /// A positive number that is moved by multiplying.
    pub const fn logarithmic(name: &'static str, default: f64, low: f64, high: f64) -> Self {
        Self::new(name, default, low, high, Scale::Logarithmic)
    }

    /// Its value under `settings`.
    pub fn value(&self, settings: &Settings) -> f64 {
        settings.values.get(self.name).copied().unwrap_or(self.default)
    }
}

/// Values for a domain's [`Knob`]s. The default leaves all of them to the domain.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// Asks for the subsolver as it was before it had knobs, which older models were trained over.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub original: bool,
    /// The kind of instance that the values are for, in the domain's words. Other kinds get the
    /// domain's defaults.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shape: Option<String>,
    /// The [method](crate::solve::OwnSolver::methods) that the values are for, or
    /// [`PLAIN`](Self::PLAIN).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub method: Option<String>,
    /// The instances that the method is trusted on. With none, it is taken for all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scope: Option<Scope>,
    /// The value of each knob that has one.
    pub values: BTreeMap<String, f64>,
}

impl Settings {
    /// The method of a solve that is given no settings, and chooses for itself.
    pub const PLAIN: &'static str = "plain";

    /// The defaults of one `method`.
    pub fn of_method(method: &str) -> Self {
        Self { method: Some(method.to_owned()), ..Self::default() }
    }

    /// The [original](Self::original) subsolver.
    pub fn original() -> Self {
        Self { original: true, ..Self::default() }
    }

    /// Sets one knob.
    #[must_use]
    pub fn with(mut self, name: &str, value: f64) -> Self {
        self.values.insert(name.to_owned(), value);
        self
    }

    /// Checks that each value belongs to one of `knobs`, and is in its range.
    ///
    /// # Errors
    /// [`Error::Invalid`], naming the first that doesn't.
    pub fn check(&self, knobs: &[Knob]) -> Result<(), Error> {
        self.values.iter().try_for_each(|(name, &value)| {
            let unknown = || Error::unknown("setting", name, knobs.iter().map(|knob| knob.name));
            let knob = knobs.iter().find(|knob| knob.name == name).ok_or_else(unknown)?;
            crate::check_range(name, value, knob.low..=knob.high)
        })
    }
}
