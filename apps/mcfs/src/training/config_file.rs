//! A config as text: reading it as people save it, changing keys, and writing it out.

use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::Deserialize;
use toml::de::{DeTable, DeValue};
use toml::{Spanned, Table, Value};

use super::config::{Config, Slurm, Version};

/// One `table.key=value` from the command line. An empty value removes the key.
#[derive(Clone, Debug)]
pub struct Override {
    key: String,
    value: Option<Value>,
}

impl Override {
    /// Sets the dotted `key` to `value`.
    pub fn new(key: &str, value: impl Into<Value>) -> Self {
        Self { key: key.to_owned(), value: Some(value.into()) }
    }

    /// Whether the key decides what the other keys of its table mean.
    fn picks_kind(&self) -> bool {
        matches!(self.key.rsplit('.').next(), Some("type" | "family"))
    }

    fn apply(&self, mut table: &mut Table) -> Result<()> {
        let mut path: Vec<&str> = self.key.split('.').collect();
        let key = path.pop().unwrap_or_default();
        for name in path {
            let inner = table.entry(name).or_insert_with(|| Table::new().into());
            table = inner.as_table_mut().with_context(|| format!("`{name}` is no table"))?;
        }
        if self.picks_kind() && table.get(key).is_some_and(|old| Some(old) != self.value.as_ref()) {
            table.clear();
        }
        match &self.value {
            Some(value) => table.insert(key.to_owned(), value.clone()),
            None => table.remove(key),
        };
        Ok(())
    }
}

impl FromStr for Override {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (key, value) = text.split_once('=').ok_or("expected TABLE.KEY=VALUE")?;
        // A shell strips the quotes off a string, so what is no TOML value is taken as one.
        let parse = |value: &str| value.parse().unwrap_or_else(|_| Value::from(value));
        let value = Some(value.trim()).filter(|value| !value.is_empty()).map(parse);
        Ok(Self { key: key.trim().to_owned(), value })
    }
}

impl Config {
    /// Reads the config at `path`.
    pub fn load(path: &Path) -> Result<Self> {
        let read = || {
            let config = Self::parse(&decode(&std::fs::read(path)?)?)?;
            config.check()?;
            anyhow::Ok(config)
        };
        read().with_context(|| path.display().to_string())
    }

    /// The config with `overrides` applied.
    pub fn with(&self, overrides: &[Override]) -> Result<Self> {
        let mut table = self.to_table()?;
        let (kinds, others): (Vec<_>, Vec<_>) = overrides.iter().partition(|set| set.picks_kind());
        for set in kinds.into_iter().chain(others) {
            set.apply(&mut table).with_context(|| format!("setting `{}`", set.key))?;
        }
        let config: Self = table.try_into().map_err(|error: toml::de::Error| {
            anyhow!("on the command line: {}", error.to_string().trim().replace('\n', " "))
        })?;
        config.check()?;
        Ok(config)
    }

    /// Every setting, as a file that [`load`](Self::load) reads.
    pub fn to_toml(&self) -> Result<String> {
        Ok(toml::to_string(self)?)
    }

    /// Every setting, as a table.
    pub fn to_table(&self) -> Result<Table> {
        Ok(self.to_toml()?.parse()?)
    }

    /// The config without what belongs to one machine, so that equal runs give equal models.
    pub fn portable(&self) -> Result<Self> {
        let mut copy = self.copy()?;
        copy.slurm = Slurm::default();
        let mut whole = Value::Table(copy.to_table()?);
        drop_folders(&mut whole);
        Ok(whole.try_into()?)
    }

    /// Plugins need not be `Clone`, but all can be written and read again.
    pub(super) fn copy(&self) -> Result<Self> {
        Self::parse(&self.to_toml()?)
    }

    fn parse(text: &str) -> Result<Self> {
        let locate = |error: toml::de::Error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            anyhow!("line {}: {}", 1 + before.matches('\n').count(), error.message().trim())
        };
        let known = Version::default().0;
        if let Some(&Value::Integer(version)) =
            text.parse::<Table>().map_err(locate)?.get("version")
        {
            ensure!(version == known, "config version {version}, but this mcfs reads {known}");
        }
        let defaults = Self::default().to_toml()?;
        let mut root = DeTable::parse(text).map_err(locate)?;
        // A plugin's table that names no type changes the default plugin.
        for (name, default) in DeTable::parse(&defaults)?.into_inner() {
            let given = root.get_mut().get_mut(&name).map(Spanned::get_mut);
            if let (Some(DeValue::Table(given)), DeValue::Table(default)) =
                (given, default.into_inner())
                && default.contains_key("type")
                && !given.contains_key("type")
            {
                for (key, value) in default {
                    given.entry(key).or_insert(value);
                }
            }
        }
        Self::deserialize(toml::de::Deserializer::from(root)).map_err(locate)
    }
}

/// Cuts each absolute path down to its file name.
fn drop_folders(value: &mut Value) {
    match value {
        Value::Table(table) => table.iter_mut().for_each(|(_, inner)| drop_folders(inner)),
        Value::Array(array) => array.iter_mut().for_each(drop_folders),
        Value::String(text) => {
            let words = text.split(' ').map(|word| {
                let is_absolute = Path::new(word.trim_start_matches(['"', '\''])).is_absolute();
                word.rsplit('/').next().filter(|_| is_absolute).unwrap_or(word)
            });
            *text = words.collect::<Vec<_>>().join(" ");
        }
        _ => {}
    }
}

/// The text of a file in UTF-8, or in UTF-16 as Windows saves it.
fn decode(bytes: &[u8]) -> Result<String> {
    let wide = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks();
        if !rest.is_empty() {
            bail!("the UTF-16 text is cut short");
        }
        Ok(String::from_utf16_lossy(&pairs.iter().copied().map(unit).collect::<Vec<_>>()))
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [_, 0, ..] => wide(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, _, ..] => wide(bytes, u16::from_be_bytes)?,
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}
