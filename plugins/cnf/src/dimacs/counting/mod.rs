//! The lines that change a count, in the dialects of the field's tools. Each is honoured or refused,
//! and so is one that nearly is such a line.

mod finish;

use std::collections::BTreeMap;

use num_traits::Zero;

use super::clauses::{Warning, try_push};
use super::error::{Cause, MAX_VARIABLES};
use super::lookalike;
use super::scanner::{Scanner, integer};
use crate::weights::{self, Rational};

/// Lines `c p WORD` that leave the count as it is.
const IDLE: [&str; 3] = ["no-touch", "cnf", "red"];

/// What must follow the last number of a line.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Closing {
    /// A 0, as the competition's `c p` lines have.
    Zero,
    /// A 0 or a line end.
    Either,
}

impl Closing {
    /// Fails unless the line that the scanner is at the end of may do without its 0.
    fn check_without_zero(self, scanner: &mut Scanner) -> Result<(), Cause> {
        if scanner.peek().is_none() {
            Err(Cause::CutShort("its last line has neither a closing 0 nor a line end"))
        } else if self == Self::Zero {
            Err(Cause::Counting("this line has no closing 0, so it may be cut short".into()))
        } else {
            Ok(())
        }
    }
}

/// Variables from 0, after the line that began the list.
type List = Option<(u64, Vec<u32>)>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Notation {
    /// `c p weight LITERAL WEIGHT 0`.
    Competition,
    /// `w LITERAL WEIGHT`, which is Cachet's unless a literal is negative or a 0 follows.
    Lines,
    /// `c weights`, with two for each variable.
    Pairs,
}

#[derive(Default)]
pub(super) struct Counting {
    /// The highest variable that these lines name, after its line.
    pub highest: Option<(u64, u32)>,
    /// The header's line, and whether it is of a projected and of a weighted format.
    pub header: Option<(u64, bool, bool)>,
    /// The number of projected variables that the header gives.
    pub declared: Option<usize>,
    /// The same from a line `c t`.
    kind: Option<(u64, bool, bool)>,
    shown: List,
    independent: List,
    /// Those of `c p optshow`, which the shown ones determine.
    optional: Vec<u32>,
    /// A line `c p exist`, in which Arjun lists the variables that are not shown.
    hiding_line: Option<u64>,
    notation: Option<(u64, Notation)>,
    names_literals: bool,
    weights: BTreeMap<u32, [Option<Rational>; 2]>,
    /// The line and the variable of the last weight.
    last_weight: Option<(u64, u32)>,
    multiplier: Option<Rational>,
    warnings: Vec<Warning>,
}

fn expected(what: &'static str, word: &str) -> Cause {
    let word: String = word.chars().take(40).collect();
    Cause::Expected(what, if word.is_empty() { "the end of the line".into() } else { word })
}

fn has_imaginary_unit(word: &str) -> bool {
    word.strip_suffix(['i', 'j'])
        .is_some_and(|rest| rest.ends_with(|last: char| last.is_ascii_digit()))
}

fn number(word: &str) -> Result<Rational, Cause> {
    if has_imaginary_unit(word) {
        return Err(Cause::Complex);
    }
    weights::parse(word).ok_or_else(|| expected("a number such as 0.25, 1/4 or 2.5e-1", word))
}

/// Adds the variables that `line` has to `list`.
fn extend(list: &mut List, line: u64, mut found: Vec<u32>) -> Result<(), Cause> {
    let (_, all) = list.get_or_insert((line, Vec::new()));
    all.try_reserve(found.len())?;
    all.append(&mut found);
    Ok(())
}

/// Whether `first` and the rest of the line are integers.
fn is_list(first: &str, scanner: &mut Scanner) -> bool {
    let mut rest = std::iter::repeat_with(|| scanner.word()).take_while(|word| !word.is_empty());
    integer(first).is_some() && rest.all(|word| integer(&word).is_some())
}

