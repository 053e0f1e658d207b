//! Turns a file as people have it, compressed or in a wide encoding, into a stream of plain text.

use std::hash::Hasher;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::time::Duration;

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

/// A time as users write it: a number of seconds, or as in `90s`, `10m` or `2h`.
///
/// # Errors
/// [`Error::Invalid`] for anything else.
pub fn duration(text: &str) -> Result<Duration, Error> {
    /// Longer times are cut to this, which a clock can still add.
    const LONGEST: Duration = Duration::from_secs(1_000_000_000);
    let time = match text.parse::<f64>() {
        Ok(seconds @ 0.0..) => Some(Duration::try_from_secs_f64(seconds).unwrap_or(LONGEST)),
        _ => humantime::parse_duration(text).ok(),
    };
    let unknown = || {
        Error::Invalid(format!(
            "`{text}` is no number of seconds, and no time such as 90s, 10m or 2h"
        ))
    };
    Ok(time.ok_or_else(unknown)?.min(LONGEST))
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

/// The text of `input` as a stream, unpacked, with no byte-order mark, and with UTF-16 turned into UTF-8.
///
/// # Errors
/// As [`unpacked`], and if it is in a wide encoding that it doesn't announce as UTF-16.
pub fn text_stream<'a>(input: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let mut decoder = encoding_rs_io::DecodeReaderBytesBuilder::new();
    let text = decoder.utf8_passthru(true).strip_bom(true).build(unpacked(input)?);
    let (start, stream) = peek(Box::new(text))?;
    if start.iter().take(2).any(|&byte| byte == 0) {
        let cause =
            "this is no text, or it is UTF-32, or UTF-16 with no byte-order mark: save it as UTF-8";
        return Err(io::Error::other(cause));
    }
    Ok(stream)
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
/// As [`text_stream`].
pub fn read_text(input: impl Read) -> io::Result<String> {
    let mut bytes = Vec::new();
    text_stream(input)?.read_to_end(&mut bytes)?;
    let text = String::from_utf8(bytes)
        .unwrap_or_else(|other| other.as_bytes().iter().map(|&byte| char::from(byte)).collect());
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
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
