//! The one place that lists the domains.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use mcfs_core::input::format_ending;
use mcfs_core::{Domain, Error, Family, Goal, Rule, toml};

use crate::any_domain::AnyDomain;
use crate::erased::Erased;
use crate::files::files_of;

const MILP: &str = "milp";
const NO_MILP: &str = "this mcfs was built without integer programming. To have it, run `make install` in a \
    checkout of MCFS, or with cmake and libclang `cargo install --locked --path apps/mcfs --features milp`";

/// The domains that `--domain` can name. The first is the default.
#[derive(Clone, Default)]
pub struct Domains {
    all: Vec<Arc<dyn AnyDomain>>,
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

    /// Adds `domain`, in place of an earlier one of the same name.
    #[must_use]
    pub fn with<D: Domain + 'static>(self, domain: D) -> Self {
        self.with_rules(domain, Vec::new())
    }

    /// The same, with further `rules` for `--policy`. That is how a domain from another crate gets yours.
    #[must_use]
    pub fn with_rules<D: Domain + 'static>(
        mut self,
        domain: D,
        rules: Vec<Rule<D::State>>,
    ) -> Self {
        let new: Arc<dyn AnyDomain> = Arc::new(Erased::new(domain, rules));
        match self.all.iter_mut().find(|old| old.name() == new.name()) {
            Some(old) => *old = new,
            None => self.all.push(new),
        }
        Self { is_builtin: false, ..self }
    }

    /// Each domain, the default first.
    pub fn iter(&self) -> impl Iterator<Item = &Arc<dyn AnyDomain>> {
        self.all.iter()
    }

    /// Those that serve `goal`.
    #[must_use]
    pub fn serving(&self, goal: Goal) -> Self {
        let mut all = self.clone();
        all.all.retain(|domain| domain.goals().contains(&goal));
        all
    }

    /// The domain called `name`, over its own subsolver.
    ///
    /// # Errors
    /// [`Error::Invalid`] if there is none.
    pub fn named(&self, name: &str) -> Result<Arc<dyn AnyDomain>, Error> {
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
    ) -> Result<Arc<dyn AnyDomain>, Error> {
        let domain = self.all.iter().find(|domain| name.is_none_or(|name| domain.name() == name));
        let domain = domain.ok_or_else(|| {
            if self.is_builtin && name == Some(MILP) {
                return Error::Invalid(NO_MILP.into());
            }
            let names = self.all.iter().map(|domain| domain.name());
            Error::unknown("domain", name.unwrap_or_default(), names)
        })?;
        if subsolver.is_empty() { Ok(Arc::clone(domain)) } else { domain.configured(subsolver) }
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
        let own = self
            .all
            .iter()
            .find(|domain| has(&|path| domain.accepts(path)))
            .map(|domain| domain.name());
        let begins_so = |domain: &&Arc<dyn AnyDomain>| {
            let mut files =
                inputs.iter().filter(|path| path.is_file()).flat_map(std::fs::File::open);
            files.any(|mut file| domain.recognizes(&mut file))
        };
        let is_program =
            || has(&|path| matches!(format_ending(path).as_deref(), Some("mps" | "lp")));
        own.or_else(|| self.iter().find(begins_so).map(|domain| domain.name()))
            .or_else(|| (self.is_builtin && is_program()).then_some(MILP))
    }

    /// The family called `name`, with the first domain that generates it.
    ///
    /// # Errors
    /// [`Error::Invalid`] if none does.
    pub fn family(&self, name: &str) -> Result<(&dyn AnyDomain, Family), Error> {
        let families = || {
            self.iter()
                .flat_map(|domain| domain.families().into_iter().map(move |made| (&**domain, made)))
        };
        families()
            .find(|(_, family)| family.name == name)
            .ok_or_else(|| Error::unknown("family", name, families().map(|(_, made)| made.name)))
    }
}
