//! A config as text: reading it as people save it, changing keys, and writing it out.

use std::path::Path;
use std::str::FromStr;

use mcfs_core::Recipe;
use serde::Deserialize;
use toml::de::{DeTable, DeValue, Deserializer};
use toml::{Spanned, Table, Value};

use crate::config::tables::{Config, Slurm, Version};
use crate::error::{Error, Result, about, require};

/// Up to version 2 these were keys. What they set is now measured or fixed, so a stored config opens without them.
const RETIRED: [&str; 13] = [
    "fit.value_weight",
    "rounds.growth",
    "rounds.replay",
    "search.explore",
    "search.rate",
    "search.size_width",
    "search.top",
    "tuning.instances",
    "tuning.larger",
    "validation.cap",
    "validation.cut_offs",
    "validation.max_nodes",
    "validation.probes",
];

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

    /// The value, unless it removes the key.
    pub fn value(&self) -> Option<&Value> {
        self.value.as_ref()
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
            table = inner.as_table_mut().ok_or_else(|| {
                Error::Invalid(format!("setting `{}`: `{name}` is no table", self.key))
            })?;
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
        let is_text =
            key.trim().strip_prefix("slurm.").is_some_and(|key| Slurm::TEXT_KEYS.contains(&key));
        let parse = |value: &str| {
            let parsed = value.parse().ok().filter(|parsed: &Value| parsed.is_str() || !is_text);
            parsed.unwrap_or_else(|| Value::from(value))
        };
        let value = Some(value.trim()).filter(|value| !value.is_empty()).map(parse);
        Ok(Self { key: key.trim().to_owned(), value })
    }
}

impl Config {
    /// Reads the config at `path`, in UTF-8 or UTF-16.
    ///
    /// # Errors
    /// [`Error::File`], around a cause that names the line where it can.
    pub fn load(path: &Path) -> Result<Self> {
        about(path, || toml_text(&std::fs::read(path)?)?.parse())
    }

    /// The config with `overrides` applied.
    ///
    /// # Errors
    /// [`Error::Invalid`] if a key or a value is not valid.
    pub fn with(&self, overrides: &[Override]) -> Result<Self> {
        let mut table = self.to_table()?;
        let (kinds, others): (Vec<_>, Vec<_>) = overrides.iter().partition(|set| set.picks_kind());
        kinds.into_iter().chain(others).try_for_each(|set| set.apply(&mut table))?;
        let mut config = Self::read(&table.to_string(), |_| "on the command line".to_owned())?;
        config.pinned.clone_from(&self.pinned);
        config.pinned.extend(overrides.iter().map(|set| pinned_by(&set.key)));
        config.retired.extend(&self.retired);
        Ok(config)
    }

    /// The config under a sizing's `choices`, but for the keys that it pins.
    pub(crate) fn sized(&self, choices: &[String]) -> Result<Self> {
        let choices = choices.iter().map(|text| text.parse::<Override>().map_err(Error::damaged));
        let mut choices = choices.collect::<Result<Vec<_>>>()?;
        choices.retain(|choice| !self.pins(&choice.key));
        let mut config = self.with(&choices)?;
        config.pinned.clone_from(&self.pinned);
        Ok(config)
    }

    /// Every setting, as a file that [`load`](Self::load) reads.
    ///
    /// # Errors
    /// If a plugin's settings can't be written as TOML.
    pub fn to_toml(&self) -> Result<String> {
        toml::to_string(self).map_err(Error::invalid)
    }

    pub(crate) fn to_table(&self) -> Result<Table> {
        self.to_toml()?.parse().map_err(Error::invalid)
    }

    /// The config without what belongs to one machine, so that equal runs give equal models.
    pub(crate) fn portable(&self) -> Result<Self> {
        let mut table = self.to_table()?;
        table.iter_mut().for_each(|(_, value)| drop_folders(value));
        let mut config: Self = table.to_string().parse()?;
        config.slurm = Slurm::default();
        Ok(config)
    }

