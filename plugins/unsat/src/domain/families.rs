//! The generators. Those that keep only unsatisfiable formulas ask the solver.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use mcfs_cnf::Formula;
use mcfs_cnf::generate::{self, Region, Stations};
use mcfs_core::{Error, GeneratorSpec, Limit, Settings, check_range, derive_seed};
use serde::Deserialize;

use crate::engines::State;
use crate::engines::trace::Trace;
use crate::engines::walk::walk;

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
#[serde(deny_unknown_fields)]
struct KSat {
    vars: Option<u32>,
    k: Option<u32>,
    /// Clauses for each variable.
    ratio: Option<f64>,
    unsat: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Waerden {
    vars: Option<u32>,
    a: Option<u32>,
    b: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Graph {
    /// Vertices.
    vars: Option<u32>,
    colours: Option<u32>,
    /// The mean number of a vertex's neighbours.
    degree: Option<f64>,
    /// Whether each is checked, which takes a whole solve.
    unsat: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Constraints {
    vars: Option<u32>,
    values: Option<u32>,
    /// The pairs of values that a constraint forbids.
    forbidden: Option<u32>,
    /// Constraints for each variable.
    ratio: Option<f64>,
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

impl Families {
    pub fn formula(&self, spec: &GeneratorSpec, seed: u64, unsat: bool) -> Result<Formula, Error> {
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
                let vars = options.vars.unwrap_or(150);
                random("r3sat", options.unsat.unwrap_or(unsat), seed, |seed| {
                    generate::r3sat(vars, seed)
                })
            }
            "ksat" => ksat(&spec.options()?, unsat, seed),
            "waerden" => waerden(&spec.options()?),
            "uncolourable" => uncolourable(&spec.options()?, seed),
            "csp" => csp(&spec.options()?, unsat, seed),
            "satfc" => self.repacking(&spec.options()?, seed),
            other => Err(Error::unknown("family", other, FAMILIES)),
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

fn ksat(options: &KSat, unsat: bool, seed: u64) -> Result<Formula, Error> {
    let length = options.k.unwrap_or(4);
    check_range("k", length, 2..=16)?;
    // The first-moment bound, less the gap to the threshold for long clauses: a little above it.
    let ratio =
        options.ratio.unwrap_or(f64::from(1 << length) * std::f64::consts::LN_2 * 1.03 - 1.1);
    check_range("ratio", ratio, 0.0..=1e6)?;
    let vars = options.vars.unwrap_or(length + 1200 / (length * length));
    let clauses = (ratio * f64::from(vars)).round() as u32;
    random("ksat", options.unsat.unwrap_or(unsat), seed, |seed| {
        generate::ksat(vars, length, clauses, seed)
    })
}

fn waerden(options: &Waerden) -> Result<Formula, Error> {
    /// w(2; a, b), from b = a on, for a from 3 on.
    const NUMBERS: [&[u32]; 3] = [
        &[9, 18, 22, 32, 46, 58, 77, 97, 114, 135, 160, 186, 218, 238, 279, 312, 349],
        &[35, 55, 73, 109, 146, 309],
        &[178, 206, 260],
    ];
    let (a, b) = (options.a.unwrap_or(3), options.b.unwrap_or(10));
    let known =
        || NUMBERS.get(a.min(b).checked_sub(3)? as usize)?.get(a.abs_diff(b) as usize).copied();
    let unknown = || Error::Invalid(format!("w(2; {a}, {b}) is not in the table: give `vars`"));
    Ok(generate::waerden(a, b, options.vars.or_else(known).ok_or_else(unknown)?)?)
}

fn uncolourable(options: &Graph, seed: u64) -> Result<Formula, Error> {
    let (vertices, colours) = (options.vars.unwrap_or(110), options.colours.unwrap_or(4));
    check_range("colours", colours, 2..=100)?;
    // About the degree from which random graphs have no colouring.
    let threshold = (2.0 * f64::from(colours) - 1.0) * f64::from(colours).ln() - 0.65;
    let degree = options.degree.unwrap_or(threshold);
    check_range("degree", degree, 0.0..=1e6)?;
    let edges = (degree * f64::from(vertices) / 2.0).round() as u32;
    random("uncolourable", options.unsat.unwrap_or(true), seed, |seed| {
        generate::colouring(vertices, edges, colours, seed)
    })
}

fn csp(options: &Constraints, unsat: bool, seed: u64) -> Result<Formula, Error> {
    let (vars, values) = (options.vars.unwrap_or(60), options.values.unwrap_or(8));
    check_range("values", values, 2..=100)?;
    let forbidden = options.forbidden.unwrap_or((values * values).div_ceil(5));
    check_range("forbidden", forbidden, 1..=values * values - 1)?;
    // At this ratio one solution is expected, which is a little above the threshold.
    let allowed = 1.0 - f64::from(forbidden) / f64::from(values * values);
    let ratio = options.ratio.unwrap_or(-f64::from(values).log(allowed));
    check_range("ratio", ratio, 0.0..=1e6)?;
    let constraints = (ratio * f64::from(vars)).round() as u32;
    random("csp", options.unsat.unwrap_or(unsat), seed, |seed| {
        generate::csp(vars, values, constraints, forbidden, seed)
    })
}

/// What `make` gives for `seed`, or if `unsat` the first that is unsatisfiable.
fn random(
    family: &str,
    unsat: bool,
    seed: u64,
    make: impl Fn(u64) -> Result<Formula, generate::Error>,
) -> Result<Formula, Error> {
    first_of(family, seed, |seed| {
        let formula = make(seed)?;
        let wanted =
            !unsat || nodes_alone(&formula, Settings::default(), &Limit::default()).is_ok();
        Ok(wanted.then_some(formula))
    })
}

/// Adds stations until they can't be packed, and keeps the problem if its tree has the right size.
fn first_unpackable(region: &Region, options: &Repacking) -> Option<Formula> {
    let limit = Limit::default().with_max_cost(options.max_nodes as f64);
    for stations in 1..=region.len() {
        let formula = region.formula(stations);
        // The original solver's nodes, so that a seed gives the same problem under any defaults.
        match nodes_alone(&formula, Settings::original(), &limit) {
            Err(Error::Solution) => {}
            Ok(nodes) if nodes >= options.min_nodes as f64 => return Some(formula),
            _ => break,
        }
    }
    None
}

fn nodes_alone(formula: &Formula, settings: Settings, limit: &Limit) -> Result<f64, Error> {
    walk(&State::root(formula, &Arc::new(settings), &mut Trace::default()), |_| 1.0, limit)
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

pub(crate) const FAMILIES: [&str; 8] =
    ["sgen", "r3sat", "satfc", "pigeonhole", "ksat", "waerden", "uncolourable", "csp"];