/// Skips a comment that begins with these `words` and is of no known form, unless it seems meant as one.
fn other_comment(mut words: Vec<String>, scanner: &mut Scanner) -> Result<(), Cause> {
    words.resize_with(lookalike::WORDS, || scanner.word().to_ascii_lowercase());
    if scanner.peek().is_none() && lookalike::is_beginning(&words) {
        return Err(Cause::CutShort("it ends within a line that may change the count"));
    }
    if lookalike::is_one(&words) {
        let start: String = words.join(" ").chars().take(40).collect();
        return Err(Cause::Counting(format!(
            "`{}` looks like a projection, a weight or a factor, but in no known form: write \
             `c p show`, `c p weight` or `c MUST MULTIPLY BY`, or remove the line",
            start.trim_end()
        )));
    }
    Ok(())
}

impl Counting {
    /// Reads a comment whose `c` has been taken. It `is_glued` if no blank followed that.
    pub fn comment(&mut self, scanner: &mut Scanner, is_glued: bool) -> Result<(), Cause> {
        let first = scanner.word().to_ascii_lowercase();
        let second = scanner.long_word().to_ascii_lowercase();
        let is_numeric =
            second.starts_with(|letter: char| letter.is_ascii_digit() || "+-.".contains(letter));
        match (is_glued, first.as_str(), second.as_str()) {
            (true, "r", _) | (false, "ind", _) if is_numeric => {
                let found = self.variables(scanner, second, Closing::Either)?;
                extend(&mut self.independent, scanner.line, found)
            }
            (false, "weights", _) if is_numeric => self.pairs(scanner, second),
            (false, "p", "show") => self.show(scanner, Closing::Zero),
            (false, "p", "optshow") => {
                let word = scanner.word();
                let found = self.variables(scanner, word, Closing::Zero)?;
                self.optional.extend(found);
                Ok(())
            }
            (false, "p", "exist") => {
                let word = scanner.word();
                if !self.variables(scanner, word, Closing::Zero)?.is_empty() {
                    self.hiding_line = Some(scanner.line);
                }
                Ok(())
            }
            (false, "p", "weight") => self.weight(scanner, Notation::Competition).map(drop),
            (false, "must", "multiply") => self.multiply(scanner),
            (false, "t", kind) if kind.contains("mc") && kind.len() <= 12 => {
                self.kind(scanner.line, kind)
            }
            (false, "max", _) if is_list(&second, scanner) => Err(Cause::Counting(
                "`c max` asks for a maximum over some variables, which is no count".into(),
            )),
            (_, "p", word) if IDLE.contains(&word) => Ok(()),
            _ => other_comment(vec![first, second], scanner),
        }
    }

    fn warn(&mut self, line: u64, text: &str) {
        if self.warnings.iter().all(|(_, earlier)| earlier != text) {
            self.warnings.push((line, text.to_owned()));
        }
    }

    fn kind(&mut self, line: u64, kind: &str) -> Result<(), Cause> {
        if !["mc", "pmc", "wmc", "pwmc", "wpmc"].contains(&kind) {
            return Err(expected("the type mc, pmc, wmc or pwmc", kind));
        }
        self.kind = Some((line, kind.contains('p'), kind.contains('w')));
        Ok(())
    }

    fn variable(&mut self, line: u64, number: u64, word: &str) -> Result<u32, Cause> {
        let variable = u32::try_from(number).ok().filter(|&own| own <= MAX_VARIABLES);
        let variable = variable.ok_or_else(|| Cause::Variables(word.chars().take(40).collect()))?;
        if self.highest.is_none_or(|(_, highest)| variable > highest) {
            self.highest = Some((line, variable));
        }
        Ok(variable - 1)
    }

    /// The rest of a line `vp`.
    pub fn projection_line(&mut self, scanner: &mut Scanner) -> Result<(), Cause> {
        self.show(scanner, Closing::Either)
    }

    fn show(&mut self, scanner: &mut Scanner, closing: Closing) -> Result<(), Cause> {
        let word = scanner.word();
        let found = self.variables(scanner, word, closing)?;
        extend(&mut self.shown, scanner.line, found)
    }

    /// Reads variables, of which `word` is the first, up to their `closing`.
    fn variables(
        &mut self,
        scanner: &mut Scanner,
        mut word: String,
        closing: Closing,
    ) -> Result<Vec<u32>, Cause> {
        let mut found = Vec::new();
        loop {
            if word.is_empty() {
                return closing.check_without_zero(scanner).map(|()| found);
            }
            match integer(&word) {
                Some(0) => break,
                Some(number @ 1..) => {
                    try_push(&mut found, self.variable(scanner.line, number as u64, &word)?)?;
                }
                _ => return Err(Cause::Projection(word.chars().take(40).collect())),
            }
            scanner.numbers += 1;
            word = scanner.word();
        }
        if integer(&scanner.word()).is_some() {
            return Err(Cause::Counting("the projection goes on after its closing 0".into()));
        }
        Ok(found)
    }

