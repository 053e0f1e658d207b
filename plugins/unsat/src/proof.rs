//! DRAT proofs, streamed from any number of threads.
//!
//! Every step is a clause that unit propagation confirms, guarded by the negated decisions above
//! its node. A node writes its lemmas, its children conclude that their decisions fail, the node
//! concludes that its own do, and the rest is deleted. The root's conclusion is the empty clause.

use std::io::{self, Write};
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Mutex, MutexGuard, PoisonError};

use mcfs_cnf::Lit;

/// How much a thread collects before it writes.
const BUFFER_BYTES: usize = 1 << 16;
/// How many full buffers may wait to be written.
const QUEUED_BUFFERS: usize = 128;

/// A guard of up to this many bytes is copied as one block, which is far quicker than its pieces.
const BLOCK_BYTES: usize = 96;

/// The negated decisions above a node, as text. Each level keeps its own on its stack frame: the
/// first decisions in a block, and further ones as links.
#[derive(Clone, Copy)]
pub(crate) struct Guard<'a> {
    block: [u8; BLOCK_BYTES],
    block_length: usize,
    link: Option<(&'a [u8], &'a Guard<'a>)>,
}

impl<'a> Guard<'a> {
    pub const ROOT: Self = Self { block: [0; BLOCK_BYTES], block_length: 0, link: None };

    pub fn with(&'a self, text: &'a [u8]) -> Self {
        let mut guard = *self;
        match guard.block[self.block_length..].get_mut(..text.len()) {
            Some(room) => {
                room.copy_from_slice(text);
                guard.block_length += text.len();
            }
            None => guard.link = Some((text, self)),
        }
        guard
    }

    fn is_empty(&self) -> bool {
        self.block_length == 0 && self.link.is_none()
    }

    fn write(&self, buffer: &mut Vec<u8>) {
        append_prefix(buffer, &self.block, self.block_length);
        for (text, _) in std::iter::successors(self.link, |(_, above)| above.link) {
            buffer.extend_from_slice(text);
        }
    }
}

/// Appends the first `length` bytes. A copy of fixed size takes a few instructions and no branch.
#[inline(always)]
fn append_prefix<const SIZE: usize>(buffer: &mut Vec<u8>, bytes: &[u8; SIZE], length: usize) {
    let end = buffer.len() + length;
    buffer.extend_from_slice(bytes);
    buffer.truncate(end);
}

/// A literal as DIMACS writes it, followed by a space.
pub(crate) struct Word {
    bytes: [u8; 16],
    length: usize,
}

impl Word {
    pub fn new(literal: Lit) -> Self {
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

    pub fn text(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}

/// One thread's steps. The alignment keeps two threads off one cache line.
#[derive(Default)]
#[repr(align(128))]
struct Buffer(Mutex<Vec<u8>>);

pub(crate) struct Proof {
    queue: SyncSender<Vec<u8>>,
    buffers: Vec<Buffer>,
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Proof {
    /// Runs `search` while a thread of its own writes to `sink`, so that the search doesn't wait
    /// for the system. The sink's error takes the place of the search's result.
    pub fn stream<T>(
        sink: &mut (dyn Write + Send),
        threads: usize,
        search: impl FnOnce(Self) -> T,
    ) -> io::Result<T> {
        let (queue, queued) = mpsc::sync_channel::<Vec<u8>>(QUEUED_BUFFERS);
        std::thread::scope(|scope| {
            let writer = std::thread::Builder::new().spawn_scoped(scope, || {
                queued.into_iter().try_for_each(|steps| sink.write_all(&steps))?;
                sink.flush()
            })?;
            let buffers = (0..threads).map(|_| Buffer::default()).collect();
            let result = search(Self { queue, buffers });
            writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            Ok(result)
        })
    }

    /// Adds a node's lemmas.
    pub fn add(&self, guard: &Guard, lemmas: &[Lit]) -> io::Result<()> {
        self.steps([], guard, lemmas)
    }

    /// Adds the clause that the decisions of `guard` fail.
    pub fn conclude(&self, guard: &Guard) -> io::Result<()> {
        self.append(|buffer| {
            guard.write(buffer);
            buffer.extend_from_slice(b"0\n");
        })
    }

    /// Deletes lemmas that the conclusion of `guard` subsumes. The empty clause ends the proof.
    pub fn delete(&self, guard: &Guard, lemmas: &[Lit]) -> io::Result<()> {
        if guard.is_empty() { Ok(()) } else { self.steps(*b"d ", guard, lemmas) }
    }

    fn steps<const N: usize>(
        &self,
        prefix: [u8; N],
        guard: &Guard,
        lemmas: &[Lit],
    ) -> io::Result<()> {
        const LEMMAS_A_TURN: usize = 16;
        lemmas.chunks(LEMMAS_A_TURN).try_for_each(|lemmas| {
            self.append(|buffer| {
                for &lemma in lemmas {
                    buffer.extend_from_slice(&prefix);
                    guard.write(buffer);
                    let word = Word::new(lemma);
                    append_prefix(buffer, &word.bytes, word.length);
                    buffer.extend_from_slice(b"0\n");
                }
            })
        })
    }

    fn append(&self, write: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        let mut buffer = lock(&self.buffers[rayon::current_thread_index().unwrap_or(0)].0);
        write(&mut buffer);
        if buffer.len() < BUFFER_BYTES { Ok(()) } else { self.drain(&mut buffer) }
    }

    fn drain(&self, buffer: &mut Vec<u8>) -> io::Result<()> {
        if !buffer.is_empty() {
            self.queue.send(buffer.clone()).map_err(|_| io::ErrorKind::BrokenPipe)?;
            buffer.clear();
        }
        Ok(())
    }

    /// Queues every thread's steps so far. One thread's steps rest on another's only where a
    /// subtree is stolen or handed back, so calling this there keeps the proof in order.
    pub fn synchronize(&self) -> io::Result<()> {
        self.buffers.iter().try_for_each(|buffer| self.drain(&mut lock(&buffer.0)))
    }
}
