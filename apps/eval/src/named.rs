//! Policies by the names that users give them.

use mcfs_core::{Error, OnlineSearch, toml};

use crate::any_domain::AnyDomain;
use crate::models;
use crate::policy::{Kind, Policy};

impl Policy {
    /// A built-in policy of `domain`, or else a model. Without a `depth`, a model follows its own
    /// cut-off, the subsolver's name means the baseline, and any other rule goes all the way down. A rule's
    /// settings follow its name, as in `widest:slack=2,decay=0.9`.
    ///
    /// # Errors
    /// If the name is neither, or the model doesn't fit `domain`.
    pub fn named(domain: &dyn AnyDomain, name: &str, depth: Option<u32>) -> Result<Self, Error> {
        let built_in = domain.policies();
        if built_in.iter().any(|known| known == rule_of(name)) {
            Self::built_in(domain, name, depth)
        } else if models::exists(name) {
            Ok(Self::of_model(&models::load_for(domain, name)?, depth))
        } else {
            let valid = built_in.iter().map(String::as_str).chain(models::shipped());
            Err(Error::unknown("policy", name, valid.chain(["or the path of a model"])))
        }
    }

    /// As [`named`](Self::named), but never a model.
    ///
    /// # Errors
    /// If `domain` has no policy of that name.
    pub fn built_in(domain: &dyn AnyDomain, name: &str, depth: Option<u32>) -> Result<Self, Error> {
        let (names, rule) = (domain.policies(), rule_of(name));
        let Some(place) = names.iter().position(|known| known == rule) else {
            return Err(Error::unknown("policy", name, names.iter().map(String::as_str)));
        };
        // The last two are `uniform` and `search`, so a domain's own rule of such a name keeps its meaning.
        if (1..names.len() - 2).contains(&place) {
            let pairs = name.split_once(':').into_iter().flat_map(|(_, pairs)| pairs.split(','));
            let settings = pairs.map(key_value).collect::<Result<_, _>>()?;
            return Ok(Self::new(Kind::Rule(rule.to_owned(), settings), depth));
        }
        match name {
            _ if name != rule => {
                Err(Error::Invalid(format!("policy `{rule}`: it has no settings")))
            }
            _ if place == 0 => Ok(Self::new(Kind::Subsolver, depth)),
            Self::UNIFORM => Ok(Self::new(Kind::Uniform, depth)),
            _ if depth.is_some() => Err(Error::Invalid(
                "the policy `search` takes no depth: it goes as deep as pays".into(),
            )),
            _ => Ok(Self::baseline().searching(OnlineSearch::new(OnlineSearch::SHARE)?)),
        }
    }
}

fn rule_of(name: &str) -> &str {
    name.split_once(':').map_or(name, |(rule, _)| rule)
}

/// Reads `KEY=VALUE`. The value is what TOML makes of it, or else a string.
///
/// # Errors
/// [`Error::Invalid`] if there is no `=`.
pub fn key_value(text: &str) -> Result<(String, toml::Value), Error> {
    let (key, value) = text
        .split_once('=')
        .ok_or_else(|| Error::Invalid(format!("expected KEY=VALUE, not `{text}`")))?;
    Ok((key.to_owned(), value.parse().unwrap_or_else(|_| value.into())))
}
