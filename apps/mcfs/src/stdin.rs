//! Tells the domain of the standard input, which has no name to go by.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::AsFd;

use anyhow::Context;
use mcfs_eval::Domains;

use crate::watchdog;

/// Enough for a whole block of bzip2, which shows nothing before its end.
const PEEKED_BYTES: u64 = 1 << 20;

/// The first domain whose instances begin as the standard input does. All of that can still be read afterwards.
pub fn recognize(domains: &Domains) -> io::Result<Option<&'static str>> {
    if io::stdin().is_terminal() {
        return Ok(None);
    }
    let (mut stream, mut start) =
        (File::from(io::stdin().as_fd().try_clone_to_owned()?), Vec::new());
    let found = domains.iter().find(|domain| {
        let seen = io::Cursor::new(start.clone());
        domain.recognizes(
            &mut seen.chain(Recorded { stream: &mut stream, bytes: &mut start }).take(PEEKED_BYTES),
        )
    });
    let name = found.map(|domain| domain.name());
    if start.is_empty() {
        return Ok(name);
    }
    if stream.metadata()?.is_file() {
        return io::Seek::seek_relative(&mut stream, -(start.len() as i64)).map(|()| name);
    }

    // A pipe takes the place of the standard input, and gets what was read here and then the rest.
    let (reader, mut writer) = io::pipe()?;
    rustix::stdio::dup2_stdin(reader)?;
    std::thread::Builder::new().spawn(move || {
        let copied = writer.write_all(&start).and_then(|()| io::copy(&mut stream, &mut writer));
        // Closing the pipe would pass the failure off as the end of the file.
        if let Err(error) = copied
            && error.kind() != io::ErrorKind::BrokenPipe
        {
            watchdog::exit(|| Err(error).context("can't read the standard input"));
        }
    })?;
    Ok(name)
}

/// A stream, and all that was read of it.
struct Recorded<'a> {
    stream: &'a mut File,
    bytes: &'a mut Vec<u8>,
}

impl Read for Recorded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.stream.read(buffer)?;
        self.bytes.extend(&buffer[..length]);
        Ok(length)
    }
}
