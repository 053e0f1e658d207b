//! The hashes that name the cells. A file counts by its contents.

use std::path::{Path, PathBuf};

use mcfs_core::input::fingerprint_of;
use mcfs_core::solve::fingerprint;
use mcfs_core::{Error, Limit, Silent};
use mcfs_eval::{AnyDomain, PolicyName, distinct_files, models};
use toml::{Table, Value};

use crate::task::{Contender, Method, Origin, SEED, Source, TrainingSpec};

pub fn hash(parts: impl std::fmt::Debug) -> u64 {
    fingerprint(format!("{parts:?}").as_bytes())
}

pub fn of_training(
    spec: &TrainingSpec,
    domain: &dyn AnyDomain,
    limit: &Limit,
) -> Result<u64, Error> {
    let config = match &spec.config {
        Some(path) => {
            let text = mcfs_learn::toml_text(&std::fs::read(path).map_err(Error::plugin)?);
            Some(of_table(&text.map_err(Error::plugin)?.parse().map_err(Error::plugin)?, limit))
        }
        None => None,
    };
    let files = of_files(&spec.files, domain, limit)?;
    Ok(hash((config, files, of_table(&spec.set, limit))))
}

/// Those of the instances in and below `paths`, in order.
pub fn of_files(
    paths: &[PathBuf],
    domain: &dyn AnyDomain,
    limit: &Limit,
) -> Result<Vec<u64>, Error> {
    let files = distinct_files(&domain.files(paths)?, limit, &Silent)?;
    let mut files: Vec<_> = files.into_iter().filter_map(|(_, fingerprint)| fingerprint).collect();
    files.sort_unstable();
    Ok(files)
}

pub fn of_contender(contender: &Contender, seed: u32, limit: &Limit) -> u64 {
    let method = match &contender.method {
        Method::Plain => hash("plain"),
        Method::Policy(text) => {
            let model = models::file_of(PolicyName::new(text).name);
            hash(("policy", text, model.and_then(|file| of_file(&file, limit))))
        }
        Method::Model { file, depth } => hash(("model", of_file(file, limit), depth)),
        Method::Solver(command) => {
            hash(("solver", of_command(&command.replace(SEED, &seed.to_string()), limit)))
        }
    };
    hash((method, contender.search, of_table(&contender.subsolver, limit)))
}

/// Those of a set's instances.
pub fn of_sources(sources: &[Source], limit: &Limit) -> Vec<u64> {
    let mut generator = None;
    let mut of_source = |source: &Source| match &source.origin {
        Origin::File(path) => source.fingerprint.unwrap_or_else(|| hash(path)),
        Origin::Generated { spec, seed } => hash((
            &spec.family,
            *generator.get_or_insert_with(|| of_table(&spec.options, limit)),
            seed,
        )),
    };
    sources.iter().map(&mut of_source).collect()
}

/// With the files that its texts name, such as a generator's data.
fn of_table(table: &Table, limit: &Limit) -> u64 {
    let entry = |(key, value): (&String, &Value)| match value {
        Value::Table(inner) => hash((key, of_table(inner, limit))),
        Value::String(text) if key.ends_with("command") => hash((key, of_command(text, limit))),
        Value::String(text) => hash((key, text, of_file(Path::new(text), limit))),
        other => hash((key, other.to_string())),
    };
    hash(table.iter().map(entry).collect::<Vec<_>>())
}

/// With its program, and the files among its arguments, such as a script or a training's model.
fn of_command(command: &str, limit: &Limit) -> u64 {
    let words = shlex::split(command).unwrap_or_default();
    let program = words.first().and_then(|word| of_file(&which::which(word).ok()?, limit));
    let values = words
        .iter()
        .skip(1)
        .flat_map(|word| [Some(&word[..]), word.split_once('=').map(|own| own.1)]);
    let files: Vec<_> =
        values.flatten().map(|word| of_file(&models::file_of(word)?, limit)).collect();
    hash((command, program, files))
}

pub fn of_file(path: &Path, limit: &Limit) -> Option<u64> {
    path.is_file().then(|| fingerprint_of(path, limit).ok())?
}
