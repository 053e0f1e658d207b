//! The frame of a run's binary files: a kind, a version, a header, a payload and a checksum over
//! them all. Numbers are little-endian.

/// One kind of framed file.
///
/// ```
/// const NOTE: mcfs_core::Envelope = mcfs_core::Envelope::new(*b"MY-NOTES", 1);
/// let bytes = NOTE.seal(b"header", b"payload");
/// assert_eq!(NOTE.open(&bytes)?, (&b"header"[..], &b"payload"[..]));
/// assert!(NOTE.open(&bytes[1..]).is_err());
/// # Ok::<(), mcfs_core::EnvelopeError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Envelope {
    magic: [u8; 8],
    version: u32,
}

/// Why an [`Envelope`] could not be opened.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum EnvelopeError {
    /// The bytes were cut short or changed.
    #[error("the file is damaged")]
    Damaged,
    /// They are sound, but start with another magic word.
    #[error("the file is of another kind")]
    Foreign,
    /// They are sound, but of a later format.
    #[error("format version {found}, but this mcfs reads {known}: use a newer one")]
    Newer {
        /// The file's version.
        found: u32,
        /// The latest that can be read.
        known: u32,
    },
}

impl Envelope {
    /// Files that start with `magic`. It writes `version`, and reads all versions up to it.
    pub const fn new(magic: [u8; 8], version: u32) -> Self {
        Self { magic, version }
    }

    /// Whether `bytes` start as this kind of file does.
    pub fn marks(&self, bytes: &[u8]) -> bool {
        bytes.starts_with(&self.magic)
    }

    /// The bytes of a file.
    pub fn seal(&self, header: &[u8], payload: &[u8]) -> Vec<u8> {
        let (version, length) = (self.version.to_le_bytes(), (header.len() as u64).to_le_bytes());
        let mut bytes = [&self.magic[..], &version, &length, header, payload].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// The header and the payload of a file.
    ///
    /// # Errors
    /// If the bytes are not what [`seal`](Self::seal) makes, in this version or an earlier one.
    pub fn open<'a>(&self, bytes: &'a [u8]) -> Result<(&'a [u8], &'a [u8]), EnvelopeError> {
        use EnvelopeError::{Damaged, Foreign, Newer};
        let (body, checksum) = bytes.split_last_chunk().ok_or(Damaged)?;
        if crc32fast::hash(body) != u32::from_le_bytes(*checksum) {
            return Err(Damaged);
        }
        let rest = body.strip_prefix(&self.magic).ok_or(Foreign)?;
        let (version, rest) = rest.split_first_chunk().ok_or(Damaged)?;
        let (found, known) = (u32::from_le_bytes(*version), self.version);
        if found > known {
            return Err(Newer { found, known });
        }
        let (length, rest) = rest.split_first_chunk().ok_or(Damaged)?;
        let length = usize::try_from(u64::from_le_bytes(*length)).ok();
        length.and_then(|length| rest.split_at_checked(length)).ok_or(Damaged)
    }
}
