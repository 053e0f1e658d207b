//! The one place that lists the domains.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use mcfs_core::input::format_ending;
use mcfs_core::{Domain, Error, Family, toml};

use crate::erased::Erased;
use crate::files::files_of;
use crate::task::Task;

const MILP: &str = "milp";
const NO_MILP: &str = "this mcfs was built without integer programming. To have it, run `make install` in a \
    checkout of MCFS, or with cmake and libclang `cargo install --locked --path apps/mcfs --features milp`";

/// The domains that `--domain` can name. The first is the default.
#[derive(Clone, Default)]
pub struct Domains {
    tasks: Vec<Arc<dyn Task>>,
    is_builtin: bool,
}

impl Domains {
    /// `unsat`, `count` and `knapsack`, and with the feature of that name `milp`.
    #[cfg(feature = "builtin")]
    pub fn builtin() -> Self {
        let domains = Self::default()
            .with(mcfs_unsat::Unsat::default())
            .with(mcfs_count::Count::default())
            .with(mcfs_knapsack::Knapsack);
        #[cfg(feature = "milp")]
        let domains = domains.with(mcfs_milp::Milp::default());
        Self { is_builtin: true, ..domains }
    }

    /// The task of one `domain`, with no list.
    pub fn task_of<D: Domain>(domain: D) -> Arc<dyn Task> {
        Arc::new(Erased::new(domain))
    }

    /// Adds `domain`, in place of an earlier one of the same name.
    #[must_use]
    pub fn with<D: Domain>(mut self, domain: D) -> Self {
        let new = Self::task_of(domain);
        match self.tasks.iter_mut().find(|old| old.name() == new.name()) {
            Some(old) => *old = new,
            None => self.tasks.push(new),
        }
        Self { is_builtin: false, ..self }
    }

    /// Whether these are the [built-in](Self::builtin) domains, with none added or replaced.
    pub fn is_builtin(&self) -> bool {
        self.is_builtin
    }

    /// The domain called `name`, over its own subsolver.
    ///
    /// # Errors
    /// [`Error::Invalid`] if there is none.
    pub fn named(&self, name: &str) -> Result<Arc<dyn Task>, Error> {
        self.open(Some(name), &toml::Table::new())
    }

    /// The domain called `name`, or the default one, under the keys of a `[subsolver]` table.
    ///
    /// # Errors
    /// [`Error::Invalid`] if there is no such domain, or it doesn't take those settings.
    pub fn open(
        &self,
        name: Option<&str>,
        subsolver: &toml::Table,
    ) -> Result<Arc<dyn Task>, Error> {
        let task = self.tasks.iter().find(|task| name.is_none_or(|name| task.name() == name));
        let task = task.ok_or_else(|| {
            if self.is_builtin && name == Some(MILP) {
                return Error::Invalid(NO_MILP.into());
            }
            let names = self.tasks.iter().map(|task| task.name());
            Error::unknown("domain", name.unwrap_or_default(), names)
        })?;
        if subsolver.is_empty() { Ok(Arc::clone(task)) } else { task.configured(subsolver) }
    }

    /// The name of the first domain whose instances look like the file at `path`.
    pub fn of_file(&self, path: &Path) -> Option<&'static str> {
        path.is_file().then(|| self.of_inputs(&[path.to_owned()]))?
    }

    /// The name of the first domain that has instances among these files, or in these folders. For the
    /// built-in domains that may be `milp` even without its feature, so that opening it says what is missing.
    pub fn of_inputs(&self, inputs: &[PathBuf]) -> Option<&'static str> {
        let has = |accepts: &dyn Fn(&Path) -> bool| {
            let mut found = inputs.iter().flat_map(|input| files_of(input, accepts)).flatten();
            found.any(|path| accepts(&path))
        };
        let own =
            self.tasks.iter().find(|task| has(&|path| task.accepts(path))).map(|task| task.name());
        #[cfg(feature = "milp")]
        if own.is_none() && self.named(MILP).is_ok() {
            let is_program = |path: &PathBuf| {
                path.is_file() && std::fs::File::open(path).is_ok_and(mcfs_milp::begins_as_program)
            };
            return inputs.iter().any(is_program).then_some(MILP);
        }
        if own.is_none() && self.is_builtin {
            return has(&|path| matches!(format_ending(path).as_deref(), Some("mps" | "lp")))
                .then_some(MILP);
        }
        own
    }

    /// The family called `name`, with the first domain that generates it.
    ///
    /// # Errors
    /// [`Error::Invalid`] if none does.
    pub fn family(&self, name: &str) -> Result<(&dyn Task, Family), Error> {
        let families = || {
            let tasks = self.tasks.iter().map(|task| &**task);
            tasks.flat_map(|task| task.families().into_iter().map(move |made| (task, made)))
        };
        families()
            .find(|(_, family)| family.name == name)
            .ok_or_else(|| Error::unknown("family", name, families().map(|(_, made)| made.name)))
    }
}
