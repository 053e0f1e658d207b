//! Policies by the names that users give them.

use mcfs_core::{Error, Learner, OnlineSearch, toml};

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

    /// The [expert](Learner::expert) of `learner`, or else the subsolver.
    ///
    /// # Errors
    /// If `domain` has no policy of that name.
    pub fn expert_of(domain: &dyn AnyDomain, learner: &dyn Learner) -> Result<Self, Error> {
        learner.expert().map_or(Ok(Self::baseline()), |name| Self::built_in(domain, name, None))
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
        let pairs = name.split_once(':').into_iter().flat_map(|(_, pairs)| pairs.split(','));
        let settings: toml::Table = pairs.map(key_value).collect::<Result<_, _>>()?;
        // A domain's own rule keeps its meaning, whatever its name.
        if place > 0 && domain.rules().contains(&rule) {
            return Ok(Self::new(Kind::Rule(rule.to_owned(), settings), depth));
        }
        if place > 0 && rule == Self::STRONG {
            let invalid = |error: toml::de::Error| {
                Error::Invalid(format!("policy `{rule}`: {}", error.message()))
            };
            return Ok(Self::new(Kind::Strong(settings.try_into().map_err(invalid)?), depth));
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

/// A policy as a comparison spells it: `P@N+search`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PolicyName<'a> {
    /// A built-in policy or a model.
    pub name: &'a str,
    /// The number of its decisions on every path.
    pub depth: Option<u32>,
    /// Whether forest search stands above it.
    pub is_searched: bool,
}

impl<'a> PolicyName<'a> {
    const WITH_SEARCH: &'static str = "+search";

    /// Takes `text` apart. The name of a file is taken whole.
    pub fn new(text: &'a str) -> Self {
        let bare = text.strip_suffix(Self::WITH_SEARCH).filter(|_| !models::exists(text));
        let (text, is_searched) = (bare.unwrap_or(text), bare.is_some());
        let split = text.rsplit_once('@').filter(|_| !models::exists(text));
        match split.and_then(|(name, depth)| Some((name, depth.parse().ok()?))) {
            Some((name, depth)) => Self { name, depth: Some(depth), is_searched },
            None => Self { name: text, depth: None, is_searched },
        }
    }

    /// The policy, with the usual search if it has one.
    ///
    /// # Errors
    /// As [`Policy::named`].
    pub fn policy(self, domain: &dyn AnyDomain) -> Result<Policy, Error> {
        let policy = Policy::named(domain, self.name, self.depth)?;
        Ok(if self.is_searched {
            policy.searching(OnlineSearch::new(OnlineSearch::SHARE)?)
        } else {
            policy
        })
    }
}

impl std::fmt::Display for PolicyName<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let depth = self.depth.map(|depth| format!("@{depth}")).unwrap_or_default();
        write!(f, "{}{depth}{}", self.name, if self.is_searched { Self::WITH_SEARCH } else { "" })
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
