//! Formulas and brute force that share no code with the solver.

use std::fmt;

use mcfs_core::rand::RngExt;

pub struct Formula {
    pub variables: i32,
    pub clauses: Vec<Vec<i32>>,
}

impl Formula {
    /// Up to 12 variables, in clauses that may repeat a literal or hold both its signs.
    pub fn random(seed: u64) -> Self {
        let mut rng = mcfs_core::seeded(seed);
        let variables = rng.random_range(1..=12);
        let mut clauses = vec![Vec::new(); rng.random_range(2 * variables..6 * variables) as usize];
        for clause in &mut clauses {
            for _ in 0..rng.random_range(2..=4) {
                clause.push(rng.random_range(1..=variables) * if rng.random() { 1 } else { -1 });
            }
        }
        Self { variables, clauses }
    }

    /// Reads well-formed DIMACS, up to SATLIB's trailer.
    pub fn parse(text: &str) -> Self {
        let lines = text.lines().take_while(|line| !line.starts_with('%'));
        let mut words = lines.filter(|line| !line.starts_with('c')).flat_map(str::split_whitespace);
        let variables = words.nth(2).unwrap().parse().unwrap();
        let numbers: Vec<i32> = words.skip(1).map(|word| word.parse().unwrap()).collect();
        let clauses = numbers.split(|&number| number == 0).filter(|clause| !clause.is_empty());
        Self { variables, clauses: clauses.map(<[i32]>::to_vec).collect() }
    }

    /// Every assignment that satisfies it, with variable `v` as bit `v - 1`.
    pub fn models(&self) -> impl Iterator<Item = u32> {
        (0..1 << self.variables).filter(|&bits| {
            self.clauses.iter().all(|clause| clause.iter().any(|&literal| holds(literal, bits)))
        })
    }

    /// Whether `literals` give each variable one value, in order, and satisfy every clause.
    pub fn has_model(&self, literals: &[i32]) -> bool {
        let is_true = |&literal: &i32| literals[literal.unsigned_abs() as usize - 1] == literal;
        literals.iter().map(|literal| literal.abs()).eq(1..=self.variables)
            && self.clauses.iter().all(|clause| clause.iter().any(is_true))
    }
}

pub fn holds(literal: i32, bits: u32) -> bool {
    (bits >> (literal.abs() - 1) & 1 == 1) == (literal > 0)
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "p cnf {} {}", self.variables, self.clauses.len())?;
        for clause in &self.clauses {
            clause.iter().try_for_each(|literal| write!(f, "{literal} "))?;
            writeln!(f, "0")?;
        }
        Ok(())
    }
}
