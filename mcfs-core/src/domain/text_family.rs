//! A generator and a reader from two functions: one writes an instance, and one parses it.

use std::fmt::Display;
use std::io::{self, Read};
use std::ops::RangeInclusive;
use std::path::Path;
use std::str::FromStr;

use serde::Deserialize;

use crate::{
    Error, Family, Generator, GeneratorSpec, Loaded, Reader, Rng, check_range, input, seeded,
};

const MEBIBYTE: u64 = 1 << 20;

/// The [`Generator`] and the [`Reader`] of one family, whose only option is its size, `vars`.
///
/// A generated instance is written as text and parsed back, so it always equals its file. In that
/// text `#` starts a comment, and blank lines are fine. A file may be compressed, or saved as on
/// Windows. The path `-` is the standard input, and the reader puts the path in front of every error.
///
/// ```
/// use mcfs_core::rand::RngExt;
/// use mcfs_core::{Error, Generator, GeneratorSpec, Line, Rng, TextFamily};
///
/// const PILES: TextFamily<Vec<u32>> =
///     TextFamily::new("piles", "txt", write, parse).with_vars(10, 1..=100);
///
/// fn write(piles: usize, rng: &mut Rng) -> String {
///     (0..piles).map(|_| format!("{}\n", rng.random_range(1..50))).collect()
/// }
///
/// fn parse(lines: &[Line]) -> Result<Vec<u32>, Error> {
///     let height = |line: &Line| match line.fields() {
///         Some([height]) => Ok(height),
///         None => Err(line.error("expected a height")),
///     };
///     lines.iter().map(height).collect()
/// }
///
/// assert_eq!(PILES.generate(&GeneratorSpec::new("piles").with("vars", 3), 0)?.len(), 3);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct TextFamily<S> {
    name: &'static str,
    extension: &'static str,
    write: Option<fn(usize, &mut Rng) -> String>,
    parse: fn(&[Line<'_>]) -> Result<S, Error>,
    default_vars: usize,
    vars: RangeInclusive<usize>,
    largest_mebibytes: u32,
}

impl<S> TextFamily<S> {
    /// A family called `name`, whose files end in `extension`. `write` draws an instance of a given
    /// size, and `parse` makes the root state from the lines that are neither blank nor comments.
    pub const fn new(
        name: &'static str,
        extension: &'static str,
        write: fn(usize, &mut Rng) -> String,
        parse: fn(&[Line<'_>]) -> Result<S, Error>,
    ) -> Self {
        let mut family = Self::reading(name, extension, parse);
        family.write = Some(write);
        family
    }

    /// The same for a domain that only reads its instances. It generates none.
    pub const fn reading(
        name: &'static str,
        extension: &'static str,
        parse: fn(&[Line<'_>]) -> Result<S, Error>,
    ) -> Self {
        let vars = 1..=10_000;
        Self { name, extension, write: None, parse, default_vars: 50, vars, largest_mebibytes: 16 }
    }

    /// Sets the default size and the valid ones. Otherwise they are 50, and 1 to 10,000.
    #[must_use]
    pub const fn with_vars(mut self, default: usize, valid: RangeInclusive<usize>) -> Self {
        self.default_vars = default;
        self.vars = valid;
        self
    }

    /// Refuses files above this size. Otherwise the limit is 16 MiB.
    #[must_use]
    pub const fn with_largest_file(mut self, mebibytes: u32) -> Self {
        self.largest_mebibytes = mebibytes;
        self
    }

    fn parse_text(&self, text: &str) -> Result<S, Error> {
        let lines = text.lines().zip(1..).map(|(line, number)| Line {
            number,
            text: line.split('#').next().unwrap_or_default().trim(),
        });
        (self.parse)(&lines.filter(|line| !line.text.is_empty()).collect::<Vec<_>>())
    }

    fn read_text(&self, path: &Path) -> io::Result<String> {
        let source = input::unpacked(input::open(path)?)?;
        let (mebibytes, mut bytes) = (u64::from(self.largest_mebibytes), Vec::new());
        let largest = mebibytes * MEBIBYTE;
        if source.take(largest + 1).read_to_end(&mut bytes)? as u64 > largest {
            return Err(io::Error::other(format!("the file is larger than {mebibytes} MiB")));
        }
        input::read_text(&bytes[..])
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    vars: Option<usize>,
}

impl<S> Generator<S> for TextFamily<S> {
    fn families(&self) -> Vec<Family> {
        self.write
            .iter()
            .map(|_| Family {
                vars: Some(self.default_vars),
                ..Family::new(self.name, self.extension)
            })
            .collect()
    }

    fn generate(&self, spec: &GeneratorSpec, seed: u64) -> Result<S, Error> {
        self.parse_text(&self.text(spec, seed)?)
    }

    fn text(&self, spec: &GeneratorSpec, seed: u64) -> Result<String, Error> {
        let Some(write) = self.write.filter(|_| spec.family == self.name) else {
            return Err(Error::unknown("family", &spec.family, self.write.map(|_| self.name)));
        };
        let vars = spec.options::<Options>()?.vars.unwrap_or(self.default_vars);
        check_range("vars", vars, self.vars.clone())?;
        Ok(write(vars, &mut seeded(seed)))
    }
}

impl<S> Reader<S> for TextFamily<S> {
    fn read(&self, path: &Path) -> Result<Loaded<S>, Error> {
        let fault = |cause: &dyn Display| Error::plugin(format!("{}: {cause}", path.display()));
        let state = self.parse_text(&self.read_text(path).map_err(|cause| fault(&cause))?);
        Ok(Loaded::new(state.map_err(|cause| fault(&cause))?, Vec::new()))
    }

    fn accepts(&self, path: &Path) -> bool {
        let is_own = |ending: &str| ending.eq_ignore_ascii_case(self.extension);
        input::format_ending(path).is_some_and(|ending| is_own(&ending))
    }
}

/// A line of an instance. [`TextFamily`] has an example.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Line<'a> {
    /// Its place in the file, from 1.
    pub number: usize,
    /// What it says, without its comment and the blanks at its ends.
    pub text: &'a str,
}

impl Line<'_> {
    /// Its words as values, if there are exactly `N` and each is a `T`.
    pub fn fields<T: FromStr, const N: usize>(&self) -> Option<[T; N]> {
        let words = self.text.split_whitespace().take(N + 1);
        words.map(|word| word.parse().ok()).collect::<Option<Vec<T>>>()?.try_into().ok()
    }

    /// What follows these first `words`, if it begins with them.
    pub fn after(&self, words: &str) -> Option<Self> {
        let mut text = self.text;
        for word in words.split_whitespace() {
            let rest = text.strip_prefix(word)?;
            text =
                Some(rest.trim_start()).filter(|own| own.is_empty() || own.len() < rest.len())?;
        }
        Some(Self { text, ..*self })
    }

    /// An error that names this line.
    pub fn error(&self, cause: impl Display) -> Error {
        Error::Invalid(format!("line {}: {cause}", self.number))
    }
}
