//! Compresses an output as its name asks.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

/// Proofs are large and written at speed, so each format is at a quick level.
pub enum Packer {
    Plain(File),
    Gzip(flate2::write::GzEncoder<File>),
    Bzip2(bzip2::write::BzEncoder<File>),
    Xz(liblzma::write::XzEncoder<File>),
    Zstd(zstd::Encoder<'static, File>),
}

impl Packer {
    pub fn new(name: &Path, file: File) -> io::Result<Self> {
        let ending = name.extension().unwrap_or_default().to_ascii_lowercase();
        Ok(match ending.to_str() {
            Some("gz") => {
                Self::Gzip(flate2::write::GzEncoder::new(file, flate2::Compression::fast()))
            }
            Some("bz2") => {
                Self::Bzip2(bzip2::write::BzEncoder::new(file, bzip2::Compression::fast()))
            }
            Some("xz") => Self::Xz(liblzma::write::XzEncoder::new(file, 1)),
            Some("lzma") => {
                use liblzma::stream::{LzmaOptions, Stream};
                let stream = Stream::new_lzma_encoder(&LzmaOptions::new_preset(1)?)?;
                Self::Xz(liblzma::write::XzEncoder::new_stream(file, stream))
            }
            Some(other @ ("7z" | "br" | "lz" | "lz4" | "lzo" | "rar" | "tgz" | "z" | "zip")) => {
                return Err(io::Error::other(format!(
                    "there is no compressor for .{other}: use .gz, .bz2, .xz, .lzma or .zst"
                )));
            }
            Some("zst" | "zstd") => {
                let mut encoder = zstd::Encoder::new(file, 3)?;
                encoder.include_checksum(true)?;
                Self::Zstd(encoder)
            }
            _ => Self::Plain(file),
        })
    }

    pub fn file(&self) -> &File {
        match self {
            Self::Plain(file) => file,
            Self::Gzip(own) => own.get_ref(),
            Self::Bzip2(own) => own.get_ref(),
            Self::Xz(own) => own.get_ref(),
            Self::Zstd(own) => own.get_ref(),
        }
    }

    /// Writes the end of the archive.
    pub fn finish(&mut self) -> io::Result<()> {
        match self {
            Self::Plain(_) => Ok(()),
            Self::Gzip(own) => own.try_finish(),
            Self::Bzip2(own) => own.try_finish(),
            Self::Xz(own) => own.try_finish(),
            Self::Zstd(own) => own.do_finish(),
        }
    }
}

impl Write for Packer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Plain(own) => own.write(bytes),
            Self::Gzip(own) => own.write(bytes),
            Self::Bzip2(own) => own.write(bytes),
            Self::Xz(own) => own.write(bytes),
            Self::Zstd(own) => own.write(bytes),
        }
    }

    /// A file has no buffer, and an archive is of no use before its end.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
