//! Two small branch and bounds, each with the rule that one would write first.

mod assignment;
pub mod cover;
pub mod layout;

use mcfs_core::{Error, Line};

/// The whole numbers of a line.
fn numbers(line: &Line) -> Result<Vec<u16>, Error> {
    let number =
        |word: &str| word.parse().map_err(|_| line.error("expected whole numbers from 0 to 65535"));
    line.text.split_whitespace().map(number).collect()
}

/// A line of `numbers`.
fn line_of(numbers: impl IntoIterator<Item = impl ToString>) -> String {
    numbers.into_iter().map(|number| number.to_string()).collect::<Vec<_>>().join(" ") + "\n"
}
