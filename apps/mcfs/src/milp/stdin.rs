//! Tells a program on the standard input from a formula, which has no name to go by.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;

use anyhow::Context;

use crate::watchdog;

/// Enough for a whole block of bzip2, which shows nothing before its end.
const PEEKED_BYTES: usize = 1 << 20;

/// Whether the standard input begins as MPS or LP does. All of it can still be read afterwards.
pub fn is_program() -> io::Result<bool> {
    if io::stdin().is_terminal() {
        return Ok(false);
    }
    let mut stream = File::from(io::stdin().as_fd().try_clone_to_owned()?);
    if stream.metadata()?.is_file() {
        let mut start = vec![0; PEEKED_BYTES];
        let position = stream.stream_position()?;
        let length = stream.read_at(&mut start, position)?;
        return Ok(mcfs_milp::begins_as_program(&start[..length]));
    }
    let mut start = Recorded { stream: &mut stream, bytes: Vec::new() };
    let is_program = mcfs_milp::begins_as_program((&mut start).take(PEEKED_BYTES as u64));
    let start = start.bytes;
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
    Ok(is_program)
}

/// A stream, and all that was read of it.
struct Recorded<'a> {
    stream: &'a mut File,
    bytes: Vec<u8>,
}

impl Read for Recorded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.stream.read(buffer)?;
        self.bytes.extend(&buffer[..length]);
        Ok(length)
    }
}