    fn multiply(&mut self, scanner: &mut Scanner) -> Result<(), Cause> {
        let by = scanner.word();
        if !by.eq_ignore_ascii_case("by") {
            return Err(expected("`MUST MULTIPLY BY` and a factor", &by));
        }
        let factor = number(&scanner.long_word())?;
        if !Self::is_closed_by(&scanner.word())? {
            Closing::Either.check_without_zero(scanner)?;
        }
        if self.multiplier.replace(factor).is_some() {
            return Err(Cause::Counting(
                "a second `MUST MULTIPLY BY`: it may or may not include the first".into(),
            ));
        }
        Ok(())
    }

    /// Whether the `word` after a line's number is a 0.
    fn is_closed_by(word: &str) -> Result<bool, Cause> {
        match word {
            "" | "c" => Ok(false),
            "0" => Ok(true),
            word => Err(expected("a 0 or the end of the line after the number", word)),
        }
    }

    /// The rest of a line `w`. Says whether it weighs a literal, and not a variable as Cachet's do.
    pub fn weight_line(&mut self, scanner: &mut Scanner) -> Result<bool, Cause> {
        self.weight(scanner, Notation::Lines)
    }

    fn weight(&mut self, scanner: &mut Scanner, notation: Notation) -> Result<bool, Cause> {
        let word = scanner.word();
        let literal = integer(&word).filter(|&literal| literal != 0);
        let literal = literal.ok_or_else(|| expected("a literal to weigh", &word))?;
        let variable = self.variable(scanner.line, literal.unsigned_abs(), &word)?;
        let weight = number(&scanner.long_word())?;
        let rest = [scanner.word(), scanner.word()];
        // A complex weight is written `0.5 0.25 0` or `0.5 + 0.25i 0`.
        let is_imaginary = weights::parse(&rest[0]).is_some_and(|part| !part.is_zero());
        if (is_imaginary && rest[1] == "0") || rest.iter().any(|word| has_imaginary_unit(word)) {
            return Err(Cause::Complex);
        }
        let has_zero = Self::is_closed_by(&rest[0])?;
        if !has_zero {
            let closing = if notation == Notation::Lines { Closing::Either } else { Closing::Zero };
            closing.check_without_zero(scanner)?;
        }
        self.names_literals |= has_zero || literal < 0;
        self.give(scanner, notation, (variable, usize::from(literal < 0)), weight)?;
        Ok(self.names_literals)
    }

    fn pairs(&mut self, scanner: &mut Scanner, mut word: String) -> Result<(), Cause> {
        let mut count = 2 * self.weights.len() as u64;
        while !word.is_empty() {
            let variable = self.variable(scanner.line, count / 2 + 1, &word)?;
            self.give(scanner, Notation::Pairs, (variable, count as usize % 2), number(&word)?)?;
            (count, word) = (count + 1, scanner.long_word());
        }
        Closing::Either.check_without_zero(scanner)?;
        if count % 2 == 1 { Err(expected("two weights for each variable", "")) } else { Ok(()) }
    }

    fn give(
        &mut self,
        scanner: &mut Scanner,
        notation: Notation,
        (variable, side): (u32, usize),
        weight: Rational,
    ) -> Result<(), Cause> {
        let (line, first) = *self.notation.get_or_insert((scanner.line, notation));
        if first != notation {
            return Err(Cause::Counting(format!(
                "the weights are in another notation than on line {line}"
            )));
        }
        scanner.numbers += 2;
        self.last_weight = Some((scanner.line, variable));
        let own = &mut self.weights.entry(variable).or_default()[side];
        if own.as_ref().is_some_and(|old| *old != weight) {
            return Err(Cause::Counting(format!(
                "a literal of variable {} has another weight on an earlier line",
                variable + 1
            )));
        }
        *own = Some(weight);
        Ok(())
    }
}
