//! Where the threads' proof steps meet.

use std::io::{self, Write};
use std::sync::{Arc, mpsc};

use crate::error::Error;

/// How many pieces may wait to be written.
const QUEUED_PIECES: usize = 128;

type Append = dyn Fn(&[u8]) -> io::Result<()> + Send + Sync;

/// Bytes that all the jobs of a search append to, such as a proof. Clones share it.
///
/// Each piece stays together, but those of different threads come in any order. After a checkpoint is
/// resumed, the log may also hold the first pieces of jobs that were never finished.
#[derive(Clone)]
pub struct Log {
    format: Arc<str>,
    append: Arc<Append>,
}

impl Log {
    /// The format of a list's log, and the name of its [output](super::Resources::output()). It has a `v` line for
    /// each solution.
    pub const SOLUTIONS: &'static str = "solutions";

    pub(super) fn is_proof(&self) -> bool {
        *self.format != *Self::SOLUTIONS
    }

    pub(super) fn new(
        format: &str,
        append: impl Fn(&[u8]) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self { format: format.into(), append: Arc::new(append) }
    }

    /// Runs `search` while a thread of its own writes the log to `sink`, so that the search doesn't
    /// wait for the system. Gives the search's result, and whether all was written.
    pub fn stream<T>(
        sink: &mut (dyn Write + Send),
        format: &str,
        search: impl FnOnce(&Self) -> Result<T, Error>,
    ) -> (Result<T, Error>, Result<(), Error>) {
        let (queue, queued) = mpsc::sync_channel::<Vec<u8>>(QUEUED_PIECES);
        let append = move |piece: &[u8]| {
            queue.send(piece.to_vec()).map_err(|_| io::ErrorKind::BrokenPipe.into())
        };
        std::thread::scope(|scope| {
            let writer = std::thread::Builder::new().spawn_scoped(scope, || {
                queued.into_iter().try_for_each(|piece| sink.write_all(&piece))?;
                sink.flush()
            });
            let result = search(&Self::new(format, append));
            let join = |writer: std::thread::ScopedJoinHandle<'_, _>| {
                writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            };
            (result, writer.and_then(join).map_err(|error| unwritten(format, error)))
        })
    }

    /// The name that the search gave its format when it began.
    pub fn format(&self) -> &str {
        &self.format
    }

    /// Appends what is in `buffer`, and empties it.
    ///
    /// # Errors
    /// If the log can't be written.
    pub fn drain(&self, buffer: &mut Vec<u8>) -> Result<(), Error> {
        let appended = if buffer.is_empty() { Ok(()) } else { (self.append)(buffer) };
        buffer.clear();
        appended.map_err(|error| unwritten(&self.format, error))
    }
}

fn unwritten(format: &str, error: io::Error) -> Error {
    if format == Log::SOLUTIONS {
        return Error::plugin(error);
    }
    Error::plugin(format!("can't write the proof: {error}"))
}
