//! The grammar: the header, clauses, XOR lines and cubes.

use std::path::Path;

use super::clauses::{Clauses, Warning, try_push};
use super::contents::{Contents, Parsed};
use super::counting::Counting;
use super::error::{Cause, Error, MAX_LITERALS, MAX_VARIABLES, place};
use super::scanner::{Scanner, integer, is_line_end};
use crate::{Formula, Lit, source};

const MAXSAT: &str = "the MaxSAT format (WCNF)";

/// Unless it `counts`, the lines that only change a count are skipped.
pub(super) fn parse(scanner: Scanner, name: &str, counts: bool) -> Result<Contents, Error> {
    let content = Content { counting: counts.then(Counting::default), ..Content::default() };
    let mut parser = Parser { scanner, content };
    let outcome = parser.read_all();
    // Text that ends early may well look wrong too, but that is not the cause.
    if let Some(cause) = parser.scanner.failure {
        return Err(Error::new(name, None, cause));
    }
    if let Some(line) = parser.content.maxsat_line {
        return Err(Error::new(name, Some(line), Cause::Format(MAXSAT.into())));
    }
    outcome.map_err(|cause| Error::new(name, Some(parser.scanner.line), cause))?;
    parser.content.finish(name).map_err(|(line, cause)| Error::new(name, line, cause))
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
    counting: Option<Counting>,
    /// The line of a header `p wcnf`, until a line `w` shows that it is for counting.
    maxsat_line: Option<u64>,
    xors: Formula,
    /// Whether the header is `p inccnf`, which has no numbers.
    is_incremental: bool,
    cubes: Option<Formula>,
    refuted: Formula,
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
            let is_glued = !self.scanner.is_at_separator();
            if is_glued && within_clause {
                return Err(Cause::Word(format!("c{}", self.scanner.word())));
            }
            if self.content.is_incremental && self.content.counting.is_none() {
                return self.refuted_leaf();
            }
            return self.counting_line(|counting, scanner| counting.comment(scanner, is_glued));
        }
        let word = self.scanner.word();
        if let Some(number) = integer(&word) {
            self.note_variable(number, &word)?;
            return self.number(number as i32);
        }
        if within_clause {
            return Err(Cause::Word(word));
        }
        let is_before_number =
            self.scanner.peek().is_some_and(|byte| b"+-0123456789".contains(&byte));
        let Content { header, ref clauses, ref xors, .. } = self.content;
        let is_in_prefix = header.is_some() && clauses.is_empty() && xors.clause_count() == 0;
        match (word.to_ascii_lowercase().as_str(), is_before_number) {
            ("p", _) => self.header(),
            ("w", true) => {
                self.content.maxsat_line = None;
                self.counting_line(Counting::weight_line)
            }
            ("vp", true) => self.counting_line(Counting::show),
            // A quantifier comes after the header `p cnf`, and before any clause.
            ("a", true) if !is_in_prefix => self.cube(),
            ("a" | "e", true) => Err(Cause::Format("quantified formulas (QDIMACS)".into())),
            ("h", true) => Err(Cause::Format(MAXSAT.into())),
            ("b", true) => Err(Cause::Format("BNN constraints".into())),
            ("k", true) => Err(Cause::Format("cardinality constraints (KNF)".into())),
            ("x", true) => self.xor(None),
            (lower, _)
                if let Some(first) =
                    lower.strip_prefix('x').filter(|own| integer(own).is_some()) =>
            {
                self.xor(Some(first.to_owned()))
            }
            (lower, _) if lower.starts_with('%') => {
                self.content.in_trailer = true;
                self.scanner.skip_line();
                Ok(())
            }
            _ => Err(Cause::Word(word)),
        }
    }

    fn counting_line(
        &mut self,
        read: impl FnOnce(&mut Counting, &mut Scanner) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        self.content.counting.as_mut().map_or(Ok(()), |own| read(own, &mut self.scanner))?;
        self.scanner.skip_line();
        Ok(())
    }

    fn note_variable(&mut self, number: i64, word: &str) -> Result<(), Cause> {
        self.content.note_variable(self.scanner.line, within_limit(number.unsigned_abs(), word)?);
        Ok(())
    }

    fn header(&mut self) -> Result<(), Cause> {
        let (format, line) = (self.scanner.word().to_ascii_lowercase(), self.scanner.line);
        match format.as_str() {
            "cnf" | "inccnf" | "pcnf" | "wcnf" | "pwcnf" | "wpcnf" => {}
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
        if format == "inccnf" {
            self.content.is_incremental = true;
            self.scanner.skip_line();
            return Ok(());
        }
        let size = |word: &str| integer(word).and_then(|size| u64::try_from(size).ok());
        let word = self.scanner.word();
        let variables = within_limit(size(&word).ok_or(Cause::Header)?, &word)?;
        let clauses = size(&self.scanner.word()).ok_or(Cause::Header)?;
        if clauses > MAX_LITERALS.into() {
            return Err(Cause::Literals);
        }
        let has_third = self.scanner.peek().is_some_and(|byte| byte.is_ascii_digit());
        let third =
            has_third.then(|| size(&self.scanner.word()).ok_or(Cause::Header)).transpose()?;
        if format == "wcnf" && has_third {
            return Err(Cause::Format(MAXSAT.into()));
        }
        if self.scanner.peek().is_some_and(|byte| !is_line_end(byte) && !b"cC".contains(&byte)) {
            return Err(Cause::Header);
        }
        let content = &mut self.content;
        content.header = Some((line, clauses as usize));
        (content.declared_variables, content.in_trailer) = (variables, false);
        content.variables = content.variables.max(variables);
        let has_weights = content.counting.as_ref().is_some_and(Counting::has_weights);
        content.maxsat_line = (format.contains('w') && !has_weights).then_some(line);
        if let Some(counting) = &mut content.counting {
            // Some generators close the header with a 0, as if it were a clause.
            let third = third.filter(|&third| third > 0 || format.contains('p'));
            counting.header =
                Some((line, format.contains('p') || third.is_some(), format.contains('w')));
            counting.declared = third.map(|third| third as usize);
        }
        Ok(())
    }

    /// The literals of this line up to its 0, after `first` if that has been taken.
    fn literals(
        &mut self,
        mut first: Option<String>,
        fault: fn(String) -> Cause,
    ) -> Result<Vec<Lit>, Cause> {
        let mut literals = Vec::new();
        loop {
            let word = first.take().unwrap_or_else(|| self.scanner.word());
            let Some(number) = integer(&word) else {
                return Err(fault(if word.is_empty() {
                    "the end of the line".into()
                } else {
                    word
                }));
            };
            self.note_variable(number, &word)?;
            self.scanner.numbers += 1;
            let Some(literal) = Lit::from_dimacs(number as i32) else { return Ok(literals) };
            try_push(&mut literals, literal)?;
        }
    }

    fn cube(&mut self) -> Result<(), Cause> {
        let cube = self.literals(None, Cause::Cube)?;
        push(self.content.cubes.get_or_insert_default(), &cube)
    }

    /// Keeps a comment `c refuted LITERALS 0`, and skips any other.
    fn refuted_leaf(&mut self) -> Result<(), Cause> {
        if self.scanner.word() == "refuted" {
            let word = || integer(&self.scanner.word()).and_then(|number| number.try_into().ok());
            let known = 1..=self.content.variables;
            let leaf: Vec<Lit> = std::iter::from_fn(word)
                .map_while(Lit::from_dimacs)
                .take_while(|literal| known.contains(&(literal.variable() + 1)))
                .collect();
            if !leaf.is_empty() {
                push(&mut self.content.refuted, &leaf)?;
            }
        }
        self.scanner.skip_line();
        Ok(())
    }

    fn xor(&mut self, first: Option<String>) -> Result<(), Cause> {
        let xor = self.literals(first, Cause::Xor)?;
        push(&mut self.content.xors, &xor)
    }
}

