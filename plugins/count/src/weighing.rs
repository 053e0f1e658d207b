//! A weighted count in integers: each variable's weights are brought to a common denominator, which
//! divides the result. So nothing is rounded, and nothing underflows.

use mcfs_cnf::{Formula, Rational, Weights};
use num_bigint::BigInt;

use crate::component::Component;
use crate::engine::product;

/// The integer weights of the variables of `whole`, and what their count is to be multiplied by,
/// which includes the shown variables of `formula` that are in no clause.
pub(crate) fn scaled(
    formula: &Formula,
    shown: Option<&[u32]>,
    whole: &Component,
    weights: &Weights,
) -> (Vec<[BigInt; 2]>, [BigInt; 2]) {
    let (mut numerators, mut denominators) = (Vec::new(), Vec::new());
    let mut integers = Vec::with_capacity(whole.variables.len());
    for variable in &whole.variables {
        let [positive, negative] = weights.of(variable.name);
        // The lowest common multiple, by way of a fraction in its lowest terms.
        let common = Rational::new(positive.denom().clone(), negative.denom().clone()).numer()
            * negative.denom();
        integers
            .push([positive, negative].map(|weight| weight.numer() * (&common / weight.denom())));
        denominators.extend(variable.is_shown.then_some(common));
    }
    let mut unused =
        shown.map_or(formula.variables() as usize, <[u32]>::len) - whole.shown().count();
    let is_shown = |name: &u32| {
        shown.map_or(*name < formula.variables(), |own| own.binary_search(name).is_ok())
    };
    for name in weights.given().filter(|name| is_shown(name) && whole.find(*name).is_none()) {
        let (numerator, denominator) = weights.of(name).iter().sum::<Rational>().into_raw();
        numerators.push(numerator);
        denominators.push(denominator);
        unused -= 1;
    }
    let (numerator, denominator) = weights.usual().iter().sum::<Rational>().into_raw();
    numerators.push(numerator.pow(unused as u32));
    denominators.push(denominator.pow(unused as u32));
    (integers, [numerators, denominators].map(product))
}
