//! The weights of a weighted count, as exact numbers.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{One, Zero};

/// A larger exponent would make a number of more digits than any file means.
const MOST_EXPONENT: i64 = 100_000;

/// A fraction of integers of any size.
pub type Rational = num_rational::Ratio<BigInt>;

/// For each variable, the weight of its positive and of its negative literal. A model weighs the
/// product of its literals' weights.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Weights {
    usual: [Rational; 2],
    given: BTreeMap<u32, [Rational; 2]>,
}

impl Default for Weights {
    fn default() -> Self {
        Self::all([Rational::one(), Rational::one()])
    }
}

impl Weights {
    /// The same pair for every variable. The default's is 1 and 1.
    pub fn all(usual: [Rational; 2]) -> Self {
        Self { usual, given: BTreeMap::new() }
    }

    /// Gives `variable`, from 0, a pair of its own.
    pub fn set(&mut self, variable: u32, pair: [Rational; 2]) {
        self.given.insert(variable, pair);
    }

    /// The pair of `variable`.
    pub fn of(&self, variable: u32) -> &[Rational; 2] {
        self.given.get(&variable).unwrap_or(&self.usual)
    }

    /// The variables that have a pair of their own, in ascending order.
    pub fn given(&self) -> impl Iterator<Item = u32> {
        self.given.keys().copied()
    }

    /// The pair of all other variables.
    pub fn usual(&self) -> &[Rational; 2] {
        &self.usual
    }
}

/// Reads `3`, `-0.25`, `1e-400`, `2/3`, `2**4`, `2^4` and products such as `3*2**4`.
pub(crate) fn parse(word: &str) -> Option<Rational> {
    let factor = |text: &str| {
        if let Some((base, exponent)) = text.split_once('^') {
            let exponent: i32 = exponent.parse().ok()?;
            let (base, size) = (decimal(base)?, u64::from(exponent.unsigned_abs()));
            let bits = base.numer().bits().max(base.denom().bits()).saturating_mul(size);
            let is_sane = bits <= 4 * MOST_EXPONENT as u64 && !(base.is_zero() && exponent < 0);
            return is_sane.then(|| base.pow(exponent));
        }
        let Some((above, below)) = text.split_once('/') else { return decimal(text) };
        Some(decimal(above)? / decimal(below).filter(|below| !below.is_zero())?)
    };
    let word = word.replace("**", "^");
    (word.matches('*').count() < 4).then(|| word.split('*').map(factor).product())?
}

fn decimal(text: &str) -> Option<Rational> {
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let unsigned = digits.strip_prefix(['-', '+']).unwrap_or(digits);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let all = [whole, fraction].concat();
    let exponent =
        exponent.parse().ok().filter(|own| (-MOST_EXPONENT..=MOST_EXPONENT).contains(own))?;
    let size: BigInt =
        all.bytes().all(|byte| byte.is_ascii_digit()).then(|| all.parse().ok())??;
    let scale = Rational::from(BigInt::from(10)).pow((exponent - fraction.len() as i64) as i32);
    Some(scale * if digits.starts_with('-') { -size } else { size })
}

#[test]
fn numbers_are_read_exactly_or_not_at_all() {
    let read = |word| parse(word).map(|number| number.to_string());
    let cases = [
        ("0.25", "1/4"),
        ("-.5e1", "-5"),
        ("+2/6", "1/3"),
        ("3*2**4", "48"),
        ("2^-1", "1/2"),
        ("1E-3", "1/1000"),
        ("7.", "7"),
    ];
    for (word, value) in cases {
        assert_eq!(read(word).as_deref(), Some(value));
    }
    for word in
        ["", ".", "0,5", "1/0", "nan", "1e999999999", "1_0", "--1", "0^-1", "9^99999999", "1+2i"]
    {
        assert_eq!(read(word), None, "{word}");
    }
}
