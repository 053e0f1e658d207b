//! Where the threads' steps meet.

use std::io::{self, Write};
use std::sync::{Arc, mpsc};

use mcfs_core::Error;

use super::format::ProofFormat;

/// How much a thread collects before it writes.
pub(super) const BUFFER_BYTES: usize = 1 << 16;
/// How many full buffers may wait to be written.
const QUEUED_BUFFERS: usize = 128;

type Put = dyn Fn(&[u8]) -> io::Result<()> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Outlet {
    pub format: ProofFormat,
    put: Arc<Put>,
}

impl Outlet {
    /// `put` gets whole steps, and must keep them together.
    pub fn new(
        format: ProofFormat,
        put: impl Fn(&[u8]) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self { format, put: Arc::new(put) }
    }

    /// Runs `search` while a thread of its own writes to `sink`, so that the search doesn't wait
    /// for the system. The sink's error takes the place of the search's result.
    pub fn stream<T>(
        sink: &mut (dyn Write + Send),
        format: ProofFormat,
        search: impl FnOnce(&Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (queue, queued) = mpsc::sync_channel::<Vec<u8>>(QUEUED_BUFFERS);
        let put = move |steps: &[u8]| {
            queue.send(steps.to_vec()).map_err(|_| io::ErrorKind::BrokenPipe.into())
        };
        std::thread::scope(|scope| {
            let writer = std::thread::Builder::new().spawn_scoped(scope, || {
                queued.into_iter().try_for_each(|steps| sink.write_all(&steps))?;
                sink.flush()
            });
            let writer = writer.map_err(|error| unwritten(&error))?;
            let result = search(&Self::new(format, put));
            let written = writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            written.map_err(|error| unwritten(&error)).and(result)
        })
    }

    /// Passes on the steps in `buffer`, and empties it.
    pub fn drain(&self, buffer: &mut Vec<u8>) -> Result<(), Error> {
        let put = if buffer.is_empty() { Ok(()) } else { (self.put)(buffer) };
        buffer.clear();
        put.map_err(|error| unwritten(&error))
    }
}

fn unwritten(error: &io::Error) -> Error {
    Error::plugin(format!("can't write the proof: {error}"))
}
