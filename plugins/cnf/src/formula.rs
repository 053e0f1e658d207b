use std::fmt;

use crate::Lit;

/// A conjunction of clauses, stored flat. It prints as DIMACS.
///
/// ```
/// use mcfs_cnf::{Formula, Lit};
///
/// let mut formula = Formula::new(0);
/// formula.push(&[Lit::new(0, false), Lit::new(2, true)]);
/// assert_eq!(formula.to_string(), "p cnf 3 1\n1 -3 0\n");
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Formula {
    variables: u32,
    literals: Vec<Lit>,
    /// Where in `literals` each clause ends.
    ends: Vec<u32>,
}

impl Formula {
    /// A formula with no clauses yet.
    pub fn new(variables: u32) -> Self {
        Self { variables, ..Self::default() }
    }

    pub(crate) fn from_parts(variables: u32, literals: Vec<Lit>, ends: Vec<u32>) -> Self {
        Self { variables, literals, ends }
    }

    /// The same clauses over at least this many variables.
    #[must_use]
    pub fn widened(self, variables: u32) -> Self {
        Self { variables: self.variables.max(variables), ..self }
    }

    /// Adds a clause, and any variables that it brings.
    ///
    /// # Panics
    /// If the formula grows to 2³² literals, which is far more than a file may hold.
    #[inline]
    pub fn push(&mut self, clause: &[Lit]) {
        self.variables = clause.iter().map(|lit| lit.variable() + 1).fold(self.variables, u32::max);
        self.literals.extend_from_slice(clause);
        self.ends.push(u32::try_from(self.literals.len()).expect("fewer than 2^32 literals"));
    }

    /// The number of variables, including those that no clause uses.
    #[inline]
    pub fn variables(&self) -> u32 {
        self.variables
    }

    /// The number of clauses.
    #[inline]
    pub fn clause_count(&self) -> usize {
        self.ends.len()
    }

    /// The total length of the clauses.
    #[inline]
    pub fn literal_count(&self) -> usize {
        self.literals.len()
    }

    /// The clause at `index`.
    ///
    /// # Panics
    /// If there is no such clause.
    #[inline]
    pub fn clause(&self, index: usize) -> &[Lit] {
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        &self.literals[start as usize..self.ends[index] as usize]
    }

    /// All clauses, in order.
    #[inline]
    pub fn clauses(&self) -> impl ExactSizeIterator<Item = &[Lit]> + Clone {
        (0..self.clause_count()).map(|index| self.clause(index))
    }

    /// The same formula with no repeated literal in a clause and no tautology. Order is kept.
    #[must_use]
    pub fn normalized(&self) -> Self {
        let mut normal = Self::new(self.variables);
        normal.literals.reserve_exact(self.literals.len());
        normal.ends.reserve_exact(self.ends.len());
        let mut seen = vec![false; 2 * self.used_variables()];
        let mut distinct = Vec::new();
        for clause in self.clauses() {
            distinct.clear();
            let is_new = |lit: &&Lit| !std::mem::replace(&mut seen[lit.index()], true);
            distinct.extend(clause.iter().filter(is_new).copied());
            if !distinct.iter().any(|&lit| seen[(!lit).index()]) {
                normal.push(&distinct);
            }
            for lit in &distinct {
                seen[lit.index()] = false;
            }
        }
        normal
    }

    /// Whether every clause has a literal that `values`, indexed by variable, makes true.
    pub fn is_satisfied_by(&self, values: &[bool]) -> bool {
        let holds = |lit: &Lit| values.get(lit.variable() as usize) == Some(&!lit.is_negative());
        self.clauses().all(|clause| clause.iter().any(holds))
    }

    /// The size of a table that covers the variables in clauses, whatever a header declared.
    pub(crate) fn used_variables(&self) -> usize {
        self.literals.iter().max().map_or(0, |lit| lit.variable() as usize + 1)
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "p cnf {} {}", self.variables, self.clause_count())?;
        for clause in self.clauses() {
            clause.iter().try_for_each(|lit| write!(out, "{lit} "))?;
            writeln!(out, "0")?;
        }
        Ok(())
    }
}
