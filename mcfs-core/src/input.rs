//! Turns a file as people have it, compressed or in a wide encoding, into a stream of plain text.

use std::hash::Hasher;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use crate::error::Error;
use crate::limit::Limit;

/// The most memory that a decompressor may ask for is 2 to this power, in bytes.
const DECODER_MEMORY_LOG2: u32 = 28;
/// A download is sometimes compressed once more on its way.
const COMPRESSION_LAYERS: usize = 2;

type Stream<'a> = Box<dyn Read + 'a>;

/// The ending of a file's name, in lower case and not counting a compressor's.
pub fn format_ending(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let mut endings = name.rsplit('.').take(name.matches('.').count());
    let is_compressor = |ending: &str| ["gz", "bz2", "xz", "lzma", "zst"].contains(&ending);
    endings.find(|ending| !is_compressor(ending)).map(str::to_owned)
}

/// The file at `path`, or the standard input if that is `-`.
///
/// # Errors
/// If it can't be opened.
pub fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(if path == "-" { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(path)?) })
}

/// A hash of what the file at `path` holds, whatever its name and its compression. Runs and checkpoints store
/// it, so it is the same in every version.
///
/// # Errors
/// [`Error::Stopped`] at the limit, and if the file can't be read or unpacked.
pub fn fingerprint_of(path: &Path, limit: &Limit) -> Result<u64, Error> {
    let fault = |cause: io::Error| Error::plugin(format!("{}: {cause}", path.display()));
    let mut contents = BufReader::new(open(path).and_then(unpacked).map_err(fault)?);
    let mut hasher = siphasher::sip::SipHasher13::new();
    loop {
        limit.check()?;
        let bytes = contents.fill_buf().map_err(fault)?;
        if bytes.is_empty() {
            return Ok(hasher.finish());
        }
        hasher.write(bytes);
        let length = bytes.len();
        contents.consume(length);
    }
}

/// The bytes of `input`, decompressed if they start as gzip, bzip2, xz, lzma or zstd does.
///
/// # Errors
/// If it can't be read, or is a zip or 7z archive.
pub fn unpacked<'a>(input: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    (0..COMPRESSION_LAYERS)
        .try_fold(Box::new(input) as Stream<'a>, |stream, _| decompressed(stream))
}

/// The text of `input` as a stream, with no byte-order mark. Compression and encoding are told by content.
/// Of UTF-16 and UTF-32, only ASCII is kept.
///
/// # Errors
/// As [`unpacked`].
pub fn ascii_text<'a>(input: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let (start, mut stream) = peek(unpacked(input)?)?;
    let (mark, width, big_endian) = encoding(&start);
    stream.read_exact(&mut [0; 4][..mark])?;
    if width == 1 {
        return Ok(stream);
    }
    Ok(Box::new(Narrowed { wide: BufReader::new(stream), width, big_endian, unit: 0, filled: 0 }))
}

/// All the text of `input`, for a format whose names may be in any script. Each line ends in a line feed
/// alone. What is not UTF-8 is taken as Latin-1, which keeps different names apart.
///
/// ```
/// assert_eq!(mcfs_core::input::read_text(&b"\xff\xfex\0\xe9\0\r\0\n\0"[..])?, "xé\n");
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
/// As [`unpacked`], and if UTF-16 or UTF-32 is damaged.
pub fn read_text(input: impl Read) -> io::Result<String> {
    let mut bytes = Vec::new();
    unpacked(input)?.read_to_end(&mut bytes)?;
    decoded(bytes)
}

