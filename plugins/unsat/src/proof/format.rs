//! The two ways to write a step.

use mcfs_cnf::Lit;
use serde::{Deserialize, Serialize};

/// How a DRAT proof is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ProofFormat {
    /// A clause a line.
    #[default]
    Text,
    /// Binary DRAT, which takes under half the space.
    Binary,
}

impl ProofFormat {
    /// What a checkpoint calls it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Binary => "binary",
        }
    }

    #[inline(always)]
    pub(crate) fn word(self, literal: Lit) -> Word {
        match self {
            Self::Text => Word::decimal(literal),
            Self::Binary => Word::binary(literal),
        }
    }

    #[inline(always)]
    pub(super) fn begin(self, buffer: &mut Vec<u8>, deletes: bool) {
        match (self, deletes) {
            (Self::Text, false) => {}
            (Self::Text, true) => buffer.extend_from_slice(b"d "),
            (Self::Binary, false) => buffer.push(b'a'),
            (Self::Binary, true) => buffer.push(b'd'),
        }
    }

    #[inline(always)]
    pub(super) fn end(self, buffer: &mut Vec<u8>) {
        match self {
            Self::Text => buffer.extend_from_slice(b"0\n"),
            Self::Binary => buffer.push(0),
        }
    }
}

/// Appends the first `length` bytes. A copy of fixed size takes a few instructions and no branch.
#[inline(always)]
pub(super) fn append_prefix<const SIZE: usize>(
    buffer: &mut Vec<u8>,
    bytes: &[u8; SIZE],
    length: usize,
) {
    let end = buffer.len() + length;
    buffer.extend_from_slice(bytes);
    buffer.truncate(end);
}

/// A literal as a proof has it.
pub(crate) struct Word {
    bytes: [u8; 16],
    length: usize,
}

impl Word {
    /// As DIMACS writes it, followed by a space.
    fn decimal(literal: Lit) -> Self {
        let (mut text, mut length) = (u128::from(b' '), 1);
        let mut number = literal.variable() + 1;
        while number > 0 {
            text = text << 8 | u128::from(b'0' + (number % 10) as u8);
            length += 1;
            number /= 10;
        }
        let signed = text << 8 | u128::from(b'-');
        let text = std::hint::select_unpredictable(literal.is_negative(), signed, text);
        Self { bytes: text.to_le_bytes(), length: length + usize::from(literal.is_negative()) }
    }

    /// Twice its number, plus one if negative, in groups of seven bits from the lowest up.
    fn binary(literal: Lit) -> Self {
        let (mut word, mut rest) = (Self { bytes: [0; 16], length: 0 }, literal.index() + 2);
        while rest > 0 {
            word.bytes[word.length] = (rest & 0x7f) as u8 | u8::from(rest > 0x7f) << 7;
            (word.length, rest) = (word.length + 1, rest >> 7);
        }
        word
    }

    #[inline(always)]
    pub(super) fn write(&self, buffer: &mut Vec<u8>) {
        append_prefix(buffer, &self.bytes, self.length);
    }

    pub fn text(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}
