//! Finds a model by its path or its name, and the code that evaluates it.

use std::path::Path;

use mcfs_core::Error;
use mcfs_net::Model;

use crate::task::Task;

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
    embedded!("colouring", "count", "r3sat", "satfc", "set-cover", "sgen");

/// The names of the models inside the program.
pub fn shipped<'a>() -> impl Iterator<Item = &'a str> {
    SHIPPED.iter().map(|&(name, _)| -> &'a str { name })
}

/// Whether `name` is a file or a shipped model.
pub fn exists(name: &str) -> bool {
    is_file(name) || shipped().any(|known| known == name)
}

/// A folder doesn't count: one of instances may well be called `sgen`.
fn is_file(name: &str) -> bool {
    Path::new(name).metadata().is_ok_and(|found| !found.is_dir())
}

/// The model in the file `name`, or else the shipped one of that name.
///
/// # Errors
/// If there is neither, or the file is no model.
pub fn load(name: &str) -> Result<Model, Error> {
    if is_file(name) {
        return Model::load(Path::new(name)).map_err(Error::plugin);
    }
    let (_, bytes) = SHIPPED.iter().find(|(known, _)| *known == name).ok_or_else(|| {
        Error::unknown("model", name, shipped().chain(["or the path of a model file"]))
    })?;
    Model::from_bytes(bytes).map_err(Error::plugin)
}

/// As [`load`], for a model that must fit `task`.
///
/// # Errors
/// Also if it was trained for another domain or other features.
pub fn load_for(task: &dyn Task, name: &str) -> Result<Model, Error> {
    let model = load(name)?;
    let fits = model.check_fits(task.name(), task.schema()?);
    fits.map_err(|reason| Error::Invalid(format!("{name}: {reason}")))?;
    model
        .settings()
        .check(&task.knobs())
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
