//! Ascending numbers in about a byte each.

/// Writes the gaps between `numbers`, seven bits to a byte. No gap is 0, so no byte is.
pub(crate) fn push_ascending(bytes: &mut Vec<u8>, numbers: impl Iterator<Item = u32>) {
    let mut next = 0;
    for number in numbers {
        let mut gap = number + 1 - next;
        next = number + 1;
        while gap >= 0x80 {
            bytes.push(gap as u8 | 0x80);
            gap >>= 7;
        }
        bytes.push(gap as u8);
    }
}

/// Reads what [`push_ascending`] wrote.
pub(crate) fn ascending(bytes: &[u8]) -> impl Iterator<Item = u32> {
    bytes.split_inclusive(|&byte| byte < 0x80).scan(0, |next, gap| {
        *next += gap.iter().rev().fold(0, |gap, &byte| gap << 7 | u32::from(byte & 0x7f));
        Some(*next - 1)
    })
}
