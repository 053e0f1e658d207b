//! Finds a model by its path or its name, and the code that evaluates it.

use std::path::{Path, PathBuf};

use mcfs_core::Error;
use mcfs_net::Model;

use crate::any_domain::AnyDomain;

#[cfg(feature = "builtin")]
macro_rules! embedded {
    ($($name:literal),*) => {
        &[$(($name, include_bytes!(concat!("../models/", $name, "/model.safetensors")))),*]
    };
}

#[cfg(not(feature = "builtin"))]
static SHIPPED: &[(&str, &[u8])] = &[];
#[cfg(feature = "builtin")]
static SHIPPED: &[(&str, &[u8])] =
    embedded!("colouring", "count", "r3sat", "satfc", "satfc-lookahead", "set-cover", "sgen");

/// The names of the models inside the program.
pub fn shipped<'a>() -> impl Iterator<Item = &'a str> {
    SHIPPED.iter().map(|&(name, _)| -> &'a str { name })
}

/// Whether `name` is a file, a training's folder or a shipped model.
pub fn exists(name: &str) -> bool {
    file_of(name).is_some() || shipped().any(|known| known == name)
}

/// The file that `name` stands for: itself, or the model in a training's folder. Any other folder doesn't
/// count, since one of instances may well be called `sgen`.
pub fn file_of(name: &str) -> Option<PathBuf> {
    let path = Path::new(name);
    let file = if path.is_dir() { path.join("model.safetensors") } else { path.to_owned() };
    file.exists().then_some(file)
}

/// The model in the [file](file_of) `name`, or else the shipped one of that name.
///
/// # Errors
/// If there is neither, or the file is no model.
pub fn load(name: &str) -> Result<Model, Error> {
    if let Some(file) = file_of(name) {
        return Model::load(&file).map_err(Error::plugin);
    }
    let (_, bytes) = SHIPPED.iter().find(|(known, _)| *known == name).ok_or_else(|| {
        Error::unknown("model", name, shipped().chain(["or the path of a model file"]))
    })?;
    Model::from_bytes(bytes).map_err(Error::plugin)
}

/// As [`load`], for a model that must fit `domain`.
///
/// # Errors
/// Also if it was trained for another domain or other features.
pub fn load_for(domain: &dyn AnyDomain, name: &str) -> Result<Model, Error> {
    let model = load(name)?;
    let fits = model.check_fits(domain.name(), domain.schema()?);
    fits.map_err(|reason| Error::Invalid(format!("{name}: {reason}")))?;
    model
        .settings()
        .check(&domain.knobs())
        .map_err(|reason| Error::Invalid(format!("{name}: {reason}")))?;
    Ok(model)
}

#[test]
fn every_model_of_the_project_is_shipped() {
    let folders = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/models")).unwrap();
    let mut names: Vec<_> = folders.map(|entry| entry.unwrap().file_name()).collect();
    names.sort();
    assert_eq!(names, shipped().collect::<Vec<_>>());
}
