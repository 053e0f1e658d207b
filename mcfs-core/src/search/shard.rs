//! Samples as bytes: a magic word, a version, a checksum, and the samples in `postcard`.
//!
//! ```
//! use mcfs_core::shard;
//!
//! let mut bytes = shard::encode(&[]);
//! assert!(shard::decode(&bytes)?.is_empty());
//! bytes.push(0);
//! assert!(shard::decode(&bytes).is_err());
//! # Ok::<(), shard::Error>(())
//! ```

use crate::{Draw, LaterTrial, Sample};

const MAGIC: &[u8; 8] = b"MCFSSMPL";
/// Version 2 adds what each observation leaves out of its state, version 3 the later trials, and version 4 the draws.
const VERSION: u32 = 4;

/// The frame around the shards of a run folder. Its header is an account of the episodes, in JSON,
/// and its payload is what [`encode`] makes.
pub const PLAYED: crate::Envelope = crate::Envelope::new(*b"MCFSPLAY", 1);

/// Why bytes are no sound shard.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// They don't start as a shard does.
    #[error("not a shard of samples")]
    Foreign,
    /// They are in another version of the format.
    #[error("the shard has version {0}, but this program reads version {VERSION}")]
    Version(u32),
    /// They were cut short or changed.
    #[error("the shard is damaged: it is cut short, or its bytes were changed")]
    Damaged,
    /// A sample makes no sense.
    #[error("sample {index} of the shard is not valid: {cause}")]
    Sample {
        /// Its position, from 0.
        index: usize,
        /// What is wrong with it.
        cause: String,
    },
}

/// The bytes of a shard that holds `samples`.
#[allow(clippy::missing_panics_doc)]
pub fn encode(samples: &[Sample]) -> Vec<u8> {
    let left_out: Vec<_> = samples.iter().map(|sample| sample.observation.left_out).collect();
    let later: Vec<_> = samples.iter().map(|sample| &sample.later).collect();
    let draws: Vec<_> = samples.iter().map(|sample| sample.draw).collect();
    let body = postcard::to_stdvec(&(samples, left_out, later, draws))
        .expect("numbers and vectors can always be written");
    [&MAGIC[..], &VERSION.to_le_bytes(), &crc32fast::hash(&body).to_le_bytes(), &body].concat()
}

/// The samples in a shard, each of them checked. It may be a run folder's, in its [frame](PLAYED).
///
/// # Errors
/// If the bytes are not what [`encode`] makes of valid samples.
pub fn decode(bytes: &[u8]) -> Result<Vec<Sample>, Error> {
    let bytes = match PLAYED.marks(bytes).then(|| PLAYED.open(bytes)) {
        None => bytes,
        Some(Ok((_, payload))) => payload,
        Some(Err(crate::EnvelopeError::Newer { found, .. })) => return Err(Error::Version(found)),
        Some(Err(_)) => return Err(Error::Damaged),
    };
    let rest = bytes.strip_prefix(MAGIC).ok_or(Error::Foreign)?;
    let (version, rest) = split_word(rest)?;
    if !(1..=VERSION).contains(&version) {
        return Err(Error::Version(version));
    }
    let (checksum, body) = split_word(rest)?;
    if checksum != crc32fast::hash(body) {
        return Err(Error::Damaged);
    }
    let (mut samples, mut rest) =
        postcard::take_from_bytes::<Vec<Sample>>(body).map_err(|_| Error::Damaged)?;
    let left_out: Vec<[u32; 2]> = take_list(&mut rest, (version >= 2).then_some(samples.len()))?;
    let later: Vec<Vec<Vec<LaterTrial>>> =
        take_list(&mut rest, (version >= 3).then_some(samples.len()))?;
    let draws: Vec<Option<Draw>> = take_list(&mut rest, (version >= 4).then_some(samples.len()))?;
    if !rest.is_empty() {
        return Err(Error::Damaged);
    }
    for (sample, draw) in samples.iter_mut().zip(draws) {
        sample.draw = draw;
    }
    for (sample, later) in samples.iter_mut().zip(later) {
        sample.later = later;
    }
    for (sample, counts) in samples.iter_mut().zip(left_out) {
        sample.observation.left_out = counts;
    }
    for (index, sample) in samples.iter().enumerate() {
        check(sample).map_err(|cause| Error::Sample { index, cause })?;
    }
    Ok(samples)
}

/// The next list in `bytes`, which has this `length`, unless the version has none.
fn take_list<T: serde::de::DeserializeOwned>(
    bytes: &mut &[u8],
    length: Option<usize>,
) -> Result<Vec<T>, Error> {
    let Some(length) = length else { return Ok(Vec::new()) };
    let (list, rest) = postcard::take_from_bytes::<Vec<T>>(bytes).map_err(|_| Error::Damaged)?;
    *bytes = rest;
    if list.len() == length { Ok(list) } else { Err(Error::Damaged) }
}

fn split_word(bytes: &[u8]) -> Result<(u32, &[u8]), Error> {
    let (word, rest) = bytes.split_first_chunk().ok_or(Error::Damaged)?;
    Ok((u32::from_le_bytes(*word), rest))
}

fn check(sample: &Sample) -> Result<(), String> {
    sample.check().map_err(|cause| cause.to_string())
}
