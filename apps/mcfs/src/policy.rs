//! A branching policy, free of any domain's types.

use std::sync::{Arc, Once};

use mcfs_core::{Brancher, Decision, Domain, Error, Evaluator, Learned, Reach, Ruled, Uniform};

use crate::models::{self, Device};
use crate::task::fits_network;
use crate::{Task, output};

const UNIFORM: &str = "uniform";

/// What decides the top of a tree.
#[derive(Clone)]
pub enum Policy {
    /// The built-in subsolver's own choices for this many levels.
    Subsolver(u32),
    /// Random choices for this many levels.
    Uniform(u32),
    /// The domain's rule of this name for this many levels.
    Rule(String, u32),
    /// A network's choices.
    Learned(Arc<dyn Evaluator>, Reach),
}

impl Policy {
    /// The subsolver alone.
    pub fn baseline() -> Self {
        Self::Subsolver(0)
    }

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
            Self::of_model(task, name, depth, Device::Cpu)
        } else {
            let valid = built_in.iter().map(String::as_str).chain(models::shipped());
            Err(Error::unknown("policy", name, valid.chain(["or the path of a model"])))
        }
    }

    pub(crate) fn built_in(task: &dyn Task, name: &str, depth: Option<u32>) -> Result<Self, Error> {
        let names = task.policies();
        match names.iter().position(|known| known == name) {
            None => Err(Error::unknown("policy", name, names.iter().map(String::as_str))),
            Some(0) => Ok(Self::Subsolver(depth.unwrap_or(0))),
            Some(_) if name == UNIFORM => Ok(Self::Uniform(depth.unwrap_or(u32::MAX))),
            Some(_) => Ok(Self::Rule(name.to_owned(), depth.unwrap_or(u32::MAX))),
        }
    }

    pub(crate) fn of_model(
        task: &dyn Task,
        name: &str,
        depth: Option<u32>,
        device: Device,
    ) -> Result<Self, Error> {
        let model = models::load_for(task, name)?;
        let reach = depth.map_or(Reach::CutOff(model.cut_off()), Reach::Depth);
        Ok(Self::Learned(models::evaluator(model, device)?, reach))
    }

    /// The names of the built-in policies of `domain`, its subsolver's first.
    pub(crate) fn names<D: Domain>(domain: &D) -> Vec<String> {
        let own = domain.subsolver().map_or("first", |subsolver| subsolver.name());
        let rules = domain.rules().into_iter().map(|rule| rule.name);
        [own]
            .into_iter()
            .chain(rules.map(|name| -> &str { name }))
            .chain([UNIFORM])
            .map(str::to_owned)
            .collect()
    }

    /// The policy at work on `domain`.
    ///
    /// # Errors
    /// If it names a rule that the domain lacks.
    pub fn brancher<D: Domain>(&self, domain: &D) -> Result<Box<dyn Brancher<D> + '_>, Error> {
        Ok(match self {
            Self::Subsolver(depth) => Box::new(Ruled::subsolver(*depth)),
            Self::Uniform(depth) => Box::new(Uniform::new(0).to_depth(*depth)),
            Self::Learned(evaluator, reach) => {
                Box::new(WithWarning(Learned::new(&**evaluator, *reach)))
            }
            Self::Rule(name, depth) => {
                let rules = domain.rules();
                let rule = rules.iter().find(|rule| rule.name == name).ok_or_else(|| {
                    Error::unknown("policy", name, rules.iter().map(|rule| rule.name))
                })?;
                Box::new(Ruled::new(rule).to_depth(*depth))
            }
        })
    }
}

/// A learned policy that says, once, when an instance is too large for it.
struct WithWarning<'a>(Learned<'a>);

impl<D: Domain> Brancher<D> for WithWarning<'_> {
    fn decide(&self, domain: &D, state: &D::State, depth: u32) -> Result<Option<Decision>, Error> {
        static WARNED: Once = Once::new();
        let decision = self.0.decide(domain, state, depth)?;
        if depth == 0 && decision.is_none() && !fits_network(domain, state) {
            WARNED.call_once(|| {
                output::warn("the instance is too large for the network: the subsolver takes it");
            });
        }
        Ok(decision)
    }
}
