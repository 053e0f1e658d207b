use std::fmt;
use std::ops::Not;

/// A variable or its negation. Variables count from 0, and stay below 2³¹ - 1.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(u32);

impl Lit {
    /// The positive or the negative literal of `variable`.
    #[inline]
    pub const fn new(variable: u32, negative: bool) -> Self {
        Self(2 * variable + negative as u32)
    }

    /// Its variable.
    #[inline]
    pub const fn variable(self) -> u32 {
        self.0 >> 1
    }

    /// Whether it is the variable's negation.
    #[inline]
    pub const fn is_negative(self) -> bool {
        self.0 & 1 == 1
    }

    /// Twice the variable, plus one if negative: its place in a table of all literals.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// The literal with this [`index`](Self::index).
    #[inline]
    pub const fn from_index(index: usize) -> Self {
        Self(index as u32)
    }

    /// The literal that DIMACS writes as `number`. `None` for 0 and `i32::MIN`.
    #[inline]
    pub fn from_dimacs(number: i32) -> Option<Self> {
        let variable = number.checked_abs()?.unsigned_abs().checked_sub(1)?;
        Some(Self::new(variable, number < 0))
    }

    /// The number that DIMACS writes for it.
    #[inline]
    pub const fn to_dimacs(self) -> i32 {
        let number = self.variable() as i32 + 1;
        if self.is_negative() { -number } else { number }
    }
}

impl Not for Lit {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// As DIMACS writes it.
impl fmt::Display for Lit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.to_dimacs(), out)
    }
}

impl fmt::Debug for Lit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
