//! What a domain with a solver of its own adds to the command line, as plain data.

use std::path::Path;

/// A domain's own options, commands and help.
#[derive(Clone, Copy, Debug, Default)]
pub struct Interface {
    /// The heading of its options in `--help`, such as "Formulas".
    pub heading: &'static str,
    /// Its options.
    pub flags: &'static [Flag],
    /// Its further commands.
    pub commands: &'static [Command],
    /// Command lines for the help of the commands that they call.
    pub examples: &'static [&'static str],
    /// What `--subsolver` takes.
    pub subsolvers: &'static str,
}

/// A solve that is run for a file, and of which only the [remarks](super::Report::remarks) are printed.
#[derive(Clone, Copy, Debug)]
pub struct Command {
    /// Its name, and that of the [output](super::Resources::output_named) that its `--out` opens.
    pub name: &'static str,
    /// Its line of help.
    pub help: &'static str,
    /// What it writes.
    pub output: FileKind,
}

/// An option of the command line.
#[derive(Clone, Copy, Debug)]
pub struct Flag {
    /// Its name without the dashes, such as `only-cubes`.
    pub name: &'static str,
    /// The commands that have it.
    pub commands: &'static [&'static str],
    /// What follows it, and where that goes.
    pub takes: Takes,
    /// Its line of help.
    pub help: &'static str,
}

/// What follows a [`Flag`].
///
/// Values become keys of [`Domain::configured`](crate::Domain::configured), with `_` for `-`, just as those of
/// `--set` do. For the command `gen` they become options of the family.
#[derive(Clone, Copy, Debug)]
pub enum Takes {
    /// Nothing: its key is `true`.
    Nothing,
    /// A number, which the help calls by this name.
    Number(&'static str),
    /// A text, likewise.
    Text(&'static str),
    /// A file, which is opened as the [output](super::Resources::output_named) of the flag's name. The first such
    /// flag of `solve` may also be given as its second argument.
    Output(FileKind),
}

/// What an output is. It replaces only an empty file or one of its own kind.
#[derive(Clone, Copy, Debug)]
pub struct FileKind {
    /// What messages call it, such as "a proof".
    pub noun: &'static str,
    /// Whether the file at this path, which begins with these bytes once it is unpacked, is one.
    pub describes: fn(&Path, &[u8]) -> bool,
}

impl FileKind {
    /// How much of a file's start [`describes`](Self::describes) is given at most.
    pub const START: usize = 1 << 20;
}
