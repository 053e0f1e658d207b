//! The grammar: the header, clauses, XOR lines and cubes.

use std::path::Path;

use super::clauses::{Clauses, Warning, try_push};
use super::contents::{Contents, Parsed};
use super::counting::Counting;
use super::error::{Cause, Error, MAX_LITERALS, MAX_VARIABLES, place};
use super::options::{Header, Purpose};
use super::scanner::{Scanner, integer, is_line_end};
use crate::{Formula, Lit, source};

const MAXSAT: &str = "the MaxSAT format (WCNF)";

pub(super) fn parse(
    scanner: Scanner,
    name: &str,
    purpose: Purpose,
    header: Header,
) -> Result<Contents, Error> {
    let counting = (purpose == Purpose::Counting).then(Counting::default);
    let content = Content { counting, ..Content::default() };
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
    parser.content.finish(name, header).map_err(|(line, cause)| Error::new(name, line, cause))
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
    /// Whether every line `w` so far is Cachet's. `None` before the first.
    is_cachet: Option<bool>,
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
        if self.content.clauses.is_open_on(self.scanner.line) {
            return Err(Cause::CutShort("its last clause has neither a closing 0 nor a line end"));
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
            ("w", true) => self.weight_line(),
            ("vp", true) => self.counting_line(Counting::projection_line),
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

    /// Even a solve must know Cachet's files, whose headers overstate their clauses.
    fn weight_line(&mut self) -> Result<(), Cause> {
        let names_literal = if let Some(counting) = &mut self.content.counting {
            counting.weight_line(&mut self.scanner)?
        } else {
            let [literal, _, closing] = [(); 3].map(|()| self.scanner.word());
            literal.starts_with('-') || closing == "0"
        };
        self.content.maxsat_line = None;
        *self.content.is_cachet.get_or_insert(true) &= !names_literal;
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
        if format != "cnf" {
            content.is_cachet = Some(false);
        }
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

/// Each counted variable that no clause has doubles the count, so a typing error must not add any.
fn check_undeclared(parsed: &Parsed, xors: &Formula, declared: u32) -> Result<(), Cause> {
    let highest = parsed.formula.variables();
    let mut is_used = vec![false; (highest - declared) as usize];
    for literal in parsed.formula.clauses().chain(xors.clauses()).flatten() {
        if let Some(place) = literal.variable().checked_sub(declared) {
            is_used[place as usize] = true;
        }
    }
    let is_counted = |variable: &u32| {
        parsed.projection.as_ref().is_none_or(|shown| shown.binary_search(variable).is_ok())
    };
    let unused = (declared..highest).filter(|variable| !is_used[(variable - declared) as usize]);
    match unused.filter(is_counted).count() {
        0 => Ok(()),
        count => Err(Cause::Counting(format!(
            "variable {highest} is above the header's {declared}, and would add {count} variables that \
             no clause has: correct the number, or the header"
        ))),
    }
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

    /// Tools differ on whether the header counts XOR lines, so it does unless the clauses alone fill it.
    fn declared_clauses(&self) -> Option<(u64, usize)> {
        let (line, declared) = self.header?;
        let (xors, found) = (self.xors.clause_count(), self.clauses.count());
        let counts_xors = declared >= found + xors;
        Some((line, if counts_xors { declared - xors } else { declared }))
    }

    fn finish(mut self, name: &str, header: Header) -> Result<Contents, (Option<u64>, Cause)> {
        if let Some((line, variable)) = self.counting.as_ref().and_then(|own| own.highest) {
            self.note_variable(line, variable);
        }
        let unplaced = |cause| (None, cause);
        let placed = |(line, cause)| (Some(line), cause);
        let mut warnings = self.frame(name).map_err(unplaced)?;
        let declared = self.declared_clauses();
        let formula =
            self.clauses.finish(self.variables, declared, &mut warnings).map_err(unplaced)?;
        let found = formula.clause_count();
        if let Some((line, declared)) = declared.filter(|&(_, declared)| found < declared) {
            let lack = format!("the header declares {declared} clauses, found {found}");
            if self.is_cachet == Some(true) && found > 0 && header == Header::Binding {
                warnings.push((line, format!("{lack}, as is usual in Cachet's files")));
            } else {
                header.excuse(lack).map_err(|cause| placed((line, cause)))?;
            }
        }
        if self.is_incremental && self.cubes.is_none() {
            header.excuse("`p inccnf` announces cubes, and there is none").map_err(unplaced)?;
        }
        let mut parsed = Parsed::new(formula, &self.xors, self.cubes);
        if let Some(counting) = self.counting {
            warnings.extend(counting.finish(&mut parsed, header).map_err(placed)?);
            if let Some((line, _)) = self.undeclared.filter(|_| self.header.is_some()) {
                check_undeclared(&parsed, &self.xors, self.declared_variables)
                    .map_err(|cause| placed((line, cause)))?;
            }
        }
        warnings.sort();
        let placed = |(line, text): Warning| format!("{}: {text}", place(name, Some(line)));
        parsed.warnings = warnings.into_iter().map(placed).collect();
        Ok(Contents { name: name.to_owned(), parsed, refuted: self.refuted })
    }
}
