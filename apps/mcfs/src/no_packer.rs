//! Stands in for the compressors in a build without the built-in domains, whose only output is a page.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

pub struct Packer(File);

impl Packer {
    pub fn new(name: &Path, file: File) -> io::Result<Self> {
        let ending = name.extension().unwrap_or_default().to_ascii_lowercase();
        if ["gz", "bz2", "xz", "lzma", "zst", "zstd", "zip"].iter().any(|&packed| ending == packed)
        {
            return Err(io::Error::other("this program has no compressors"));
        }
        Ok(Self(file))
    }

    pub fn file(&self) -> &File {
        &self.0
    }

    pub fn finish(&mut self) -> io::Result<()> {
        self.flush()
    }
}

impl Write for Packer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
