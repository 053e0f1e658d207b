//! The options that choose the domain, and those that stand for keys of a config's `[subsolver]` table.

use std::sync::Arc;

use anyhow::Result;
use mcfs_core::Goal;
use mcfs_eval::{AnyDomain, Domains, key_value};

use crate::input::Input;
use crate::{options, stdin};

#[derive(clap::Args)]
pub struct DomainOptions {
    /// The kind of problem [default: the first domain that has such files, else the model's]
    #[arg(long, value_name = "D")]
    pub domain: Option<String>,
    #[command(flatten)]
    subsolver: SubsolverOptions,
    /// An option of the domain's own
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_value)]
    set: Vec<(String, toml::Value)>,
}

impl DomainOptions {
    /// The domain that is named, or else the first that serves `goal` and reads `input`.
    pub fn choose(
        &self,
        domains: &Domains,
        goal: Option<Goal>,
        input: &Input,
        model: Option<&str>,
    ) -> Result<Arc<dyn AnyDomain>> {
        let able = goal.map_or_else(|| domains.clone(), |goal| domains.serving(goal));
        let of_file = || {
            able.of_file(&input.file).or_else(|| domains.of_file(&input.file)).map(str::to_owned)
        };
        let goals_of = |name: &str| domains.named(name).ok().map(|domain| domain.goals());
        let reads_file = |name: &str| domains.named(name).is_ok_and(|own| own.accepts(&input.file));
        let mut name =
            self.domain.clone().or_else(|| match (of_file(), options::domain_of_models(model)) {
                // Of two domains that answer the same question about this file, the model's is meant.
                (Some(first), Some(own))
                    if reads_file(&own) && goals_of(&own) == goals_of(&first) =>
                {
                    Some(own)
                }
                (first, own) => first.or(own),
            });
        if name.is_none() && input.is_stdin() {
            name = stdin::recognize(domains)?.map(str::to_owned);
        }
        let name = name.as_deref().or_else(|| able.iter().next().map(|domain| domain.name()));
        let domain = domains.open(name, &toml::Table::new())?;
        match goal.filter(|goal| !domain.goals().contains(goal)) {
            Some(goal) => anyhow::bail!("the domain `{}` can't {}", domain.name(), goal.verb()),
            None => Ok(domain),
        }
    }

    pub fn table(&self) -> toml::Table {
        self.subsolver.table().into_iter().chain(self.set.iter().cloned()).collect()
    }
}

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
    #[arg(value_parser = |text: &str| mcfs_core::input::duration(text).map(|t| t.as_secs_f64()))]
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
}
