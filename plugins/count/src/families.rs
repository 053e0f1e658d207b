//! Generated formulas to count: colourings of random graphs, and random clauses.

use mcfs_cnf::{Formula, generate};
use mcfs_core::{Error, GeneratorSpec};
use serde::Deserialize;

const COLOURING: &str = "colouring";
const KCNF: &str = "kcnf";
pub(crate) const NAMES: [&str; 2] = [COLOURING, KCNF];

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Colouring {
    /// The size in variables, of which a vertex takes one for each colour.
    vars: u32,
    colours: u32,
    /// The mean number of neighbours of a vertex.
    degree: f64,
}

impl Default for Colouring {
    fn default() -> Self {
        Self { vars: 120, colours: 3, degree: 3.4 }
    }
}

/// Far enough below the threshold to have many models.
#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
struct RandomClauses {
    vars: u32,
    k: u32,
    /// The clauses a variable.
    ratio: f64,
}

impl Default for RandomClauses {
    fn default() -> Self {
        Self { vars: 50, k: 3, ratio: 2.4 }
    }
}

pub(crate) fn formula(spec: &GeneratorSpec, seed: u64) -> Result<Formula, Error> {
    if spec.family == KCNF {
        let RandomClauses { vars, k, ratio } = spec.options()?;
        mcfs_core::check_range("ratio", ratio, 0.0..=1e6)?;
        return Ok(generate::ksat(vars, k, (f64::from(vars) * ratio).round() as _, seed)?);
    }
    if spec.family != COLOURING {
        return Err(Error::unknown("family", &spec.family, NAMES));
    }
    let Colouring { vars, colours, degree } = spec.options()?;
    if !(0.0..).contains(&degree) {
        return Err(Error::Invalid(format!("a colouring's degree can't be {degree}")));
    }
    let vertices = vars.div_ceil(colours.max(1));
    let edges = (f64::from(vertices) * degree / 2.0).round() as u32;
    Ok(generate::colouring(vertices, edges, colours, seed)?)
}
