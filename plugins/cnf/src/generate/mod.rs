//! Families of formulas. Equal arguments give equal formulas, on every platform.
//!
//! ```
//! let formula = mcfs_cnf::generate::sgen(61, 100)?;
//! assert_eq!((formula.variables(), formula.clause_count()), (61, 132));
//! # Ok::<(), mcfs_cnf::generate::Error>(())
//! ```

mod classic;
mod fcc;
mod repacking;
mod sgen;

use std::ops::RangeInclusive;
use std::path::PathBuf;

pub use classic::{colouring, csp, ksat, pigeonhole, r3sat, waerden};
pub use fcc::Stations;
pub use repacking::Region;
pub use sgen::sgen;

/// Why a formula can't be generated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The arguments describe no formula, or too large a one.
    #[error("{0}")]
    Invalid(String),
    /// A data file can't be read or understood.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it, and on which line.
        cause: String,
    },
}

impl From<Error> for mcfs_core::Error {
    fn from(error: Error) -> Self {
        Self::plugin(error)
    }
}

fn check_range(what: &str, value: u32, valid: RangeInclusive<u32>) -> Result<(), Error> {
    if valid.contains(&value) {
        return Ok(());
    }
    let (least, most) = valid.into_inner();
    Err(Error::Invalid(format!("{what} must be from {least} to {most}, not {value}")))
}
