//! What a file holds, before and after its XOR lines become clauses.

use num_traits::One;

use super::error::{Cause, Error, MAX_LITERALS, MAX_VARIABLES};
use crate::xor::{self, Equation, Role};
use crate::{Formula, Rational, Weights, cover};

/// What a DIMACS file holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parsed {
    /// The clauses as they were written, repeated literals and tautologies included, and then
    /// those of its XOR lines.
    pub formula: Formula,
    /// What was odd about the file: one message of each kind, naming file and line.
    pub warnings: Vec<String>,
    /// The variables to project a count onto, from 0, in ascending order and each once.
    pub projection: Option<Vec<u32>>,
    /// Whether the count may be other than a natural number: the file has weights, or such a
    /// multiplier.
    pub weighted: bool,
    /// The literals' weights, if the file is of a weighted format.
    pub weights: Option<Weights>,
    /// What a preprocessor says that the count must be multiplied by.
    pub multiplier: Option<Rational>,
    /// How many XOR lines there were.
    pub xors: usize,
    /// How many of the formula's last variables were added to the file's. They are no part of a
    /// model, and those of XOR lines change no count.
    pub auxiliary: u32,
    /// The cubes of an iCNF file, each as a clause of this formula.
    pub cubes: Option<Formula>,
    equations: Vec<Equation>,
    definitions: Vec<Equation>,
}

impl Parsed {
    pub(super) fn new(formula: Formula, xors: &Formula, cubes: Option<Formula>) -> Self {
        Self {
            formula,
            warnings: Vec::new(),
            projection: None,
            weighted: false,
            weights: None,
            multiplier: None,
            xors: xors.clause_count(),
            auxiliary: 0,
            cubes,
            equations: xors.clauses().map(Equation::of_line).collect(),
            definitions: Vec::new(),
        }
    }

    /// The values of the file's variables, from a `model` of [`formula`](Self::formula). `None` if
    /// they fail one of its XOR lines.
    pub fn assignment(&self, mut model: Vec<bool>) -> Option<Vec<bool>> {
        model.resize((self.formula.variables() - self.auxiliary) as usize, false);
        for definition in self.definitions.iter().rev() {
            model[definition.variables[0] as usize] ^= !definition.holds(&model);
        }
        self.equations.iter().all(|equation| equation.holds(&model)).then_some(model)
    }
}

/// A file that has been read, and whose XOR lines are no clauses yet.
///
/// ```
/// use mcfs_cnf::dimacs::{Contents, Purpose};
///
/// let text = "p cnf 3 2\nx 1 2 3 0\nx 1 -2 0\n";
/// let parsed = Contents::parse(text.as_bytes(), "example", Purpose::Solving)?.eliminated()?;
/// assert!(parsed.formula.clauses().all(|clause| clause.len() == 1));
/// assert_eq!(parsed.assignment(vec![false, true, true]), Some(vec![true, true, true]));
/// # Ok::<(), mcfs_cnf::dimacs::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Contents {
    pub(super) name: String,
    pub(super) parsed: Parsed,
    /// The leaves that `mcfs cube` has refuted, and written as comments.
    pub(super) refuted: Formula,
}

/// A formula that is in no file.
impl From<Formula> for Contents {
    fn from(formula: Formula) -> Self {
        let parsed = Parsed::new(formula, &Formula::default(), None);
        Self { name: "the formula".into(), parsed, refuted: Formula::default() }
    }
}

impl Contents {
    /// What messages call the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it holds, with its XOR lines left out.
    pub fn without_xors(&self) -> &Parsed {
        &self.parsed
    }

    /// As [`Parsed::warnings`].
    pub fn warnings(&self) -> &[String] {
        &self.parsed.warnings
    }

    /// As [`Parsed::cubes`].
    pub fn cubes(&self) -> Option<&Formula> {
        self.parsed.cubes.as_ref()
    }

    /// As [`Parsed::xors`].
    pub fn xors(&self) -> usize {
        self.parsed.xors
    }

