//! A formula to count, and its answer in the words of the Model Counting Competition.

use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

use mcfs_cnf::dimacs::{Contents, Header, Parsed, Purpose};
use mcfs_cnf::{Formula, Rational, Weights, is_instance_file};
use mcfs_core::estimate::Forecast;
use mcfs_core::solve::{
    Answer, Claim, Flag, Instance, Interface, OwnSolver, Report, Solver, Takes,
};
use mcfs_core::{Error, Family, Generator, GeneratorSpec, Goal, Limit, Loaded, Reader};
use num_traits::Signed;

use crate::counter::{Counter, Total};
use crate::domain::Count;
use crate::listing::Listing;
use crate::rival::Question;
use crate::state::State;
use crate::{decimal, families};

/// A formula whose models are to be counted, weighed or listed.
///
/// ```
/// use mcfs_cnf::dimacs::{Contents, Purpose};
/// use mcfs_core::solve::Solver;
/// use mcfs_count::{Count, CountInstance};
///
/// let text = "p cnf 2 1\nw 1 0.25\nw 2 -1\n1 2 0\n";
/// let instance = CountInstance::of(Contents::parse(text.as_bytes(), "example", Purpose::Counting)?)?;
/// assert_eq!(Solver::new(&Count::default()).run(&instance)?.count.as_deref(), Some("5/4"));
/// # Ok::<(), mcfs_core::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct CountInstance {
    formula: Formula,
    projection: Option<Vec<u32>>,
    weights: Option<Weights>,
    multiplier: Option<Rational>,
    /// Whether the count may be other than a natural number.
    is_weighted: bool,
    /// The file with its XOR lines as clauses, if it has any. Elimination keeps the count, but not the models.
    encoded: Option<Parsed>,
    /// It takes a decomposition to make, and no setting changes it.
    root: OnceLock<State>,
}

impl CountInstance {
    /// The models of `formula` over all its variables.
    pub fn new(formula: Formula) -> Self {
        Self {
            formula,
            projection: None,
            weights: None,
            multiplier: None,
            is_weighted: false,
            encoded: None,
            root: OnceLock::new(),
        }
    }

    /// All that a file says: its projection, its weights, its multiplier and its XOR lines.
    ///
    /// # Errors
    /// If the XOR lines would take too many clauses.
    pub fn of(contents: Contents) -> Result<Self, Error> {
        let encoded = (contents.xors() > 0).then(|| contents.clone().encoded()).transpose()?;
        let Parsed { formula, projection, weights, multiplier, weighted, .. } =
            contents.eliminated()?;
        Ok(Self {
            projection,
            weights,
            multiplier,
            is_weighted: weighted,
            encoded,
            ..Self::new(formula)
        })
    }

    /// Takes the assignments of these `variables`, from 0, that extend to a model.
    pub fn projected(self, variables: Vec<u32>) -> Self {
        Self { projection: Some(variables), root: OnceLock::new(), ..self }
    }

    /// Adds up the models' weights. Those of variables that are projected away have no effect.
    pub fn weighted(self, weights: Weights) -> Self {
        Self { weights: Some(weights), is_weighted: true, ..self }
    }

    fn count(&self, solver: &Solver<Count>) -> Result<Report, Error> {
        let (formula, projection, weights) =
            (&self.formula, self.projection.as_deref(), self.weights.as_ref());
        let settings = solver.settings.clone().unwrap_or_default();
        let Total { weight, has_model, nodes, decisions, search } =
            Counter { solver, settings, formula, projection, weights }.run()?;
        let mut report = Report::new(Answer::Unknown, nodes);
        report.decisions = decisions;
        report.search = search;
        if let Some(weight) = weight {
            report.answer = if has_model { Answer::Counted } else { Answer::Exhausted };
            self.spell_out(
                &self.multiplier.as_ref().map_or(weight.clone(), |factor| weight * factor),
                &mut report,
            );
        }
        Ok(report)
    }

    fn spell_out(&self, count: &Rational, report: &mut Report) {
        let projected = if self.projection.is_some() { "p" } else { "" };
        let kind = format!("{projected}{}mc", if self.is_weighted { "w" } else { "" });
        let (rounded, sign) =
            (decimal::rounded(count), if count.is_negative() { "neg" } else { "" });
        let lines = &mut report.epilogue;
        lines.push(format!("c s type {kind}"));
        lines.push(format!("c s {sign}log10-estimate {}", decimal::log10(&rounded)));
        let exact = if self.is_weighted {
            format!("{}/{}", count.numer(), count.denom())
        } else {
            count.to_string()
        };
        if self.is_weighted {
            lines.push(format!("c s exact arb frac {exact}"));
            lines.push(format!("c s exact arb float {}", rounded.to_string().to_lowercase()));
        } else {
            lines.push(format!("c s exact arb int {exact}"));
        }
        report.count = Some(exact);
        report.details.insert("type".into(), kind.into());
    }