    /// `place` says where an error is, given its line.
    fn read(text: &str, place: impl Fn(usize) -> String) -> Result<Self> {
        let locate = |error: toml::de::Error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            let place = place(1 + before.matches('\n').count());
            Error::Invalid(format!("{place}: {}", error.message().trim()))
        };
        let known = Version::default().0;
        let given = text.parse::<Table>().map_err(locate)?;
        if let Some(&Value::Integer(version)) = given.get("version") {
            require!(
                (1..=known).contains(&version),
                Newer,
                "config version {version}, but this mcfs reads {known}"
            );
        }
        let mut root = DeTable::parse(text).map_err(locate)?;
        let mut remove = |key: &&str| {
            let (table, key) = key.split_once('.').unwrap_or_default();
            let inner = root.get_mut().get_mut(table).map(Spanned::get_mut);
            if let Some(DeValue::Table(inner)) = inner {
                inner.remove(key).is_some()
            } else {
                false
            }
        };
        let retired = RETIRED.into_iter().filter(&mut remove).collect();
        let parts = Table::try_from(Recipe::default()).map_err(Error::invalid)?;
        let recipe = parts.keys().filter_map(|name| root.get_mut().remove_entry(name.as_str()));
        let recipe = Spanned::new(0..0, recipe.collect::<DeTable>());
        let mut config = Self::deserialize(Deserializer::from(root)).map_err(|error| {
            let is_top_level = error.message().contains("expected one of `version`");
            let more = parts.keys().filter(|_| is_top_level).flat_map(|name| [", `", name, "`"]);
            Error::Invalid(format!("{}{}", locate(error), more.collect::<String>()))
        })?;
        config.recipe = Recipe::deserialize(Deserializer::from(recipe)).map_err(locate)?;
        config.retired = retired;
        for (table, keys) in given.iter().filter_map(|(name, own)| Some((name, own.as_table()?))) {
            config.pinned.extend(keys.keys().map(|key| pinned_by(&format!("{table}.{key}"))));
        }
        config.migrate();
        config.check().map(|()| config)
    }
}

impl FromStr for Config {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::read(text, |line| format!("line {line}"))
    }
}

/// What setting `key` pins: its whole table if it is the type, and otherwise itself.
fn pinned_by(key: &str) -> String {
    key.strip_suffix(".type").unwrap_or(key).to_owned()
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

/// The text of a TOML file in UTF-8, or in UTF-16 as Windows saves it.
///
/// # Errors
/// [`Error::Invalid`], with the line, if a legacy encoding would change a key or a value.
pub fn toml_text(bytes: &[u8]) -> Result<String> {
    let mut decoded = Vec::new();
    let stream = mcfs_core::input::text_stream(bytes);
    stream.and_then(|mut text| text.read_to_end(&mut decoded)).map_err(Error::invalid)?;
    let text = String::from_utf8_lossy(&decoded).replace("\r\n", "\n").replace('\r', "\n");
    // A code page can't be told from its bytes. In a comment that does no harm.
    let is_lost = |text: &str| text.contains(char::REPLACEMENT_CHARACTER);
    let matters = |line: &str| {
        is_lost(line) && line.parse::<Table>().map_or(true, |own| is_lost(&own.to_string()))
    };
    if let Some(line) = text.lines().position(matters)
        && text.parse::<Table>().map_or(true, |own| is_lost(&own.to_string()))
    {
        let cause = "the text is in a legacy encoding, such as Windows-1252: save it as UTF-8";
        return Err(Error::Invalid(format!("line {}: {cause}", line + 1)));
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with(config: &Config, sets: &[&str]) -> Result<Config> {
        config.with(&sets.iter().map(|set| set.parse().unwrap()).collect::<Vec<Override>>())
    }

    #[test]
    fn a_legacy_encoding_is_refused_where_it_matters() {
        assert!(toml_text(b"# caf\xe9\nseed = 1 # \xe9\n").unwrap().parse::<Config>().is_ok());
        let error = toml_text(b"# \xe9\n[slurm]\naccount = 'caf\xe9'").unwrap_err().to_string();
        assert!(error.starts_with("line 3") && error.contains("encoding"), "{error}");
    }

    #[test]
    fn set_changes_restores_and_switches_keys() {
        let old: Config =
            "rounds.count = 1\ntree = { type = 'puct', exploration = 0.5 }".parse().unwrap();
        let new = with(&old, &["rounds.time=90s", "rounds.count=", "tree.type=uniform"]).unwrap();
        assert_eq!((new.rounds.time_budget().unwrap().as_secs(), new.rounds.count), (90, None));
        assert_eq!(new.to_table().unwrap()["tree"], toml::toml! { type = "uniform" }.into());
        assert!(with(&old, &["rounds.shard=1"]).err().unwrap().to_string().contains("`shards`"));
        assert!(with(&old, &["tre.type=puct"]).err().unwrap().to_string().contains("`tree`"));
    }

    #[test]
    fn a_portable_config_has_no_folders_and_no_cluster() {
        let sets = [
            "subsolver.command=/opt/bin/mine -v {}",
            "generator.a=/home/me/a.csv",
            "generator.b=data/b.csv",
            "slurm.account=me",
        ];
        let portable = with(&Config::default(), &sets).unwrap().portable().unwrap();
        let expected = with(
            &Config::default(),
            &["subsolver.command=mine -v {}", "generator.a=a.csv", sets[2]],
        );
        assert_eq!(portable.to_toml().unwrap(), expected.unwrap().to_toml().unwrap());
    }

    #[test]
    fn a_config_and_a_recipe_read_the_same_tables_alike() {
        let text = "[tree]\ncandidates = 3\n[step]\n[rollout]\nwidth = 2";
        let (config, recipe) = (text.parse::<Config>().unwrap(), text.parse::<Recipe>().unwrap());
        assert_eq!(toml::to_string(&config.recipe), toml::to_string(&recipe));
    }
}
