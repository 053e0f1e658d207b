//! Whole formulas: a solve, its forecast, its cubes and its other outputs.
//!
//! A [`FormulaInstance`] turns the framework's solver into a [`Request`](request::Request), and a `session`
//! carries that out.

mod answer;
mod cube_file;
mod features;
mod forecast;
mod instance;
mod interface;
mod outputs;
mod preparation;
mod request;
mod retuning;
mod session;
mod sieve;
mod stored;
mod top;

pub use instance::FormulaInstance;
