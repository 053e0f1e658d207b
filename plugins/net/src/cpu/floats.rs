use std::ops::{Deref, DerefMut};

use super::kernels::LANES;

/// A buffer that starts on a cache line, so that no vector load straddles two.
#[derive(Default)]
pub struct Floats {
    memory: Vec<f32>,
    start: usize,
    length: usize,
}

impl Floats {
    /// Sets the length, and leaves the values to the caller. The memory never shrinks.
    pub fn reshape(&mut self, length: usize) -> &mut [f32] {
        if self.memory.len() < length + LANES {
            self.memory = vec![0.0; length + length / 8 + LANES];
            self.start = self.memory.as_ptr().align_offset(size_of::<[f32; LANES]>()).min(LANES);
        }
        self.length = length;
        self
    }

    /// Makes the buffer `length` zeros.
    pub fn zeros(&mut self, length: usize) -> &mut [f32] {
        self.reshape(length).fill(0.0);
        self
    }
}

impl Deref for Floats {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        &self.memory[self.start..][..self.length]
    }
}

impl DerefMut for Floats {
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.memory[self.start..][..self.length]
    }
}
