use std::fmt;
use std::str::FromStr;
use std::sync::OnceLock;

use tch::{Kind, Tensor};

use crate::Error;

/// Where libtorch computes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// CUDA if there is a GPU that it can use, and else the CPU.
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
    /// [`Error::NoCuda`] or [`Error::Torch`], with the reason.
    pub fn check(self) -> Result<(), Error> {
        self.resolve().map(drop)
    }

    /// The device in use, and why if [`Auto`](Self::Auto) passed a GPU over.
    pub(crate) fn describe(self) -> (String, Option<String>) {
        let name =
            if matches!(self.resolve(), Ok(tch::Device::Cpu)) { "the CPU" } else { "the GPU" };
        (name.into(), (self == Self::Auto).then(|| gpu()?.err()).flatten())
    }

    pub(crate) fn resolve(self) -> Result<tch::Device, Error> {
        match self {
            Self::Cpu => Ok(tch::Device::Cpu),
            Self::Auto => Ok(gpu().and_then(Result::ok).unwrap_or(tch::Device::Cpu)),
            Self::Cuda if let Some(gpu) = gpu() => gpu.map_err(Error::Torch),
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

/// The first GPU if there is one, unless it fails at a small product.
fn gpu() -> Option<Result<tch::Device, String>> {
    static GPU: OnceLock<Option<Result<tch::Device, String>>> = OnceLock::new();
    let look = || {
        if tch::Cuda::is_available() {
            return Some(tried(tch::Device::Cuda(0)));
        }
        let driver = std::fs::read_to_string("/proc/driver/nvidia/version").ok();
        old_driver(&driver.filter(|_| cfg!(libtorch_cuda))?).map(Err)
    };
    GPU.get_or_init(look).clone()
}

/// What is wrong with the driver that describes itself so, if it is too old. CUDA then sees no GPU.
fn old_driver(description: &str) -> Option<String> {
    const OLDEST: u32 = 580;
    let major = |word: &str| word.split_once('.')?.0.parse::<u32>().ok();
    let found = description.split_whitespace().find_map(major).filter(|&found| found < OLDEST)?;
    Some(format!(
        "the NVIDIA driver is of version {found}, and CUDA 13 needs {OLDEST} or later: update it, \
         or build against a libtorch for your CUDA, named by LIBTORCH"
    ))
}

/// A wheel has no kernels for cards that are older than it, and says so only when one is run.
fn tried(device: tch::Device) -> Result<tch::Device, String> {
    let product = || {
        let ones = Tensor::f_ones([2, 2], (Kind::Float, device))?;
        Ok::<_, Error>(ones.f_mm(&ones)?.f_sum(Kind::Float)?.f_double_value(&[])?)
    };
    product().map(|_| device).map_err(|cause| format!("the GPU can't run this libtorch ({cause})"))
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

#[test]
fn a_device_is_tried_before_it_is_trusted() {
    assert!(tried(tch::Device::Cpu).is_ok());
    assert!(tried(tch::Device::Cuda(63)).unwrap_err().contains("can't run this libtorch"));
}

#[test]
fn a_driver_that_is_too_old_is_named() {
    let says = |version| {
        old_driver(&format!(
            "NVRM version: NVIDIA UNIX x86_64 Kernel Module  {version}  Mon\nGCC version: 12.2.0"
        ))
    };
    assert!(says("550.54.15").unwrap().contains("version 550"));
    assert_eq!(says("580.65.06"), None);
}