    /// Whether some assignment is known to be in no cube, and in no comment `c refuted`.
    pub fn leaves_assignments_out(&self) -> bool {
        let Some(mut leaves) = self.parsed.cubes.clone() else { return false };
        self.refuted.clauses().for_each(|leaf| leaves.push(leaf));
        cover::has_gap(&leaves)
    }

    /// Whether the cubes are so like a tree's leaves that [restricting](Self::restricted_to_cubes) the
    /// formula to them takes few clauses.
    pub fn has_tree_of_cubes(&self) -> bool {
        let is_tree =
            |cubes: &Formula| cubes.clause_count() == 1 || cover::few_gaps(cubes).is_some();
        self.parsed.cubes.as_ref().is_some_and(is_tree)
    }

    /// The same formula with other `cubes`, over its own variables.
    #[must_use]
    pub fn with_cubes(mut self, cubes: Formula) -> Self {
        self.parsed.cubes = Some(cubes);
        self
    }

    /// Adds clauses that exclude all assignments outside the cubes. A single cube becomes unit
    /// clauses, and is then no cube any more. The result is for solving, not for counting.
    #[must_use]
    pub fn restricted_to_cubes(mut self) -> Self {
        let Parsed { formula, cubes, auxiliary, .. } = &mut self.parsed;
        let before = formula.variables();
        cubes.iter().for_each(|cubes| cover::restrict(formula, cubes));
        cubes.take_if(|cubes| cubes.clause_count() == 1);
        *auxiliary += formula.variables() - before;
        self
    }

    /// With each XOR line as clauses, so that the formula has just the file's models.
    ///
    /// # Errors
    /// If those clauses would pass a limit.
    pub fn encoded(self) -> Result<Parsed, Error> {
        let equations = self.parsed.equations.clone();
        self.with_clauses_of(&equations)
    }

    /// With the XOR lines solved by Gaussian elimination as far as that goes, and the rest as
    /// clauses. The formula has the file's count, and [`Parsed::assignment`] completes its models.
    ///
    /// # Errors
    /// As [`encoded`](Self::encoded).
    pub fn eliminated(mut self) -> Result<Parsed, Error> {
        let Parsed { formula, equations, projection, weights, cubes, .. } = &self.parsed;
        if equations.is_empty() {
            return Ok(self.parsed);
        }
        let mut is_in_cube = vec![false; formula.variables() as usize];
        for literal in cubes.iter().flat_map(Formula::clauses).flatten() {
            is_in_cube[literal.variable() as usize] = true;
        }
        let role = |variable: u32| {
            let is_biased = |weights: &Weights| weights.of(variable)[0] != weights.of(variable)[1];
            Role {
                is_shown: projection
                    .as_ref()
                    .is_none_or(|all| all.binary_search(&variable).is_ok()),
                is_constrained: is_in_cube[variable as usize] || weights.iter().any(is_biased),
            }
        };
        let eliminated = xor::eliminate(formula, equations, role);
        self.parsed.definitions = eliminated.definitions;
        self.with_clauses_of(&eliminated.equations)
    }

    fn with_clauses_of(mut self, equations: &[Equation]) -> Result<Parsed, Error> {
        let Parsed { formula, weights, auxiliary, .. } = &mut self.parsed;
        let (before, (variables, literals)) =
            (formula.variables(), Equation::encoded_size(equations));
        if before as usize + variables > 2 * MAX_VARIABLES as usize
            || formula.literal_count() + literals > MAX_LITERALS as usize
        {
            return Err(Error::new(&self.name, None, Cause::Literals));
        }
        equations.iter().for_each(|equation| equation.encode(formula));
        *auxiliary += formula.variables() - before;
        if let Some(weights) = weights.as_mut().filter(|all| !all.usual().iter().all(One::is_one)) {
            for added in before..formula.variables() {
                weights.set(added, [Rational::one(), Rational::one()]);
            }
        }
        Ok(self.parsed)
    }
}
