//! Where a domain's instances come from: files and generators.

use std::path::Path;

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::Error;

/// Reads a domain's instances from files.
pub trait Reader<S>: Sync {
    /// The root state of the instance at `path`.
    ///
    /// # Errors
    /// If the file can't be read or understood. The message names the file, the line and the cause.
    fn read(&self, path: &Path) -> Result<Loaded<S>, Error>;

    /// Whether a file found in a folder is meant as an instance, and is not a README, say.
    fn accepts(&self, path: &Path) -> bool;

    /// Whether a file whose name says nothing begins as an instance does. It reads no more than it needs.
    fn recognizes(&self, _start: &mut dyn std::io::Read) -> bool {
        false
    }
}

/// An instance that was read from a file.
#[non_exhaustive]
pub struct Loaded<S> {
    /// The root state.
    pub state: S,
    /// What was odd about the file, each naming it.
    pub warnings: Vec<String>,
}

impl<S> Loaded<S> {
    /// An instance with what its reader has to say about it.
    pub fn new(state: S, warnings: Vec<String>) -> Self {
        Self { state, warnings }
    }
}

/// Makes a domain's instances. Equal arguments give equal instances.
pub trait Generator<S>: Sync {
    /// The families that it makes. The first is the default for training.
    fn families(&self) -> Vec<Family>;

    /// The root state of an instance to train or compare on.
    ///
    /// # Errors
    /// If the family or one of its options is not valid.
    fn generate(&self, spec: &GeneratorSpec, seed: u64) -> Result<S, Error>;

    /// The instance as a file that the domain's [`Reader`] reads.
    ///
    /// # Errors
    /// As [`generate`](Self::generate). The default says that the family has no file format.
    fn text(&self, spec: &GeneratorSpec, _seed: u64) -> Result<String, Error> {
        Err(Error::Invalid(format!("`{}` has no file format", spec.family)))
    }
}

/// A kind of instance that a [`Generator`] makes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Family {
    /// The name that `gen` and a config take.
    pub name: &'static str,
    /// The ending of its files, without the dot.
    pub extension: &'static str,
    /// Its default size, if it has one. A training then tries its model on larger instances too.
    pub vars: Option<usize>,
}

impl Family {
    /// A family called `name`, whose files end in `extension`.
    pub fn new(name: &'static str, extension: &'static str) -> Self {
        Self { name, extension, vars: None }
    }
}

/// A family and its options, as a config's `[generator]` table gives them.
///
/// ```
/// #[derive(serde::Deserialize)]
/// struct Options { vars: u32 }
///
/// let spec = mcfs_core::GeneratorSpec::new("sgen").with("vars", 65);
/// assert_eq!(spec.options::<Options>()?.vars, 65);
/// # Ok::<(), mcfs_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GeneratorSpec {
    /// The family's name.
    pub family: String,
    /// The family's own options. By convention `vars` is the size.
    #[serde(flatten)]
    pub options: toml::Table,
}

impl GeneratorSpec {
    /// A family with its default options.
    pub fn new(family: impl Into<String>) -> Self {
        Self { family: family.into(), options: toml::Table::new() }
    }

    /// Sets one option.
    #[must_use]
    pub fn with(mut self, key: &str, value: impl Into<toml::Value>) -> Self {
        self.options.insert(key.to_owned(), value.into());
        self
    }

    /// The options as the family's own type. Give that type `#[serde(deny_unknown_fields)]`, and
    /// a mistyped key is an error that lists the valid ones.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the options don't fit `T`.
    pub fn options<T: DeserializeOwned>(&self) -> Result<T, Error> {
        self.options.clone().try_into().map_err(|error: toml::de::Error| {
            Error::Invalid(format!("generator `{}`: {}", self.family, error.to_string().trim()))
        })
    }
}
