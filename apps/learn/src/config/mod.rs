//! A training's config: its tables, and its file.

pub mod file;
pub mod tables;
