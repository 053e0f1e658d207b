//! A count in decimal digits, however far beyond any float it is.

use bigdecimal::{BigDecimal, ToPrimitive};
use mcfs_cnf::Rational;
use num_bigint::BigInt;

const DIGITS: u64 = 40;
/// The counting competition asks for 15 significant digits of a logarithm.
const LOG_DIGITS: i32 = 15;

/// The first digits of `number`, rounded. Dividing the integers first keeps a huge count from being spelled out.
pub fn rounded(number: &Rational) -> BigDecimal {
    let (above, below) = (number.numer(), number.denom());
    let rough = ((above.bits() as f64 - below.bits() as f64) * std::f64::consts::LOG10_2) as i64;
    let shift = DIGITS as i64 + 4 - rough;
    let ten = |exponent: i64| BigInt::from(10_u8).pow(exponent.max(0) as u32);
    let digits = (above * ten(shift) / (below * ten(-shift))).to_string();
    BigDecimal::new(digits.parse().unwrap_or_default(), shift).with_prec(DIGITS).normalized()
}

/// The base-10 logarithm of its size.
pub fn log10(number: &BigDecimal) -> String {
    // Next to 1, a sum of two logarithms would cancel.
    let power = Some(number.order_of_magnitude()).filter(|power| power.abs() >= 300).unwrap_or(0);
    let (digits, scale) = number.abs().into_bigint_and_scale();
    let log = BigDecimal::new(digits, scale + power).to_f64().unwrap_or(0.0).log10() + power as f64;
    let whole = log.abs().log10().floor().clamp(-15.0, 14.0) as i32 + 1;
    let places = if log == 0.0 { 0 } else { LOG_DIGITS - whole };
    format!("{log:.*}", places as usize)
}

#[test]
fn digits_are_rounded_and_placed() {
    let of = |above: i128, below: i128| rounded(&Rational::new(above.into(), below.into()));
    let cases = [
        (23, 2, "11.5"),
        (0, 1, "0"),
        (-1, 400, "-0.0025"),
        (1200, 1, "1200"),
        (3, 10_i128.pow(30), "3E-30"),
    ];
    for (above, below, text) in cases {
        assert_eq!(of(above, below).to_string(), text);
    }
    assert_eq!(of(2, 3).to_string(), format!("0.{}7", "6".repeat(DIGITS as usize - 1)));
    assert_eq!(
        [of(6, 1), of(1, 1), of(0, 1)].map(|own| log10(&own)),
        ["0.778151250383644", "0", "-inf"]
    );
}
