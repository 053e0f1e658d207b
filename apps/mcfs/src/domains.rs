//! The one place that lists the domains.

use std::sync::Arc;

use mcfs_core::{Domain, Error, Family};
use mcfs_count::Count;
use mcfs_knapsack::Knapsack;
use mcfs_unsat::Unsat;

use crate::task::Erased;
use crate::{SubsolverSettings, Task};

/// The domains that `--domain` can name. The first is the default.
#[derive(Clone, Default)]
pub struct Domains {
    entries: Vec<Entry>,
}

#[derive(Clone)]
struct Entry {
    task: Arc<dyn Task>,
    over_outside_solver: Option<Opener>,
}

type Opener = fn(&SubsolverSettings) -> Result<Arc<dyn Task>, Error>;

impl Domains {
    /// `unsat`, `count` and `knapsack`.
    pub fn builtin() -> Self {
        let unsat = Entry {
            task: Arc::new(Erased::new(Unsat::default())),
            over_outside_solver: Some(|settings| {
                Ok(Arc::new(Erased::new(settings.unsat()?).over(settings.outside_command())))
            }),
        };
        Self { entries: vec![unsat] }.with(Count::default()).with(Knapsack)
    }

    /// Adds `domain`, in place of an earlier one of the same name.
    #[must_use]
    pub fn with<D: Domain>(mut self, domain: D) -> Self {
        let new = Entry { task: Arc::new(Erased::new(domain)), over_outside_solver: None };
        match self.entries.iter_mut().find(|old| old.task.name() == new.task.name()) {
            Some(old) => *old = new,
            None => self.entries.push(new),
        }
        self
    }

    /// The domain called `name`, or the default one, over the given subsolver.
    #[doc(hidden)]
    pub fn open(
        &self,
        name: Option<&str>,
        subsolver: &SubsolverSettings,
    ) -> Result<Arc<dyn Task>, Error> {
        let is_named = |entry: &&Entry| name.is_none_or(|name| entry.task.name() == name);
        let entry = self.entries.iter().find(is_named).ok_or_else(|| {
            Error::unknown("domain", name.unwrap_or_default(), self.tasks().map(Task::name))
        })?;
        match entry.over_outside_solver {
            Some(open) => open(subsolver),
            None if subsolver.literal_cost.is_some() => Err(Error::Invalid(format!(
                "the domain `{}` has no subsolver.literal_cost",
                entry.task.name()
            ))),
            None if subsolver.command.as_ref().is_none_or(|own| own == entry.task.baseline()) => {
                Ok(Arc::clone(&entry.task))
            }
            None => Err(Error::Invalid(format!(
                "the domain `{}` can't use an outside subsolver",
                entry.task.name()
            ))),
        }
    }

    /// The first domain that generates `family`.
    #[doc(hidden)]
    pub fn of_family(&self, family: &str) -> Result<&dyn Task, Error> {
        self.family(family).map(|(task, _)| task)
    }

    /// The family called `name`, with its domain.
    pub(crate) fn family(&self, name: &str) -> Result<(&dyn Task, Family), Error> {
        let families = || {
            self.tasks().flat_map(|task| task.families().into_iter().map(move |made| (task, made)))
        };
        families()
            .find(|(_, family)| family.name == name)
            .ok_or_else(|| Error::unknown("family", name, families().map(|(_, made)| made.name)))
    }

    fn tasks(&self) -> impl Iterator<Item = &dyn Task> {
        self.entries.iter().map(|entry| &*entry.task)
    }
}
