//! The built-in ways to finish a subproblem, and the knobs of cube and conquer.

use std::fmt;

use mcfs_cdcl::Engine;
use mcfs_core::{Knob, Scale, Settings, Work};
use serde::{Deserialize, Serialize};

/// A built-in subsolver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Look-ahead alone.
    #[default]
    Lookahead,
    /// A clause-learning solver alone.
    Cdcl,
    /// Look-ahead splits the formula into cubes, and a clause-learning solver finishes them.
    Cubes,
}

impl Method {
    /// What `--subsolver` calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Lookahead => "lookahead",
            Self::Cdcl => "cdcl",
            Self::Cubes => "cubes",
        }
    }

    pub(crate) const ALL: [Self; 3] = [Self::Lookahead, Self::Cubes, Self::Cdcl];

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|method| method.name() == name)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Lookahead => "look-ahead alone",
            Self::Cdcl => "CDCL alone",
            Self::Cubes => "cubes over CDCL",
        })
    }
}

/// Marks settings that are for a split over CDCL.
pub(crate) const CUBES: Knob = Knob::new("cubes", 0.0, 0.0, 1.0, Scale::Fixed);
pub(crate) const CUBE_WORK: Knob = Knob::logarithmic("cube_work", 25.0, 4.0, 4000.0)
    .with_help("The work that a cube should take, in nodes of the split");
pub(crate) const CUBE_LEVELS: Knob = Knob::linear("cube_levels", 9.0, 0.0, 16.0)
    .with_help("The cubes below a node this many levels up share a solver");
pub(crate) const CUBE_BATSAT: Knob = Knob::choice("cube_lean", &[1.0, 0.0])
    .with_help("Whether that solver is batsat, and not CaDiCaL");

/// Cubes never factor, since a new variable's clauses would not hold beside those of another job.
pub(crate) const FACTOR: Knob = Knob::choice("factor", &[1.0, 0.0])
    .with_help("Whether CDCL alone gets new variables for groups of binary clauses");

pub(crate) const MERGE_GATES: Knob = Knob::choice("merge_gates", &[1.0, 0.0])
    .with_help("Whether CDCL alone first merges the equal gates of a circuit");

pub(crate) const CUBE_KNOBS: [Knob; 4] = [CUBES, CUBE_WORK, CUBE_LEVELS, CUBE_BATSAT];

pub(crate) fn is_for_cubes(settings: &Settings) -> bool {
    CUBES.value(settings) >= 0.5
}

/// How the leaves of a split are finished.
#[derive(Clone, Copy)]
pub(crate) struct CubeRules {
    pub method: Method,
    pub engine: Engine,
    /// The work that a cube should take, in nodes of the split.
    pub nodes: f64,
    pub least: Work,
    pub levels: usize,
}

impl CubeRules {
    /// For a subproblem that has so many `literals`, if it is in the large engine.
    pub fn new(method: Method, settings: &Settings, literals: Option<usize>) -> Self {
        // Each node and each solver starts with a copy of such a formula, which must be worth it.
        let least = Work::micros(2.0 * literals.unwrap_or(0) as f64);
        // batsat is quicker on many short searches. The cubes of a large formula are long ones, and go to CaDiCaL.
        let suits_batsat = method == Method::Cubes && literals.is_none();
        Self {
            method,
            engine: if suits_batsat && CUBE_BATSAT.value(settings) >= 0.5 {
                Engine::Batsat
            } else {
                Engine::Cadical
            },
            nodes: CUBE_WORK.value(settings),
            least,
            levels: CUBE_LEVELS.value(settings).round() as usize,
        }
    }
}
