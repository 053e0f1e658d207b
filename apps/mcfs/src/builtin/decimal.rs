//! A count in decimal digits, however far beyond any float it is.

use std::fmt;

use mcfs_cnf::Rational;
use mcfs_count::BigUint;

const DIGITS: usize = 40;
/// The counting competition asks for 15 significant digits of a logarithm.
const LOG_DIGITS: i32 = 15;

/// The first digits of a number, rounded.
pub struct Decimal {
    pub is_negative: bool,
    /// With no zeros at the end, and so empty for zero.
    digits: String,
    /// The power of ten of the first digit.
    exponent: i64,
    log10: f64,
}

impl Decimal {
    pub fn of(number: &Rational) -> Self {
        let (above, below) = (number.numer().magnitude(), number.denom().magnitude());
        let rough =
            ((above.bits() as f64 - below.bits() as f64) * std::f64::consts::LOG10_2) as i64;
        let shift = DIGITS as i64 + 4 - rough;
        let ten = |exponent: i64| BigUint::from(10_u8).pow(exponent.max(0) as u32);
        let scaled = above * ten(shift) / (below * ten(-shift));
        let spare = ten(scaled.to_string().len() as i64 - DIGITS as i64);
        let text = ((scaled + &spare / 2_u8) / &spare * &spare).to_string();
        let exponent = text.len() as i64 - 1 - shift;
        let float = |exponent| format!("0.{text}e{}", exponent + 1).parse::<f64>().unwrap_or(0.0);
        // Next to 1, a sum of two logarithms would cancel.
        let log10 = if exponent.abs() < 300 {
            float(exponent).log10()
        } else {
            float(0).log10() + exponent as f64
        };
        let is_negative = *number < Rational::default();
        Self { is_negative, digits: text.trim_end_matches('0').to_owned(), exponent, log10 }
    }

    /// Of its size.
    pub fn log10(&self) -> String {
        let whole = self.log10.abs().log10().floor().clamp(-15.0, 14.0) as i32 + 1;
        let places = if self.log10 == 0.0 { 0 } else { LOG_DIGITS - whole };
        format!("{:.*}", places as usize, self.log10)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, digits) = (if self.is_negative { "-" } else { "" }, &self.digits);
        let pointed = |whole: usize| {
            let padded = format!("{digits:0<whole$}");
            let (before, after) = padded.split_at(whole);
            format!("{sign}{before}{}{after}", if after.is_empty() { "" } else { "." })
        };
        match self.exponent {
            _ if digits.is_empty() => write!(out, "0"),
            -5..0 => write!(out, "{sign}0.{}{digits}", "0".repeat((-1 - self.exponent) as usize)),
            0..20 => write!(out, "{}", pointed(1 + self.exponent as usize)),
            exponent => write!(out, "{}e{exponent}", pointed(1)),
        }
    }
}

#[test]
fn digits_are_rounded_and_placed() {
    let of = |above: i128, below: i128| Decimal::of(&Rational::new(above.into(), below.into()));
    let cases = [
        (23, 2, "11.5"),
        (0, 1, "0"),
        (-1, 400, "-0.0025"),
        (1200, 1, "1200"),
        (3, 10_i128.pow(30), "3e-30"),
    ];
    for (above, below, text) in cases {
        assert_eq!(of(above, below).to_string(), text);
    }
    assert_eq!(of(2, 3).to_string(), format!("0.{}7", "6".repeat(DIGITS - 1)));
    assert_eq!(
        [of(6, 1), of(1, 1), of(0, 1)].map(|own| own.log10()),
        ["0.778151250383644", "0", "-inf"]
    );
}
