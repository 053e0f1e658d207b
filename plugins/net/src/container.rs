//! The safetensors file that models and checkpoints share.
//!
//! Its metadata has a single key, since the order of several would differ from run to run. Its
//! last tensor, and so its last four bytes, is the CRC-32 of everything before.
//!
//! That key, `mcfs`, holds JSON with the file's `kind`, `version` and `content`. The other tensors are matrices of
//! 32-bit floats, and the checksum is little-endian.

use std::collections::HashMap;
use std::fmt::Display;

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::Error;

const KEY: &str = "mcfs";
const CHECKSUM: &str = "checksum";
const MAX_HEADER_BYTES: u64 = 1 << 20;

/// A kind of safetensors file with a description and a checksum, and the version that is written.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    kind: &'static str,
    version: u32,
}

/// A named matrix in a file.
#[derive(Debug)]
pub struct Array {
    pub(crate) name: String,
    pub(crate) shape: [usize; 2],
    pub(crate) values: Vec<f32>,
}

impl Array {
    /// A matrix of one row.
    pub fn row(name: &str, values: &[f32]) -> Self {
        Self { name: name.into(), shape: [1, values.len()], values: values.to_vec() }
    }
}

#[derive(Serialize, Deserialize)]
struct Envelope<T> {
    kind: String,
    version: u32,
    content: T,
}

impl Format {
    /// Files of this `kind`. It writes `version`, and reads that and all earlier ones.
    pub const fn new(kind: &'static str, version: u32) -> Self {
        Self { kind, version }
    }

    /// The bytes of a file. Equal arguments give equal bytes. The arrays' names must differ from
    /// one another, and from `checksum`.
    ///
    /// # Panics
    /// If `content` can't be written as JSON, or is too large for a safetensors header.
    pub fn encode(self, content: &impl Serialize, arrays: &[Array]) -> Vec<u8> {
        let envelope = Envelope { kind: self.kind.into(), version: self.version, content };
        let json = serde_json::to_string(&envelope).expect("the content is plain data");
        let to_bytes = |array: &Array| array.values.iter().flat_map(|x| x.to_le_bytes()).collect();
        let data: Vec<Vec<u8>> = arrays.iter().map(to_bytes).collect();
        let views = arrays.iter().zip(&data).map(|(array, data)| {
            (array.name.as_str(), TensorView::new(Dtype::F32, array.shape.to_vec(), data))
        });
        // safetensors stores the narrowest type last.
        let views = views.chain([(CHECKSUM, TensorView::new(Dtype::U8, vec![4], &[0; 4]))]);
        let views = views.map(|(name, view)| (name, view.expect("the values fill the shape")));
        let mut bytes = safetensors::serialize(views, Some(HashMap::from([(KEY.into(), json)])))
            .expect("the header is small");
        bytes.truncate(bytes.len() - 4);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// The content of a file, and its arrays, all of whose values are finite.
    ///
    /// # Errors
    /// If the file is damaged, of another kind or of a newer version.
    pub fn decode<T: DeserializeOwned>(self, bytes: &[u8]) -> Result<(T, Vec<Array>), Error> {
        let intact = bytes
            .split_last_chunk()
            .is_some_and(|(body, sum)| crc32fast::hash(body) == u32::from_le_bytes(*sum));
        if !intact {
            return Err(self.damaged("its checksum doesn't match"));
        }
        if bytes.first_chunk().is_some_and(|size| u64::from_le_bytes(*size) > MAX_HEADER_BYTES) {
            return Err(self.damaged("its header is over 1 MiB"));
        }
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(|e| self.damaged(e))?;
        let json = header.metadata().as_ref().and_then(|metadata| metadata.get(KEY));
        let content = self.open(json.ok_or_else(|| self.damaged("it has no description"))?)?;
        let tensors = SafeTensors::deserialize(bytes).map_err(|e| self.damaged(e))?;
        let arrays = tensors.iter().filter(|(name, _)| *name != CHECKSUM);
        Ok((content, arrays.map(|(name, view)| self.array(name, &view)).collect::<Result<_, _>>()?))
    }

    /// Removes the array of this name and shape from `arrays`, and returns its values.
    ///
    /// # Errors
    /// If there is none.
    pub fn take(
        self,
        arrays: &mut Vec<Array>,
        name: &str,
        shape: [usize; 2],
    ) -> Result<Vec<f32>, Error> {
        let index = arrays.iter().position(|array| array.name == name && array.shape == shape);
        let missing = || self.damaged(format!("it has no tensor `{name}` of shape {shape:?}"));
        Ok(arrays.swap_remove(index.ok_or_else(missing)?).values)
    }

    /// The error for a file of this kind that is not as it should be.
    pub fn damaged(self, cause: impl Display) -> Error {
        Error::Damaged { kind: self.kind, cause: cause.to_string() }
    }

    fn open<T: DeserializeOwned>(self, json: &str) -> Result<T, Error> {
        let envelope: Envelope<serde_json::Value> =
            serde_json::from_str(json).map_err(|e| self.damaged(e))?;
        if envelope.kind != self.kind {
            return Err(self.damaged(format!("it says that it is a {:?}", envelope.kind)));
        }
        if envelope.version > self.version {
            let (found, known) = (envelope.version, self.version);
            return Err(Error::Newer { kind: self.kind, found, known });
        }
        serde_json::from_value(envelope.content).map_err(|e| self.damaged(e))
    }

    fn array(self, name: &str, view: &TensorView) -> Result<Array, Error> {
        let (Dtype::F32, &[rows, columns]) = (view.dtype(), view.shape()) else {
            return Err(self.damaged(format!("{name:?} is no matrix of 32-bit floats")));
        };
        let words = view.data().as_chunks().0.iter();
        let values: Vec<f32> = words.map(|word| f32::from_le_bytes(*word)).collect();
        if !values.iter().all(|value| value.is_finite()) {
            return Err(self.damaged(format!("{name:?} holds a number that is not finite")));
        }
        Ok(Array { name: name.into(), shape: [rows, columns], values })
    }
}
