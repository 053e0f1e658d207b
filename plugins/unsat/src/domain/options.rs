//! The keys of the SAT domain's `[subsolver]` table.

use std::time::Duration;

use mcfs_core::{Error, Work, input, toml};
use serde::Deserialize;

use crate::engines::{External, Method, SplitVariables};

const DEFAULT_TIME_LIMIT: f64 = 3600.0;
/// Longer times, in seconds, are cut to this, which a clock can still add.
const FOR_EVER: f64 = 1e9;

/// When a solve tunes its settings on the formula's own subproblems.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(crate) enum Learning {
    #[default]
    WherePays,
    Never,
    /// For this much, before the search.
    For(Work),
}

impl TryFrom<toml::Value> for Learning {
    type Error = Error;

    fn try_from(value: toml::Value) -> Result<Self, Error> {
        let time =
            input::duration(&value.as_str().map_or_else(|| value.to_string(), str::to_owned))?;
        Ok(if time.is_zero() { Self::Never } else { Self::For(time.into()) })
    }
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Options {
    pub command: Option<String>,
    pattern: Option<String>,
    time_limit: Option<f64>,
    pub literal_cost: f64,
    pub split_on: Option<SplitVariables>,
    pub relaxed: bool,
    pub only_cubes: bool,
    pub binary: bool,
    pub learn: Learning,
}

impl Options {
    pub fn read(table: &toml::Table) -> Result<Self, Error> {
        let options: Self = table.clone().try_into().map_err(|error: toml::de::Error| {
            Error::Invalid(format!(
                "the options of `unsat`: {}",
                error.to_string().trim().replace('\n', " ")
            ))
        })?;
        let looks_ahead = options.command.is_none() || options.method() == Some(Method::Lookahead);
        let most = if looks_ahead { 1.0 } else { 0.0 };
        if !(0.0..=most).contains(&options.literal_cost) {
            let rule = "subsolver.literal_cost is from 0 to 1, and for the built-in solver alone";
            return Err(Error::Invalid(rule.into()));
        }
        Ok(options)
    }

    fn outside_command(&self) -> Option<&str> {
        self.command.as_deref().filter(|&command| Method::named(command).is_none())
    }

    pub fn method(&self) -> Option<Method> {
        // `split_on` with no `command` implies cubes.
        self.command.as_deref().map_or(self.split_on.as_ref().map(|_| Method::Cubes), Method::named)
    }

    pub fn external(&self) -> Result<Option<External>, Error> {
        let Some(command) = self.outside_command() else { return Ok(None) };
        let seconds = self.time_limit.unwrap_or(DEFAULT_TIME_LIMIT);
        if seconds.is_nan() || seconds < 0.0 {
            return Err(Error::Invalid(
                "the subsolver's time limit must be above zero, or 0 for none".into(),
            ));
        }
        let time_limit =
            Duration::from_secs_f64(if seconds == 0.0 { FOR_EVER } else { seconds.min(FOR_EVER) });
        External::new(command, self.pattern.as_deref(), time_limit).map(Some)
    }

    pub fn warnings(&self) -> Vec<String> {
        let given =
            [("pattern", self.pattern.is_some()), ("time_limit", self.time_limit.is_some())];
        let idle =
            given.into_iter().filter(|&(_, given)| given && self.outside_command().is_none());
        idle.map(|(key, _)| format!("subsolver.{key} has no effect without an outside subsolver"))
            .collect()
    }
}
