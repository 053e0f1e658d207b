//! The grammar: header, clauses, and the comments that the counting formats give a meaning.

use std::path::Path;

use super::clauses::{Clauses, Warning, try_push};
use super::error::{Cause, place};
use super::scanner::{Scanner, integer, is_line_end};
use super::{Error, MAX_LITERALS, MAX_VARIABLES, Parsed};
use crate::{Formula, Lit, source};

const MAXSAT: &str = "the MaxSAT format (WCNF)";

pub(super) fn parse(scanner: Scanner, name: &str) -> Result<Parsed, Error> {
    let mut parser = Parser { scanner, content: Content::default() };
    let outcome = parser.read_all();
    // Text that ends early may well look wrong too, but that is not the cause.
    if let Some(cause) = parser.scanner.failure {
        return Err(Error::new(name, None, cause));
    }
    outcome.map_err(|cause| Error::new(name, Some(parser.scanner.line), cause))?;
    parser.content.finish(name).map_err(|cause| Error::new(name, None, cause))
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    content: Content,
}

#[derive(Default)]
struct Content {
    /// The header's line, and the number of clauses that it declares.
    header: Option<(u64, usize)>,
    declared_variables: u32,
    /// The highest variable so far, declared or used.
    variables: u32,
    /// The first variable above the declared ones, after its line.
    undeclared: Option<(u64, u32)>,
    clauses: Clauses,
    /// SATLIB's files end in `%` and a 0 that is no clause.
    in_trailer: bool,
    line_after_trailer: Option<u64>,
    projection: Option<Vec<u32>>,
    /// The line of `c t pmc`.
    projected_line: Option<u64>,
    weighted: bool,
    /// Whether the header is `p inccnf`, which has no numbers.
    is_incremental: bool,
    cubes: Option<Formula>,
}

