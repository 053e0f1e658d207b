//! The decisions above a node, ready to be copied into each of its steps.

use super::format::append_prefix;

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

    pub(super) fn is_empty(&self) -> bool {
        self.block_length == 0 && self.link.is_none()
    }

    pub(super) fn write(&self, buffer: &mut Vec<u8>) {
        append_prefix(buffer, &self.block, self.block_length);
        for (text, _) in std::iter::successors(self.link, |(_, above)| above.link) {
            buffer.extend_from_slice(text);
        }
    }
}