    fn question(&self) -> Question<'_> {
        Question {
            formula: &self.formula,
            projection: self.projection.as_deref(),
            weights: self.weights.as_ref(),
            multiplier: self.multiplier.as_ref(),
            is_weighted: self.is_weighted,
        }
    }

    fn listing(&self, limit: &Limit) -> Result<Listing<'_>, Error> {
        let (formula, added) = match &self.encoded {
            Some(parsed) => (&parsed.formula, parsed.auxiliary),
            None => (&self.formula, 0),
        };
        let all = || (0..formula.variables() - added).collect();
        Listing::new(formula, &self.projection.clone().unwrap_or_else(all), limit)
    }
}

impl Instance<Count> for CountInstance {
    /// Weights and a multiplier change the count, but not the tree.
    fn root(&self, _: &Count, _: &Limit) -> Result<State, Error> {
        if let Some(root) = self.root.get() {
            return Ok(root.clone());
        }
        let root = State::new(&self.formula, self.projection.as_deref())?;
        Ok(self.root.get_or_init(|| root).clone())
    }

    fn solve(&self, solver: &Solver<Count>) -> Option<Result<Report, Error>> {
        if solver.goal != Some(Goal::List) {
            return Some(self.count(solver));
        }
        let listing = self.listing(&solver.resources.limit);
        Some(listing.and_then(|listing| listing.under(solver, |solver| solver.run(&listing))))
    }

    fn time_rival(&self, command: &str, limit: &Limit) -> Option<Result<(Claim, Duration), Error>> {
        Some(self.question().put_to(command, limit))
    }

    fn claim(&self, report: &Report) -> Option<Claim> {
        self.question().own_claim(report.count.as_deref()?)
    }

    fn forecast(
        &self,
        solver: &Solver<Count>,
        samples: Option<usize>,
    ) -> Option<Result<Forecast, Error>> {
        let listing =
            (solver.goal == Some(Goal::List)).then(|| self.listing(&solver.resources.limit))?;
        Some(
            listing.and_then(|listing| {
                listing.under(solver, |solver| solver.forecast(&listing, samples))
            }),
        )
    }
}

impl OwnSolver<Self> for Count {
    fn reader(&self) -> &dyn Reader<Box<dyn Instance<Self>>> {
        self
    }

    fn generator(&self) -> Option<&dyn Generator<Box<dyn Instance<Self>>>> {
        Some(self)
    }

    fn interface(&self) -> Interface {
        Interface {
            heading: "Formulas",
            flags: &[
                Flag {
                    name: "cache-mb",
                    commands: &["count", "conquer"],
                    takes: Takes::Number("MB"),
                    help: "The memory for the counts of components, in megabytes; 0 turns the cache off [default: 512]",
                },
                Flag {
                    name: "relaxed",
                    commands: &["count", "solve", "estimate", "conquer"],
                    takes: Takes::Nothing,
                    help: "Take a formula for whole, though it has fewer clauses than its header says",
                },
            ],
            examples: &["count colouring.cnf --model count", "solve formula.cnf --all"],
            ..Interface::default()
        }
    }
}

impl Reader<Box<dyn Instance<Self>>> for Count {
    fn read(&self, path: &Path) -> Result<Loaded<Box<dyn Instance<Self>>>, Error> {
        let header = if self.is_relaxed { Header::Relaxed } else { Header::Binding };
        let contents = Contents::read(path, Purpose::Counting, header)?;
        if contents.cubes().is_some() {
            return Err(Error::plugin(format!(
                "{}: the file has cubes, which can't be counted or listed",
                path.display()
            )));
        }
        let warnings = contents.warnings().to_vec();
        Ok(Loaded::new(Box::new(CountInstance::of(contents)?), warnings))
    }

    fn accepts(&self, path: &Path) -> bool {
        is_instance_file(path)
    }
}

impl Generator<Box<dyn Instance<Self>>> for Count {
    fn families(&self) -> Vec<Family> {
        families::NAMES.map(|name| Family::new(name, "cnf")).into()
    }

    fn generate(&self, spec: &GeneratorSpec, seed: u64) -> Result<Box<dyn Instance<Self>>, Error> {
        Ok(Box::new(CountInstance::new(families::formula(spec, seed)?)))
    }

    fn text(&self, spec: &GeneratorSpec, seed: u64) -> Result<String, Error> {
        Ok(families::formula(spec, seed)?.to_string())
    }
}
