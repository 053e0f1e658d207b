//! An experiment's file, as it is written.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Duration;

use mcfs_core::Error;
use serde::Deserialize;
use toml::{Spanned, Table, Value};

const VERSION: u32 = 1;

pub struct File {
    pub path: PathBuf,
    pub text: String,
    pub keys: Keys,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Keys {
    #[expect(dead_code, reason = "it is read before the others")]
    version: Option<u32>,
    pub domain: Option<Spanned<String>>,
    #[serde(default)]
    pub subsolver: Table,
    pub seeds: Option<Spanned<Vec<u32>>>,
    pub timeout: Option<Time>,
    pub train: Option<Spanned<Train>>,
    pub test: Named<TestSet>,
    pub rows: Named<Row>,
}

/// The entries of a table, in the file's order.
#[derive(Deserialize)]
#[serde(from = "BTreeMap<Spanned<String>, T>")]
pub struct Named<T>(pub Vec<(Spanned<String>, T)>);

#[derive(Deserialize)]
pub struct Train {
    pub cpu_time: Time,
    pub config: Option<PathBuf>,
    #[serde(default)]
    pub set: Table,
    #[serde(flatten)]
    pub instances: Instances,
}

#[derive(Deserialize)]
pub struct TestSet {
    pub count: Option<u32>,
    /// Of the first generated instance.
    pub seed: Option<u32>,
    #[serde(flatten)]
    pub instances: Instances,
}

#[derive(Deserialize)]
pub struct Instances {
    pub generate: Option<String>,
    #[serde(default)]
    pub files: Paths,
    /// The family's own.
    #[serde(flatten)]
    pub options: Table,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Row {
    pub policy: Option<String>,
    pub solver: Option<String>,
    pub learner: Option<String>,
    pub config: Option<PathBuf>,
    pub set: Option<Table>,
    pub depth: Option<u32>,
    pub search: Option<f64>,
    pub subsolver: Option<Table>,
}

/// One path, or a list of them.
#[derive(Default, Deserialize)]
#[serde(try_from = "Value")]
pub struct Paths(pub Vec<PathBuf>);

/// A number of seconds, or a text such as `5m`.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Value")]
pub struct Time(pub Duration);

impl File {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let fault = |cause: &dyn Display| Error::Invalid(format!("{}: {cause}", path.display()));
        let bytes = std::fs::read(path).map_err(|error| fault(&error))?;
        let text = mcfs_learn::toml_text(&bytes).map_err(|error| fault(&error))?;
        let locate = |error: toml::de::Error| {
            fault_at(path, &text, error.span().unwrap_or_default().start, error.message().trim())
        };
        let table = text.parse::<Table>().map_err(locate)?;
        if let Some(version) = table.get("version").filter(|own| **own != VERSION.into()) {
            return Err(fault(&format_args!("version {version}, but this mcfs reads {VERSION}")));
        }
        let keys = toml::from_str(&text).map_err(locate)?;
        Ok(Self { path: path.to_owned(), text, keys })
    }

    /// An error that names the line of `place`.
    pub fn fault<T>(&self, place: &Spanned<T>, cause: impl Display) -> Error {
        fault_at(&self.path, &self.text, place.span().start, cause)
    }
}

fn fault_at(path: &Path, text: &str, offset: usize, cause: impl Display) -> Error {
    let line = 1 + text.get(..offset).unwrap_or_default().matches('\n').count();
    Error::Invalid(format!("{}: line {line}: {cause}", path.display()))
}

impl<T> From<BTreeMap<Spanned<String>, T>> for Named<T> {
    fn from(entries: BTreeMap<Spanned<String>, T>) -> Self {
        let mut entries: Vec<_> = entries.into_iter().collect();
        entries.sort_by_key(|(name, _)| name.span().start);
        Self(entries)
    }
}

impl TryFrom<Value> for Paths {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let list = value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice);
        let paths: Option<_> = list.iter().map(|path| path.as_str().map(PathBuf::from)).collect();
        paths.map(Self).ok_or("`files` takes a path, or a list of paths")
    }
}

impl TryFrom<Value> for Time {
    type Error = Error;

    fn try_from(value: Value) -> Result<Self, Error> {
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        mcfs_core::input::duration(&text).map(Self)
    }
}
