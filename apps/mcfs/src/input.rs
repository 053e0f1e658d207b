//! The file that a command works on.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use mcfs_eval::{AnyDomain, Instance};
use tempfile::NamedTempFile;

use crate::output;

#[derive(clap::Args)]
pub struct Input {
    /// The instance, or - for standard input; it may be compressed
    #[arg(default_value = "-")]
    pub file: PathBuf,

    /// Treat every warning about the file as an error
    #[arg(long)]
    pub strict: bool,
}

impl Input {
    pub fn path(&self) -> &Path {
        if self.is_stdin() && io::stdin().is_terminal() {
            output::warn("reading the instance from the terminal: Ctrl-D ends it");
        }
        &self.file
    }

    pub fn is_stdin(&self) -> bool {
        self.file == Path::new("-")
    }

    /// The instance, by the domain's own reader. That reads the `copy`, if there is one.
    pub fn read(&self, domain: &dyn AnyDomain, copy: Option<&Path>) -> Result<Instance> {
        let by_own_name = |message: String| match copy {
            Some(copy) => message.replace(&*copy.to_string_lossy(), &self.file.to_string_lossy()),
            None => message,
        };
        let (instance, warnings) = match domain.read(copy.unwrap_or_else(|| self.path())) {
            Err(error) if copy.is_some() => return Err(anyhow!(by_own_name(error.to_string()))),
            read => read?,
        };
        heed(&warnings.into_iter().map(by_own_name).collect::<Vec<_>>(), self.strict)?;
        Ok(instance)
    }

    /// A temporary copy of a stream, which unlike the stream can be read twice. A regular file needs none.
    pub fn copy_of_stream(&self) -> Result<Option<NamedTempFile>> {
        if self.file.is_file() && !self.is_stdin() {
            return Ok(None);
        }
        let copy = || {
            // A reader may go by the endings of the name.
            let name = self.file.file_name().unwrap_or_default();
            let mut copy = tempfile::Builder::new().suffix(name).tempfile()?;
            output::remove_at_exit(copy.path());
            let mut stream = mcfs_core::input::open(self.path())?;
            io::copy::<_, File>(&mut stream, copy.as_file_mut()).map(|_| copy)
        };
        copy().map(Some).with_context(|| self.file.display().to_string())
    }
}

pub fn heed(warnings: &[String], strict: bool) -> Result<()> {
    if strict && !warnings.is_empty() {
        bail!("{} (refused by --strict)", warnings.join("; "));
    }
    warnings.iter().for_each(output::warn);
    Ok(())
}
