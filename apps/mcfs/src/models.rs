//! Finds a model by its path or its name, and the code that evaluates it.

use std::path::Path;
use std::sync::Arc;

use mcfs_core::{Error, Evaluator};
use mcfs_net::Model;

use crate::Task;

/// The name and the file of each folder of `models/`, as the build script found them.
static SHIPPED: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/models.rs"));

/// Where a model is evaluated or fitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Device {
    /// A GPU if this build can use one and there is one, else the CPU
    Auto,
    /// The CPU
    #[default]
    Cpu,
    /// A GPU, through libtorch
    Cuda,
}

/// The names of the models inside the program.
pub fn shipped<'a>() -> impl Iterator<Item = &'a str> {
    SHIPPED.iter().map(|&(name, _)| -> &'a str { name })
}

/// Whether `name` is a file or a shipped model.
pub(crate) fn exists(name: &str) -> bool {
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
    Ok(model)
}

/// `model` at work on `device`.
///
/// # Errors
/// If there is no such device, or this build can't use it.
pub fn evaluator(model: Model, device: Device) -> Result<Arc<dyn Evaluator>, Error> {
    match device {
        #[cfg(feature = "torch")]
        Device::Auto | Device::Cuda => {
            match mcfs_torch::TorchEvaluator::new(&model, mcfs_torch::Device::Cuda) {
                Ok(evaluator) => Ok(Arc::new(evaluator)),
                Err(_) if device == Device::Auto => Ok(Arc::new(model)),
                Err(error) => Err(Error::plugin(error)),
            }
        }
        #[cfg(not(feature = "torch"))]
        Device::Cuda => Err(Error::Invalid(
            "`--device cuda` needs libtorch, and this program was built without it: \
             build it with `--features torch`, or use `--device cpu`"
                .into(),
        )),
        _ => Ok(Arc::new(model)),
    }
}
