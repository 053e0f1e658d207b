//! The four families on which learning to branch is usually measured (Gasse et al., 2019).

mod auctions;
mod binary_program;
mod facilities;
mod independent_set;
mod set_cover;

use mcfs_core::{Error, GeneratorSpec, Rng, check_range, seeded};
use serde::Deserialize;

use crate::program::Program;

/// A family's name, its default size, the largest one, and what makes a program of some size.
type Family = (&'static str, usize, usize, fn(usize, &mut Rng) -> Program);

/// The default sizes are the usual ones for training.
pub(crate) const FAMILIES: [Family; 4] = [
    ("set-cover", 750, 20_000, set_cover::generate),
    ("auctions", 500, 20_000, auctions::generate),
    ("independent-set", 300, 100_000, independent_set::generate),
    ("facilities", 35, 1000, facilities::generate),
];
const SMALLEST: usize = 10;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    vars: Option<usize>,
}

/// A program of the family `set-cover`, `auctions`, `independent-set` or `facilities`. Its one option, `vars`,
/// is the number of sets, bids, vertices or sites.
///
/// ```
/// let spec = mcfs_core::GeneratorSpec::new("auctions").with("vars", 50);
/// assert_eq!(mcfs_milp::generate(&spec, 1)?.variables().len(), 50);
/// # Ok::<(), mcfs_core::Error>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`] for another family or option, or a size out of range.
pub fn generate(spec: &GeneratorSpec, seed: u64) -> Result<Program, Error> {
    let unknown = || Error::unknown("family", &spec.family, FAMILIES.map(|family| family.0));
    let (_, default, largest, make) =
        FAMILIES.into_iter().find(|family| family.0 == spec.family).ok_or_else(unknown)?;
    let size = spec.options::<Options>()?.vars.unwrap_or(default);
    check_range("vars", size, SMALLEST..=largest)?;
    Ok(make(size, &mut seeded(seed)))
}