/// As [`read_text`], of bytes that are unpacked.
pub(crate) fn decoded(mut bytes: Vec<u8>) -> io::Result<String> {
    let (mark, width, big_endian) = encoding(&bytes);
    bytes.drain(..mark);
    let unit = |bytes: &[u8]| {
        let join = |unit: u32, &byte: &u8| unit << 8 | u32::from(byte);
        if big_endian { bytes.iter().fold(0, join) } else { bytes.iter().rfold(0, join) }
    };
    let text: Option<String> = match width {
        1 => Some(String::from_utf8(bytes).unwrap_or_else(|other| {
            other.as_bytes().iter().map(|&byte| char::from(byte)).collect()
        })),
        _ if !bytes.len().is_multiple_of(width as usize) => None,
        2 => char::decode_utf16(bytes.chunks(2).map(|pair| unit(pair) as u16))
            .map(Result::ok)
            .collect(),
        _ => bytes.chunks(4).map(|four| char::from_u32(unit(four))).collect(),
    };
    let text = text.ok_or_else(|| io::Error::other("the file's UTF-16 or UTF-32 is damaged"))?;
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

/// The length of the byte-order mark, the bytes of a code unit, and whether the highest comes first.
fn encoding(start: &[u8]) -> (usize, u32, bool) {
    match start {
        [0xef, 0xbb, 0xbf, ..] => (3, 1, false),
        [0xff, 0xfe, 0, 0, ..] => (4, 4, false),
        [0, 0, 0xfe, 0xff, ..] => (4, 4, true),
        [0xff, 0xfe, ..] => (2, 2, false),
        [0xfe, 0xff, ..] => (2, 2, true),
        [1..=0x7f, 0, 1..=0x7f, 0, ..] => (0, 2, false),
        [0, 1..=0x7f, 0, 1..=0x7f, ..] => (0, 2, true),
        _ => (0, 1, false),
    }
}

/// The first few bytes, and the whole stream again.
fn peek(mut stream: Stream<'_>) -> io::Result<(Vec<u8>, Stream<'_>)> {
    let mut start = Vec::new();
    stream.by_ref().take(6).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

fn decompressed(stream: Stream<'_>) -> io::Result<Stream<'_>> {
    let (start, stream) = peek(stream)?;
    let (format, decoder): (_, Stream) = match start[..] {
        [0x1f, 0x8b, ..] => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(stream))),
        [b'B', b'Z', b'h', ..] => ("bzip2", Box::new(bzip2::read::MultiBzDecoder::new(stream))),
        [0xfd, b'7', b'z', ..] | [0x5d, 0, 0, ..] => {
            use liblzma::{read::XzDecoder, stream as lzma};
            let coder =
                lzma::Stream::new_auto_decoder(1 << DECODER_MEMORY_LOG2, lzma::CONCATENATED);
            ("xz", Box::new(XzDecoder::new_stream(stream, coder?)))
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            let mut decoder = zstd::Decoder::new(stream)?;
            decoder.window_log_max(DECODER_MEMORY_LOG2)?;
            ("zstd", Box::new(decoder))
        }
        [b'P', b'K', 3, 4, ..] | [b'7', b'z', 0xbc, 0xaf, ..] => {
            return Err(io::Error::other("this is a zip or 7z archive: unpack it first"));
        }
        _ => return Ok(stream),
    };
    Ok(Box::new(Archive { format, decoder }))
}

/// Puts a decompressor's errors into plain words.
struct Archive<'a> {
    format: &'static str,
    decoder: Stream<'a>,
}

impl Read for Archive<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let format = self.format;
        self.decoder.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted => error,
            io::ErrorKind::UnexpectedEof => {
                io::Error::other(format!("the {format} archive is cut short"))
            }
            _ => io::Error::other(format!("the {format} archive can't be unpacked: {error}")),
        })
    }
}

/// UTF-16 or UTF-32 as ASCII. A no-break space becomes a blank. Other characters matter in none of
/// our formats, and become `?`.
struct Narrowed<'a> {
    wide: BufReader<Stream<'a>>,
    width: u32,
    big_endian: bool,
    /// The code unit being read, and how many of its bytes have come.
    unit: u32,
    filled: u32,
}

impl Read for Narrowed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut written = 0;
        while written == 0 && !buffer.is_empty() {
            let bytes = self.wide.fill_buf()?;
            if bytes.is_empty() {
                let cut = || io::Error::other("the file is cut short within a character");
                return if self.filled == 0 { Ok(0) } else { Err(cut()) };
            }
            let taken = bytes.len().min(buffer.len());
            for &byte in &bytes[..taken] {
                let place =
                    if self.big_endian { self.width - 1 - self.filled } else { self.filled };
                self.unit |= u32::from(byte) << (8 * place);
                self.filled += 1;
                if self.filled == self.width {
                    buffer[written] = match self.unit {
                        ..0x80 => self.unit as u8,
                        0xa0 => b' ',
                        _ => b'?',
                    };
                    written += 1;
                    (self.unit, self.filled) = (0, 0);
                }
            }
            self.wide.consume(taken);
        }
        Ok(written)
    }
}
