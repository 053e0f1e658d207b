//! The tables and figures, which are made from the cells alone.

mod curves;
mod files;
mod results;
mod table;
mod text;

pub use files::file_names;
pub use results::Results;
