//! The generators. Those that keep only unsatisfiable formulas ask the solver.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use mcfs_cnf::Formula;
use mcfs_cnf::generate::{self, Region, Stations};
use mcfs_core::{Error, Family, Generator, GeneratorSpec, Limit, derive_seed};
use serde::Deserialize;

use crate::State;
use crate::domain::tree_cost;

/// How many formulas a filter looks at before it gives up.
const MAX_ATTEMPTS: u64 = 1000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Size {
    vars: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Random {
    vars: Option<u32>,
    unsat: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Repacking {
    domains: Option<PathBuf>,
    interference: Option<PathBuf>,
    min_channel: u32,
    max_channel: u32,
    min_nodes: u64,
    max_nodes: u64,
}

impl Default for Repacking {
    fn default() -> Self {
        Self {
            domains: None,
            interference: None,
            min_channel: 14,
            max_channel: 23,
            min_nodes: 100,
            max_nodes: 100_000,
        }
    }
}

#[derive(Default)]
pub(crate) struct Families {
    /// The FCC's files take longer to read than an instance takes to make.
    stations: Mutex<Option<([PathBuf; 2], Arc<Stations>)>>,
}

impl Generator<State> for Families {
    fn families(&self) -> Vec<Family> {
        ["sgen", "r3sat", "satfc", "pigeonhole"].map(|name| Family::new(name, "cnf")).into()
    }

    fn generate(&self, spec: &GeneratorSpec, seed: u64) -> Result<State, Error> {
        Ok(State::new(&self.formula(spec, seed, true)?))
    }

    fn text(&self, spec: &GeneratorSpec, seed: u64) -> Result<String, Error> {
        Ok(self.formula(spec, seed, false)?.to_string())
    }
}

impl Families {
    fn formula(&self, spec: &GeneratorSpec, seed: u64, unsat: bool) -> Result<Formula, Error> {
        let vars = |default| Ok::<_, Error>(spec.options::<Size>()?.vars.unwrap_or(default));
        match spec.family.as_str() {
            "sgen" => generate::sgen(vars(57)?, seed).map_err(Error::plugin),
            // h holes take h(h + 1) variables.
            "pigeonhole" => generate::pigeonhole(
                (vars(72)?.saturating_mul(4).saturating_add(1).isqrt() - 1) / 2,
            )
            .map_err(Error::plugin),
            "r3sat" => {
                let options: Random = spec.options()?;
                random(options.vars.unwrap_or(150), options.unsat.unwrap_or(unsat), seed)
            }
            "satfc" => self.repacking(&spec.options()?, seed),
            other => {
                Err(Error::unknown("family", other, self.families().iter().map(|known| known.name)))
            }
        }
    }

    fn repacking(&self, options: &Repacking, seed: u64) -> Result<Formula, Error> {
        let (Some(domains), Some(interference)) = (&options.domains, &options.interference) else {
            let advice = "`satfc` needs the FCC's files: give `domains` and `interference`";
            return Err(Error::Invalid(advice.into()));
        };
        let stations = self.stations([domains.clone(), interference.clone()])?;
        first_of("satfc", seed, |seed| {
            let channels = options.min_channel..=options.max_channel;
            let region = stations.region(channels, seed).map_err(Error::plugin)?;
            Ok(first_unpackable(&region, options))
        })
    }

    fn stations(&self, paths: [PathBuf; 2]) -> Result<Arc<Stations>, Error> {
        let mut cached = self.stations.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((known, stations)) = &*cached
            && *known == paths
        {
            return Ok(Arc::clone(stations));
        }
        let stations = Arc::new(Stations::read(&paths[0], &paths[1]).map_err(Error::plugin)?);
        *cached = Some((paths, Arc::clone(&stations)));
        Ok(stations)
    }
}

fn random(vars: u32, unsat: bool, seed: u64) -> Result<Formula, Error> {
    first_of("r3sat", seed, |seed| {
        let formula = generate::r3sat(vars, seed).map_err(Error::plugin)?;
        let wanted = !unsat || tree_cost(&State::new(&formula), 0.0, &Limit::default()).is_ok();
        Ok(wanted.then_some(formula))
    })
}

/// Adds stations until they can't be packed, and keeps the problem if its tree has the right size.
fn first_unpackable(region: &Region, options: &Repacking) -> Option<Formula> {
    let limit = Limit::default().with_max_cost(options.max_nodes as f64);
    for stations in 1..=region.len() {
        let formula = region.formula(stations);
        match tree_cost(&State::new(&formula), 0.0, &limit) {
            Err(Error::Solution) => {}
            Ok(nodes) if nodes >= options.min_nodes as f64 => return Some(formula),
            _ => break,
        }
    }
    None
}

/// The first formula that `attempt` keeps: from `seed` itself, then from seeds derived from it.
fn first_of(
    family: &str,
    seed: u64,
    attempt: impl Fn(u64) -> Result<Option<Formula>, Error>,
) -> Result<Formula, Error> {
    let seeds =
        std::iter::once(seed).chain((1..MAX_ATTEMPTS).map(|index| derive_seed(seed, index)));
    seeds.into_iter().find_map(|seed| attempt(seed).transpose()).unwrap_or_else(|| {
        Err(Error::Invalid(format!(
            "none of {MAX_ATTEMPTS} `{family}` formulas was unsatisfiable within the given options"
        )))
    })
}
