//! The `--subsolver` options, which stand for keys of a config's `[subsolver]` table.

use std::ffi::OsString;

use crate::options;

#[derive(clap::Args)]
pub struct SubsolverOptions {
    /// The solver below the policy, in a domain that has several
    #[arg(id = "subsolver", long = "subsolver", value_name = "S")]
    command: Option<String>,

    /// A regular expression whose first group is the cost in the subsolver's output
    #[arg(long = "subsolver-pattern", value_name = "REGEX", requires = "subsolver")]
    pattern: Option<String>,

    /// The time limit of one call of an outside subsolver [default: 3600]
    #[arg(long = "subsolver-timeout", value_name = "SECONDS", requires = "subsolver")]
    #[arg(allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| options::seconds(text).map(|t| t.as_secs_f64()))]
    time_limit: Option<f64>,
}

impl SubsolverOptions {
    pub fn table(&self) -> toml::Table {
        let keys = [
            ("command", self.command.as_deref().map(Into::into)),
            ("pattern", self.pattern.as_deref().map(Into::into)),
            ("time_limit", self.time_limit.map(Into::into)),
        ];
        keys.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
    }

    /// These options, for another process.
    pub fn arguments(&self) -> Vec<OsString> {
        let options = [
            ("--subsolver", self.command.clone()),
            ("--subsolver-pattern", self.pattern.clone()),
            ("--subsolver-timeout", self.time_limit.map(|seconds| seconds.to_string())),
        ];
        options
            .into_iter()
            .filter_map(|(name, value)| Some(format!("{name}={}", value?).into()))
            .collect()
    }
}
