//! Policies by the names that users give them.

use mcfs_core::{Error, OnlineSearch};

use crate::models;
use crate::policy::{Kind, Policy};
use crate::task::Task;

impl Policy {
    /// A built-in policy of `task`, or else a model. Without a `depth`, a model follows its own
    /// cut-off, the subsolver's name means the baseline, and any other rule goes all the way down.
    ///
    /// # Errors
    /// If the name is neither, or the model doesn't fit `task`.
    pub fn named(task: &dyn Task, name: &str, depth: Option<u32>) -> Result<Self, Error> {
        let built_in = task.policies();
        if built_in.iter().any(|known| known == name) {
            Self::built_in(task, name, depth)
        } else if models::exists(name) {
            Ok(Self::of_model(&models::load_for(task, name)?, depth))
        } else {
            let valid = built_in.iter().map(String::as_str).chain(models::shipped());
            Err(Error::unknown("policy", name, valid.chain(["or the path of a model"])))
        }
    }

    /// As [`named`](Self::named), but never a model.
    ///
    /// # Errors
    /// If `task` has no policy of that name.
    pub fn built_in(task: &dyn Task, name: &str, depth: Option<u32>) -> Result<Self, Error> {
        let names = task.policies();
        Ok(Self::new(match names.iter().position(|known| known == name) {
            None => return Err(Error::unknown("policy", name, names.iter().map(String::as_str))),
            Some(0) => Kind::Subsolver(depth.unwrap_or(0)),
            Some(place) if place + 1 == names.len() && depth.is_some() => {
                return Err(Error::Invalid(
                    "the policy `search` takes no depth: it goes as deep as pays".into(),
                ));
            }
            // It comes last, so a domain's own rule of this name keeps its meaning.
            Some(place) if place + 1 == names.len() => {
                return Ok(Self::baseline().searching(OnlineSearch::new(OnlineSearch::SHARE)?));
            }
            Some(_) if name == Self::UNIFORM => Kind::Uniform(depth.unwrap_or(u32::MAX)),
            Some(_) => Kind::Rule(name.to_owned(), depth.unwrap_or(u32::MAX)),
        }))
    }
}
