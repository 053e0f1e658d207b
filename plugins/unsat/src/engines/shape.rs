//! Which knobs a formula gets: those that were tuned for its shape, or else that shape's defaults.

use mcfs_cnf::Formula;
use mcfs_core::{Knob, Settings};

use crate::engines::knobs::Knobs;
use crate::engines::method::{CUBE_KNOBS, CUBE_WORK, CUBES, is_for_cubes};
use crate::engines::presets;

/// From this size on, a group propagates in under half the steps of its clauses.
const LARGE_GROUP: usize = 6;

/// What most of a formula's clauses are like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// Over four binary clauses for each longer one, and many of them in large at-most-one groups.
    Grouped,
    /// As many binary clauses, but in no such groups.
    Binary,
    /// Otherwise, over a third of the literals are in clauses of four or more.
    Long,
    /// Otherwise, over three clauses of three or more for each variable.
    Dense,
    Sparse,
}

impl Shape {
    /// Of a formula in which this many `variables` occur, given the sizes of its `groups`.
    pub fn of(formula: &Formula, variables: usize, groups: impl Iterator<Item = usize>) -> Self {
        let lengths = || formula.clauses().map(<[_]>::len);
        let binary = lengths().filter(|&length| length == 2).count();
        let longer = formula.clause_count() - binary;
        if binary > 4 * longer {
            let grouped: usize =
                groups.filter(|&size| size >= LARGE_GROUP).map(|size| size * (size - 1) / 2).sum();
            if 3 * grouped > binary { Self::Grouped } else { Self::Binary }
        } else if 3 * lengths().filter(|&length| length > 3).sum::<usize>()
            > formula.literal_count()
        {
            Self::Long
        } else if longer > 3 * variables {
            Self::Dense
        } else {
            Self::Sparse
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Grouped => "grouped",
            Self::Binary => "binary",
            Self::Long => "long",
            Self::Dense => "dense",
            Self::Sparse => "sparse",
        }
    }

    fn defaults(self) -> Knobs {
        match self {
            Self::Grouped => presets::GROUPED,
            Self::Binary => presets::BINARY,
            Self::Long => presets::LONG,
            Self::Dense => presets::DENSE,
            Self::Sparse => presets::SPARSE,
        }
    }

    /// Its defaults above a clause-learning solver, where nodes are few and may be expensive.
    fn split(self) -> Knobs {
        Knobs { sliced: 0.0, probed: 63.0, scored: 63.0, ..self.defaults() }
    }

    /// Those, then other splits.
    pub fn splits(self) -> Vec<Settings> {
        let start = |knobs: Knobs| {
            let mut settings = knobs.settings();
            settings.shape = Some(self.name().to_owned());
            let with = |settings: Settings, knob: &Knob| settings.with(knob.name, knob.default);
            CUBE_KNOBS.iter().fold(settings, with).with(CUBES.name, 1.0)
        };
        let own = self.split();
        let smaller = start(own).with(CUBE_WORK.name, CUBE_WORK.default / 4.0);
        [own].into_iter().chain(presets::splits(own)).map(start).chain([smaller]).collect()
    }

    /// This shape's defaults, then every other preset.
    pub fn starts(self) -> Vec<Settings> {
        let own = self.defaults();
        let others = presets::ALL.into_iter().filter(|&other| other != own);
        // The sliced engine is quicker on most such formulas, and a thousand times slower on a few.
        let others = others.filter(|other| self != Self::Grouped || other.sliced < 0.5);
        let start = |knobs: Knobs| {
            let mut settings = knobs.settings();
            settings.shape = Some(self.name().to_owned());
            settings
        };
        [own].into_iter().chain(others).map(start).collect()
    }
}

/// The knobs for a formula of `shape`. `None` asks for the original solver.
pub(crate) fn knobs(settings: &Settings, shape: Shape) -> Option<Knobs> {
    let applies = settings.shape.as_deref().is_none_or(|tuned_for| tuned_for == shape.name());
    let defaults = if is_for_cubes(settings) { shape.split() } else { shape.defaults() };
    (!settings.original).then(|| if applies { defaults.under(settings) } else { defaults })
}
