use std::fmt;
use std::str::FromStr;

use crate::Error;

/// Where libtorch computes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// CUDA if there is a GPU, and else the CPU.
    #[default]
    Auto,
    /// The CPU.
    Cpu,
    /// The first GPU that CUDA sees.
    Cuda,
}

impl Device {
    const NAMES: [(&str, Self); 3] =
        [("auto", Self::Auto), ("cpu", Self::Cpu), ("cuda", Self::Cuda)];

    /// Checks that the device can be used here.
    ///
    /// # Errors
    /// [`Error::NoCuda`], with the reason.
    pub fn check(self) -> Result<(), Error> {
        self.resolve().map(drop)
    }

    pub(crate) fn resolve(self) -> Result<tch::Device, Error> {
        match self {
            Self::Cpu => Ok(tch::Device::Cpu),
            Self::Auto => Ok(tch::Device::cuda_if_available()),
            Self::Cuda if tch::Cuda::is_available() => Ok(tch::Device::Cuda(0)),
            Self::Cuda if cfg!(libtorch_cuda) => Err(Error::NoCuda(
                "no GPU was found (see `nvidia-smi` and CUDA_VISIBLE_DEVICES); use `--device cpu`",
            )),
            Self::Cuda => Err(Error::NoCuda(
                "this program was built with no GPU support; use `--device cpu`, or build it \
                 again with the libtorch of `scripts/libtorch.py --cuda`",
            )),
        }
    }
}

impl FromStr for Device {
    type Err = mcfs_core::Error;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let known = Self::NAMES.iter().find(|(known, _)| *known == name);
        let unknown = || mcfs_core::Error::unknown("device", name, Self::NAMES.map(|pair| pair.0));
        known.map(|pair| pair.1).ok_or_else(unknown)
    }
}

impl fmt::Display for Device {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(Self::NAMES[*self as usize].0)
    }
}

/// Keeps libtorch from starting threads for the calls of this one. They would compete with
/// rayon's, and make the order of sums depend on the number of cores.
pub(crate) fn use_this_thread_alone() {
    thread_local!(static DONE: () = tch::set_num_threads(1));
    DONE.with(|()| ());
}
