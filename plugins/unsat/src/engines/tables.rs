//! What both small engines number their literals with.

/// A literal in a node's own numbering: twice the variable, plus one if negative.
pub(crate) type Local = u16;

/// A table that any [`Local`] indexes without a bounds check. Only the used part is ever touched.
pub(crate) type Table<T> = [T; 1 << 16];

#[expect(clippy::unnecessary_box_returns, reason = "a table is too large for the stack")]
pub(crate) fn new_table<T: Clone + Default>() -> Box<Table<T>> {
    let table = vec![T::default(); 1 << 16].into_boxed_slice().try_into();
    table.unwrap_or_else(|_| unreachable!("the length is that of a table"))
}

/// The base-2 logarithm, exact at powers of two and linear between them. It is far cheaper than
/// the real one, and the same on every platform.
#[inline(always)]
pub(crate) fn rough_log2(value: f32) -> f32 {
    (value.to_bits() as i32 - 1.0f32.to_bits() as i32) as f32 / (1 << 23) as f32
}
