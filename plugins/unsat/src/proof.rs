//! DRAT proofs, streamed from any number of threads.
//!
//! Every step is a clause that unit propagation confirms, guarded by the negated decisions above
//! its node. A node writes its lemmas, its children conclude that their decisions fail, the node
//! concludes that its own do, and the rest is deleted. The root's conclusion is the empty clause.

use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use mcfs_cnf::Lit;

/// How much a thread collects before it writes.
const BUFFER_BYTES: usize = 1 << 16;

/// The negated decisions above a node, as text. Each level adds a link on its own stack frame.
#[derive(Clone, Copy, Default)]
pub(crate) struct Guard<'a> {
    above: Option<&'a Guard<'a>>,
    text: &'a [u8],
}

impl<'a> Guard<'a> {
    pub fn with(&'a self, text: &'a [u8]) -> Self {
        Self { above: Some(self), text }
    }

    fn write(&self, buffer: &mut Vec<u8>) {
        for link in std::iter::successors(Some(self), |link| link.above) {
            buffer.extend_from_slice(link.text);
        }
    }
}

/// A literal as DIMACS writes it, followed by a space.
pub(crate) struct Word {
    bytes: [u8; 12],
    start: usize,
}

impl Word {
    pub fn new(literal: Lit) -> Self {
        let mut word = Self { bytes: [b' '; 12], start: 11 };
        let mut prepend = |byte| {
            word.start -= 1;
            word.bytes[word.start] = byte;
        };
        let mut number = literal.variable() + 1;
        while number > 0 {
            prepend(b'0' + (number % 10) as u8);
            number /= 10;
        }
        if literal.is_negative() {
            prepend(b'-');
        }
        word
    }

    pub fn text(&self) -> &[u8] {
        &self.bytes[self.start..]
    }
}

/// One thread's steps. The alignment keeps two threads off one cache line.
#[derive(Default)]
#[repr(align(128))]
struct Buffer(Mutex<Vec<u8>>);

pub(crate) struct Proof<'a> {
    sink: Mutex<&'a mut (dyn Write + Send)>,
    buffers: Vec<Buffer>,
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Proof<'a> {
    pub fn new(sink: &'a mut (dyn Write + Send), threads: usize) -> Self {
        Self { sink: Mutex::new(sink), buffers: (0..threads).map(|_| Buffer::default()).collect() }
    }

    /// Adds a node's lemmas.
    pub fn add(&self, guard: &Guard, lemmas: &[Lit]) -> io::Result<()> {
        self.steps(b"", guard, lemmas)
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
        let mut links = std::iter::successors(Some(guard), |link| link.above);
        if links.all(|link| link.text.is_empty()) {
            Ok(())
        } else {
            self.steps(b"d ", guard, lemmas)
        }
    }

    fn steps(&self, prefix: &[u8], guard: &Guard, lemmas: &[Lit]) -> io::Result<()> {
        const LEMMAS_A_TURN: usize = 16;
        lemmas.chunks(LEMMAS_A_TURN).try_for_each(|lemmas| {
            self.append(|buffer| {
                let start = buffer.len();
                buffer.extend_from_slice(prefix);
                guard.write(buffer);
                let shared = start..buffer.len();
                for (index, &lemma) in lemmas.iter().enumerate() {
                    if index > 0 {
                        buffer.extend_from_within(shared.clone());
                    }
                    buffer.extend_from_slice(Word::new(lemma).text());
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
        let written = lock(&self.sink).write_all(buffer);
        buffer.clear();
        written
    }

    /// Writes every thread's steps so far. One thread's steps rest on another's only where a
    /// subtree is stolen or handed back, so calling this there keeps the proof in order.
    pub fn synchronize(&self) -> io::Result<()> {
        self.buffers.iter().try_for_each(|buffer| self.drain(&mut lock(&buffer.0)))
    }

    pub fn finish(&self) -> io::Result<()> {
        self.synchronize()?;
        lock(&self.sink).flush()
    }
}
