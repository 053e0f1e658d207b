//! Splits text into words and lines, through one small buffer however long a line is.

use std::io::{ErrorKind, Read};

use super::error::{Cause, FILLER_BYTES, MAX_BYTES};

const BYTES_PER_NUMBER: u64 = 64;
const BUFFER_BYTES: usize = 1 << 16;
/// Words are told apart, and quoted, by this many bytes.
const WORD_BYTES: usize = 40;
const LONG_WORD_BYTES: usize = 1 << 16;
/// DOS ends a text file with it.
const CONTROL_Z: u8 = 0x1a;

/// With the bytes of a no-break space, which text copied from a page has. It would hide a keyword.
#[inline(always)]
fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | 0x0b | 0x0c | CONTROL_Z | 0xc2 | 0xa0)
}

#[inline(always)]
pub(super) fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

#[inline(always)]
fn is_separator(byte: u8) -> bool {
    is_blank(byte) || is_line_end(byte)
}

/// The value of a word that is an integer, saturated.
pub(super) fn integer(word: &str) -> Option<i64> {
    let digits = word.strip_prefix(['-', '+']).unwrap_or(word);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let size = digits.parse().unwrap_or(i64::MAX);
    Some(if word.starts_with('-') { -size } else { size })
}

pub(super) struct Scanner<'a> {
    text: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    position: usize,
    bytes: u64,
    ended: bool,
    /// The current line, from 1.
    pub line: u64,
    /// How many numbers the clauses have had, which the parser counts.
    pub numbers: u64,
    /// Why the text ended early, if it did.
    pub failure: Option<Cause>,
}

impl<'a> Scanner<'a> {
    pub fn new(text: Box<dyn Read + 'a>) -> Self {
        let buffer = Vec::new();
        Self {
            text,
            buffer,
            position: 0,
            bytes: 0,
            ended: false,
            line: 1,
            numbers: 0,
            failure: None,
        }
    }

    /// Skips blanks, and returns the next byte without taking it.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<u8> {
        self.skip_while(is_blank)
    }

    /// Takes the line end that [`peek`](Self::peek) found: LF, CR or CR LF.
    #[inline(always)]
    pub fn next_line(&mut self) {
        let first = self.buffer[self.position];
        self.position += 1;
        if first == b'\r' && self.skip_while(|_| false) == Some(b'\n') {
            self.position += 1;
        }
        self.line += 1;
    }

    /// Skips to the end of the line.
    pub fn skip_line(&mut self) {
        self.skip_while(|byte| !is_line_end(byte));
    }

    /// The fast path: takes the next word if it is a number of at most `bound` in size that ends
    /// within the buffer. Whatever it declines is left for [`word`](Self::word).
    #[inline(always)]
    pub fn small_number(&mut self, bound: u32) -> Option<i32> {
        let window = self.buffer[self.position..].first_chunk::<11>()?;
        let negative = window[0] == b'-';
        let start = usize::from(negative);
        let (mut end, mut size) = (start, 0);
        while end < start + 9 && window[end].is_ascii_digit() {
            size = 10 * size + u32::from(window[end] - b'0');
            end += 1;
        }
        if end == start || !is_separator(window[end]) || size > bound {
            return None;
        }
        self.position += end;
        Some(if negative { -(size as i32) } else { size as i32 })
    }

    /// Takes the next word of this line, which is empty if there is none. It is safe to print:
    /// other bytes than printable ASCII are escaped, and a long word is cut.
    pub fn word(&mut self) -> String {
        self.word_within(WORD_BYTES)
    }

    /// As [`word`](Self::word), for a number that may have any size. It is too long to print.
    pub fn long_word(&mut self) -> String {
        self.word_within(LONG_WORD_BYTES)
    }

    fn word_within(&mut self, most: usize) -> String {
        let mut word = String::new();
        self.peek();
        while let Some(byte) = self.skip_while(|_| false).filter(|&byte| !is_separator(byte)) {
            if word.len() >= most {
                self.skip_while(|byte| !is_separator(byte));
                return word + "...";
            }
            word.extend(byte.escape_ascii().map(char::from));
            self.position += 1;
        }
        word
    }

    /// Takes the next byte if it is `letter`, in either case.
    pub fn take_letter(&mut self, letter: u8) -> bool {
        let found = self.peek().is_some_and(|byte| byte.eq_ignore_ascii_case(&letter));
        self.position += usize::from(found);
        found
    }

    /// Whether a word ends here.
    pub fn is_at_separator(&mut self) -> bool {
        self.skip_while(|_| false).is_none_or(is_separator)
    }

    #[inline(always)]
    fn skip_while(&mut self, skip: impl Fn(u8) -> bool) -> Option<u8> {
        loop {
            while let Some(&byte) = self.buffer.get(self.position) {
                if !skip(byte) {
                    return Some(byte);
                }
                self.position += 1;
            }
            if !self.refill() {
                return None;
            }
        }
    }

    #[cold]
    fn refill(&mut self) -> bool {
        if self.ended {
            return false;
        }
        let length = self.read().unwrap_or_else(|cause| {
            self.failure = Some(cause);
            0
        });
        self.buffer.truncate(length);
        self.position = 0;
        self.ended = length == 0;
        !self.ended
    }

    fn read(&mut self) -> Result<usize, Cause> {
        if self.bytes > MAX_BYTES {
            return Err(Cause::Bytes);
        }
        if self.bytes > FILLER_BYTES + BYTES_PER_NUMBER * self.numbers {
            return Err(Cause::Filler);
        }
        self.buffer.resize(BUFFER_BYTES, 0);
        loop {
            match self.text.read(&mut self.buffer) {
                Ok(length) => {
                    self.bytes += length as u64;
                    return Ok(length);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
    }
}
