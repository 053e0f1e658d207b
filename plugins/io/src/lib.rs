//! Files as people have them, and other solvers as processes. The domains that read a standard format share these.

mod process;
mod source;

pub use process::{Finished, run};
pub use source::{ascii_text, format_ending, read_text, unpacked};