impl Parser<'_> {
    fn read_all(&mut self) -> Result<(), Cause> {
        while let Some(byte) = self.scanner.peek() {
            if is_line_end(byte) {
                self.scanner.next_line();
            } else if let Some(number) = self.scanner.small_number(self.content.variables) {
                self.number(number)?;
            } else {
                self.unusual_word()?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn number(&mut self, number: i32) -> Result<(), Cause> {
        let (content, line) = (&mut self.content, self.scanner.line);
        if content.cubes.is_some() {
            return Err(Cause::LateClause);
        }
        match Lit::from_dimacs(number) {
            Some(lit) => {
                if content.in_trailer {
                    content.in_trailer = false;
                    content.line_after_trailer.get_or_insert(line);
                }
                content.clauses.push(lit, line)?;
            }
            None if content.in_trailer => return Ok(()),
            None => content.clauses.close(line)?,
        }
        self.scanner.numbers += 1;
        Ok(())
    }

    #[inline(never)]
    fn unusual_word(&mut self) -> Result<(), Cause> {
        // Among a clause's literals only a `c` by itself starts a comment: `c3` is a typing error.
        let within_clause = self.content.clauses.is_open_on(self.scanner.line);
        if self.scanner.take_letter(b'c') {
            if self.scanner.is_at_separator() {
                self.comment()?;
            } else if within_clause {
                return Err(Cause::Word(format!("c{}", self.scanner.word())));
            }
            self.scanner.skip_line();
            return Ok(());
        }
        let word = self.scanner.word();
        if let Some(number) = integer(&word) {
            self.note_variable(number, &word)?;
            return self.number(number as i32);
        }
        if within_clause {
            return Err(Cause::Word(word));
        }
        match word.to_ascii_lowercase().as_str() {
            "p" => return self.header(),
            // A quantifier comes before any clause.
            "a" if self.content.is_incremental || !self.content.clauses.is_empty() => {
                return self.cube();
            }
            "w" if integer(&self.scanner.word()).is_some() => self.content.weighted = true,
            lower if lower.starts_with('%') => self.content.in_trailer = true,
            lower => {
                let format = self.foreign_format(lower);
                return Err(format.map_or(Cause::Word(word), |name| Cause::Format(name.into())));
            }
        }
        self.scanner.skip_line();
        Ok(())
    }

    /// The format whose lines start with `word` and go on with a number.
    fn foreign_format(&mut self, word: &str) -> Option<&'static str> {
        let is_glued_xor = word.strip_prefix('x').and_then(integer).is_some();
        let before_number = integer(&self.scanner.word()).is_some();
        match word {
            "h" if before_number => Some(MAXSAT),
            "a" | "e" if before_number => Some("quantified formulas (QDIMACS)"),
            _ if is_glued_xor || (word == "x" && before_number) => Some("XOR clauses"),
            _ => None,
        }
    }

    fn note_variable(&mut self, number: i64, word: &str) -> Result<(), Cause> {
        let variable = within_limit(number.unsigned_abs(), word)?;
        if variable > self.content.variables {
            self.content.variables = variable;
            self.content.undeclared.get_or_insert((self.scanner.line, variable));
        }
        Ok(())
    }

    fn header(&mut self) -> Result<(), Cause> {
        match self.scanner.word().to_ascii_lowercase().as_str() {
            "cnf" => {}
            "inccnf" if self.content.header.is_none() && self.content.clauses.is_empty() => {
                self.content.is_incremental = true;
                self.scanner.skip_line();
                return Ok(());
            }
            "inccnf" => return Err(Cause::LateHeader),
            "wcnf" => return Err(Cause::Format(MAXSAT.into())),
            other if other.starts_with(char::is_alphabetic) => {
                return Err(Cause::Format(format!("the format `p {other}`")));
            }
            _ => return Err(Cause::Header),
        }
        if self.content.header.is_some()
            || self.content.is_incremental
            || !self.content.clauses.is_empty()
        {
            return Err(Cause::LateHeader);
        }
        let size = |word: &str| integer(word).and_then(|size| u64::try_from(size).ok());
        let word = self.scanner.word();
        let variables = within_limit(size(&word).ok_or(Cause::Header)?, &word)?;
        let clauses = size(&self.scanner.word()).ok_or(Cause::Header)?;
        if clauses > MAX_LITERALS.into() {
            return Err(Cause::Literals);
        }
        if self.scanner.peek().is_some_and(|byte| !is_line_end(byte) && !b"cC".contains(&byte)) {
            return Err(Cause::Header);
        }
        let content = &mut self.content;
        content.header = Some((self.scanner.line, clauses as usize));
        content.declared_variables = variables;
        // A projection may have come first.
        let above = content.undeclared.filter(|_| content.variables > variables);
        content.undeclared = above.map(|(line, _)| (line, content.variables));
        content.variables = content.variables.max(variables);
        content.in_trailer = false;
        Ok(())
    }

    fn cube(&mut self) -> Result<(), Cause> {
        let mut cube = Vec::new();
        loop {
            let word = self.scanner.word();
            let number = integer(&word).ok_or_else(|| {
                Cause::Cube(if word.is_empty() {
                    "the end of the line".into()
                } else {
                    word.clone()
                })
            })?;
            self.note_variable(number, &word)?;
            self.scanner.numbers += 1;
            let Some(literal) = Lit::from_dimacs(number as i32) else { break };
            try_push(&mut cube, literal)?;
        }
        let cubes = self.content.cubes.get_or_insert_default();
        if cubes.literal_count().max(cubes.clause_count()) + cube.len() >= MAX_LITERALS as usize {
            return Err(Cause::Literals);
        }
        cubes.push(&cube);
        Ok(())
    }

    fn comment(&mut self) -> Result<(), Cause> {
        if !self.scanner.peek().is_some_and(|byte| b"iptIPT".contains(&byte)) {
            return Ok(());
        }
        let first = self.scanner.word().to_ascii_lowercase();
        let second = self.scanner.word().to_ascii_lowercase();
        match (first.as_str(), second.as_str()) {
            ("t", "wmc" | "pwmc" | "wpmc") | ("p", "weight") => self.content.weighted = true,
            ("t", "pmc") => self.content.projected_line = Some(self.scanner.line),
            ("p", "show") => {
                let word = self.scanner.word();
                return self.projection(word);
            }
            ("ind", _) if integer(&second).is_some() => return self.projection(second),
            _ => {}
        }
        Ok(())
    }

    /// Reads variables, of which `word` is the first, up to a 0 or the end of the line.
    fn projection(&mut self, mut word: String) -> Result<(), Cause> {
        let mut shown = self.content.projection.take().unwrap_or_default();
        while !word.is_empty() {
            match integer(&word) {
                Some(0) => break,
                Some(number @ 1..) => {
                    self.note_variable(number, &word)?;
                    try_push(&mut shown, number as u32 - 1)?;
                }
                _ => return Err(Cause::Projection(word)),
            }
            word = self.scanner.word();
        }
        self.content.projection = Some(shown);
        Ok(())
    }
}

fn within_limit(variable: u64, word: &str) -> Result<u32, Cause> {
    let variable = u32::try_from(variable).ok().filter(|&variable| variable <= MAX_VARIABLES);
    variable.ok_or_else(|| Cause::Variables(word.to_owned()))
}

impl Content {
    fn finish(mut self, name: &str) -> Result<Parsed, Cause> {
        let mut warnings: Vec<Warning> = Vec::new();
        if self.is_incremental {
            // Its header declares nothing.
        } else if self.header.is_none() {
            if self.clauses.is_empty() {
                return Err(Cause::Empty);
            }
            // With no hard clause, only the name tells that each first number is a weight.
            if source::format_ending(Path::new(name)).as_deref() == Some("wcnf") {
                return Err(Cause::Format(MAXSAT.into()));
            }
            warnings.push((1, "there is no header `p cnf VARIABLES CLAUSES`".into()));
        } else if let Some((line, variable)) = self.undeclared {
            let declared = self.declared_variables;
            warnings.push((line, format!("variable {variable} is above the header's {declared}")));
        }
        if let Some(line) = self.line_after_trailer {
            warnings.push((line, "clauses go on after the `%` line: all are kept".into()));
        }
        if let (Some(line), None) = (self.projected_line, &self.projection) {
            let text = "a projected count with no `c p show` line projects onto no variable";
            warnings.push((line, text.into()));
            self.projection = Some(Vec::new());
        }
        if let Some(shown) = &mut self.projection {
            shown.sort_unstable();
            shown.dedup();
        }
        let formula = self.clauses.finish(self.variables, self.header, &mut warnings)?;
        warnings.sort();
        let placed = |(line, text): Warning| format!("{}: {text}", place(name, Some(line)));
        let warnings = warnings.into_iter().map(placed).collect();
        Ok(Parsed {
            formula,
            warnings,
            projection: self.projection,
            weighted: self.weighted,
            cubes: self.cubes,
        })
    }
}
