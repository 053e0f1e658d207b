//! The frame of the run folder's binary files: a kind, a version, a JSON header, a payload and
//! a checksum over them all. Numbers are little-endian.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Serialize, de::DeserializeOwned};

/// The error for a sound file of a later format, which must not be taken for a damaged one.
#[derive(Debug, thiserror::Error)]
#[error("format version {found}, but this mcfs reads {known}: use a newer one")]
pub struct Newer {
    found: u32,
    known: u32,
}

/// One kind of file.
pub struct Envelope {
    pub magic: [u8; 8],
    pub version: u32,
}

impl Envelope {
    /// Writes the file atomically, and returns its size.
    pub fn write(&self, path: &Path, header: &impl Serialize, payload: &[u8]) -> Result<u64> {
        let header = serde_json::to_vec(header)?;
        let (version, length) = (self.version.to_le_bytes(), (header.len() as u64).to_le_bytes());
        let mut bytes = [&self.magic[..], &version, &length, &header, payload].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        super::Folder::write(path, &bytes)?;
        Ok(bytes.len() as u64)
    }

    /// The header and the payload of the file at `path`.
    pub fn read<T: DeserializeOwned>(&self, path: &Path) -> Result<(T, Vec<u8>)> {
        let read = || self.open(&std::fs::read(path)?);
        read().with_context(|| path.display().to_string())
    }

    fn open<T: DeserializeOwned>(&self, bytes: &[u8]) -> Result<(T, Vec<u8>)> {
        const DAMAGED: &str = "the file is damaged";
        let (body, checksum) = bytes.split_last_chunk().context(DAMAGED)?;
        ensure!(crc32fast::hash(body) == u32::from_le_bytes(*checksum), DAMAGED);
        let rest = body.strip_prefix(&self.magic).context("the file is of another kind")?;
        let (version, rest) = rest.split_first_chunk().context(DAMAGED)?;
        let (found, known) = (u32::from_le_bytes(*version), self.version);
        ensure!(found <= known, Newer { found, known });
        let (length, rest) = rest.split_first_chunk().context(DAMAGED)?;
        let length = usize::try_from(u64::from_le_bytes(*length)).context(DAMAGED)?;
        let (header, payload) = rest.split_at_checked(length).context(DAMAGED)?;
        Ok((serde_json::from_slice(header).context(DAMAGED)?, payload.to_vec()))
    }
}
