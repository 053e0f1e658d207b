//! Framed files whose header is JSON.

use std::path::Path;

use mcfs_core::{Envelope, EnvelopeError};
use serde::{Serialize, de::DeserializeOwned};

use crate::error::{Error, Result, about};
use crate::run::folder::Folder;

pub fn seal(envelope: Envelope, header: &impl Serialize, payload: &[u8]) -> Result<Vec<u8>> {
    Ok(envelope.seal(&serde_json::to_vec(header).map_err(Error::invalid)?, payload))
}

pub fn open<T: DeserializeOwned>(envelope: Envelope, bytes: &[u8]) -> Result<(T, Vec<u8>)> {
    let (header, payload) = envelope.open(bytes).map_err(|error| match error {
        EnvelopeError::Newer { .. } => Error::Newer(error.to_string()),
        _ => Error::damaged(error),
    })?;
    let header = serde_json::from_slice(header)
        .map_err(|cause| Error::Damaged(format!("the file is damaged: {cause}")))?;
    Ok((header, payload.to_vec()))
}

/// Writes the file atomically, and returns its size.
pub fn write(
    envelope: Envelope,
    path: &Path,
    header: &impl Serialize,
    payload: &[u8],
) -> Result<u64> {
    let bytes = seal(envelope, header, payload)?;
    Folder::write(path, &bytes).map(|()| bytes.len() as u64)
}

/// The header and the payload of the file at `path`.
pub fn read<T: DeserializeOwned>(envelope: Envelope, path: &Path) -> Result<(T, Vec<u8>)> {
    about(path, || open(envelope, &std::fs::read(path)?))
}