fn push(list: &mut Formula, literals: &[Lit]) -> Result<(), Cause> {
    if list.literal_count().max(list.clause_count()) + literals.len() >= MAX_LITERALS as usize {
        return Err(Cause::Literals);
    }
    list.push(literals);
    Ok(())
}

fn within_limit(variable: u64, word: &str) -> Result<u32, Cause> {
    let variable = u32::try_from(variable).ok().filter(|&variable| variable <= MAX_VARIABLES);
    variable.ok_or_else(|| Cause::Variables(word.to_owned()))
}

impl Content {
    fn note_variable(&mut self, line: u64, variable: u32) {
        if variable > self.variables {
            self.variables = variable;
            self.undeclared.get_or_insert((line, variable));
        }
    }

    /// What is odd about the header and the trailer.
    fn frame(&self, name: &str) -> Result<Vec<Warning>, Cause> {
        let mut warnings = Vec::new();
        let is_empty = self.clauses.is_empty() && self.xors.clause_count() == 0;
        if is_empty && self.is_incremental && self.variables > 0 {
            warnings.push((1, Cause::OnlyCubes.to_string()));
        }
        if self.header.is_none() && !self.is_incremental {
            if is_empty {
                return Err(if self.cubes.is_some() { Cause::OnlyCubes } else { Cause::Empty });
            }
            // With no hard clause, only the name tells that each first number is a weight.
            if source::format_ending(Path::new(name)).as_deref() == Some("wcnf") {
                return Err(Cause::Format(MAXSAT.into()));
            }
            warnings.push((1, "there is no header `p cnf VARIABLES CLAUSES`".into()));
        } else if let Some((line, variable)) = self.undeclared.filter(|_| !self.is_incremental) {
            let declared = self.declared_variables;
            warnings.push((line, format!("variable {variable} is above the header's {declared}")));
        }
        if let Some(line) = self.line_after_trailer {
            warnings.push((line, "clauses go on after the `%` line: all are kept".into()));
        }
        Ok(warnings)
    }

    fn finish(mut self, name: &str) -> Result<Contents, (Option<u64>, Cause)> {
        if let Some((line, variable)) = self.counting.as_ref().and_then(|own| own.highest) {
            self.note_variable(line, variable);
        }
        let unplaced = |cause| (None, cause);
        let mut warnings = self.frame(name).map_err(unplaced)?;
        // Tools differ on whether the header counts XOR lines.
        let (xors, found) = (self.xors.clause_count(), self.clauses.count());
        let of_clauses = |declared: usize| {
            if declared == found { declared } else { declared.saturating_sub(xors) }
        };
        let header = self.header.map(|(line, declared)| (line, of_clauses(declared)));
        let formula =
            self.clauses.finish(self.variables, header, &mut warnings).map_err(unplaced)?;
        let mut parsed = Parsed::new(formula, &self.xors, self.cubes);
        if let Some(counting) = self.counting {
            warnings
                .extend(counting.finish(&mut parsed).map_err(|(line, cause)| (Some(line), cause))?);
        }
        warnings.sort();
        let placed = |(line, text): Warning| format!("{}: {text}", place(name, Some(line)));
        parsed.warnings = warnings.into_iter().map(placed).collect();
        Ok(Contents { name: name.to_owned(), parsed, refuted: self.refuted })
    }
}
