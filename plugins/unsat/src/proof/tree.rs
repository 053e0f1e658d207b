//! The look-ahead search's steps, of which there are millions a second.
//!
//! A node writes its lemmas, its children conclude that their decisions fail, the node concludes
//! that its own do, and the rest is deleted. The root's conclusion is the empty clause.

use std::sync::Mutex;

use mcfs_cnf::Lit;
use mcfs_core::Error;

use super::format::{Word, append_prefix};
use super::lock;
use super::outlet::{BUFFER_BYTES, Outlet};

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

/// One thread's steps. The alignment keeps two threads off one cache line.
#[derive(Default)]
#[repr(align(128))]
struct Buffer(Mutex<Vec<u8>>);

pub(crate) struct Proof {
    outlet: Outlet,
    buffers: Vec<Buffer>,
}

impl Proof {
    pub fn new(outlet: &Outlet, threads: usize) -> Self {
        Self { outlet: outlet.clone(), buffers: (0..threads).map(|_| Buffer::default()).collect() }
    }

    /// What a guard gains below `decision`.
    pub fn negation(&self, decision: Lit) -> Word {
        self.outlet.format.word(!decision)
    }

    /// Adds a node's lemmas.
    pub fn add(&self, guard: &Guard, lemmas: &[Lit]) -> Result<(), Error> {
        self.steps::<false>(guard, lemmas)
    }

    /// Adds the clause that the decisions of `guard` fail.
    pub fn conclude(&self, guard: &Guard) -> Result<(), Error> {
        self.append(|buffer| {
            self.outlet.format.begin(buffer, false);
            guard.write(buffer);
            self.outlet.format.end(buffer);
        })
    }

    /// Deletes lemmas that the conclusion of `guard` subsumes. The empty clause ends the proof.
    pub fn delete(&self, guard: &Guard, lemmas: &[Lit]) -> Result<(), Error> {
        if guard.is_empty() { Ok(()) } else { self.steps::<true>(guard, lemmas) }
    }

    fn steps<const DELETES: bool>(&self, guard: &Guard, lemmas: &[Lit]) -> Result<(), Error> {
        const LEMMAS_A_TURN: usize = 16;
        let format = self.outlet.format;
        lemmas.chunks(LEMMAS_A_TURN).try_for_each(|lemmas| {
            self.append(|buffer| {
                for &lemma in lemmas {
                    format.begin(buffer, DELETES);
                    guard.write(buffer);
                    format.word(lemma).write(buffer);
                    format.end(buffer);
                }
            })
        })
    }

    fn append(&self, write: impl FnOnce(&mut Vec<u8>)) -> Result<(), Error> {
        let mut buffer = lock(&self.buffers[rayon::current_thread_index().unwrap_or(0)].0);
        write(&mut buffer);
        if buffer.len() < BUFFER_BYTES { Ok(()) } else { self.outlet.drain(&mut buffer) }
    }

    /// Passes on every thread's steps so far. One thread's steps rest on another's only where a
    /// subtree is stolen or handed back, so calling this there keeps the proof in order.
    pub fn synchronize(&self) -> Result<(), Error> {
        self.buffers.iter().try_for_each(|buffer| self.outlet.drain(&mut lock(&buffer.0)))
    }
}
