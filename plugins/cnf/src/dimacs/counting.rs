//! The lines that change a count, in the dialects of the field's tools. Each is honoured or refused,
//! and one that nearly is such a line gets a warning.

use std::collections::BTreeMap;

use num_traits::{One, Signed, Zero};

use super::clauses::{Warning, try_push};
use super::contents::Parsed;
use super::error::{Cause, MAX_VARIABLES};
use super::lookalike;
use super::scanner::{Scanner, integer};
use crate::weights::{self, Rational, Weights};

/// Lines `c p WORD` that leave the count as it is.
const IDLE: [&str; 3] = ["no-touch", "cnf", "red"];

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
    notation: Option<(u64, Notation)>,
    names_literals: bool,
    weights: BTreeMap<u32, [Option<Rational>; 2]>,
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

impl Counting {
    /// Reads a comment whose `c` has been taken. It `is_glued` if no blank followed that.
    pub fn comment(&mut self, scanner: &mut Scanner, is_glued: bool) -> Result<(), Cause> {
        if !scanner.peek().is_some_and(lookalike::may_begin) {
            return Ok(());
        }
        let first = scanner.word().to_ascii_lowercase();
        let second = scanner.long_word().to_ascii_lowercase();
        let is_numeric =
            second.starts_with(|letter: char| letter.is_ascii_digit() || "+-.".contains(letter));
        match (is_glued, first.as_str(), second.as_str()) {
            (true, "r", _) | (false, "ind", _) if is_numeric => self.project(scanner, second, true),
            (false, "weights", _) if is_numeric => self.pairs(scanner, second),
            (false, "p", "show") => self.show(scanner),
            (false, "p", "optshow") => {
                let word = scanner.word();
                let found = self.variables(scanner, word)?;
                self.optional.extend(found);
                Ok(())
            }
            (false, "p", "weight") => self.weight(scanner, Notation::Competition),
            (false, "must", "multiply") => self.multiply(scanner),
            (false, "t", kind) if kind.contains("mc") && kind.len() <= 12 => {
                self.kind(scanner.line, kind)
            }
            (false, "max", _) if is_numeric => {
                self.warn(scanner.line, "`c max` asks for a maximum over some variables: it is skipped, and the models are counted");
                Ok(())
            }
            (_, "p", word) if IDLE.contains(&word) => Ok(()),
            _ => {
                if lookalike::is_one(&[first, second, scanner.word(), scanner.word()]) {
                    self.warn(scanner.line, "this looks like a projection, a weight or a factor, but in no known form: it is skipped");
                }
                Ok(())
            }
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

    /// The rest of a line `c p show` or `vp`.
    pub fn show(&mut self, scanner: &mut Scanner) -> Result<(), Cause> {
        let word = scanner.word();
        self.project(scanner, word, false)
    }

    /// Reads variables, of which `word` is the first, up to a 0 or the end of the line.
    fn variables(&mut self, scanner: &mut Scanner, mut word: String) -> Result<Vec<u32>, Cause> {
        let mut found = Vec::new();
        while !word.is_empty() {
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

    fn project(
        &mut self,
        scanner: &mut Scanner,
        word: String,
        is_older: bool,
    ) -> Result<(), Cause> {
        let mut found = self.variables(scanner, word)?;
        let list = if is_older { &mut self.independent } else { &mut self.shown };
        let (_, all) = list.get_or_insert((scanner.line, Vec::new()));
        all.try_reserve(found.len())?;
        all.append(&mut found);
        Ok(())
    }

    fn multiply(&mut self, scanner: &mut Scanner) -> Result<(), Cause> {
        let by = scanner.word();
        if !by.eq_ignore_ascii_case("by") {
            return Err(expected("`MUST MULTIPLY BY` and a factor", &by));
        }
        let factor = number(&scanner.long_word())?;
        Self::is_closed_by(&scanner.word())?;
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

    /// The rest of a line `w`.
    pub fn weight_line(&mut self, scanner: &mut Scanner) -> Result<(), Cause> {
        self.weight(scanner, Notation::Lines)
    }

    fn weight(&mut self, scanner: &mut Scanner, notation: Notation) -> Result<(), Cause> {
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
        self.names_literals |= Self::is_closed_by(&rest[0])? || literal < 0;
        self.give(scanner, notation, (variable, usize::from(literal < 0)), weight)
    }

    fn pairs(&mut self, scanner: &mut Scanner, mut word: String) -> Result<(), Cause> {
        let mut count = 2 * self.weights.len() as u64;
        while !word.is_empty() {
            let variable = self.variable(scanner.line, count / 2 + 1, &word)?;
            self.give(scanner, Notation::Pairs, (variable, count as usize % 2), number(&word)?)?;
            (count, word) = (count + 1, scanner.long_word());
        }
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

    /// Fills in the counting fields of `parsed`, and gives the warnings.
    pub fn finish(mut self, parsed: &mut Parsed) -> Result<Vec<Warning>, (u64, Cause)> {
        parsed.projection = self.projection();
        if let Some(shown) = &mut parsed.projection {
            // Showing a variable that the others determine changes no count, but lets it weigh.
            shown.extend(
                self.optional.iter().filter(|variable| self.weights.contains_key(variable)),
            );
            shown.sort_unstable();
            shown.dedup();
        }
        parsed.weights = self.weights(parsed)?;
        parsed.multiplier = self.multiplier.take();
        let is_whole = |factor: &Rational| factor.is_integer() && !factor.is_negative();
        parsed.weighted =
            parsed.weights.is_some() || !parsed.multiplier.as_ref().is_none_or(is_whole);
        Ok(self.warnings)
    }

    /// The line that asks for a projected count or for a weighted one, as `is_asked` picks.
    fn asks(&self, is_asked: fn(bool, bool) -> bool) -> Option<u64> {
        let mut types = self.kind.into_iter().chain(self.header);
        types.find(|&(_, projected, weighted)| is_asked(projected, weighted)).map(|(line, ..)| line)
    }

    fn projection(&mut self) -> Option<Vec<u32>> {
        let [shown, independent] = [self.shown.take(), self.independent.take()].map(|mut list| {
            if let Some((_, all)) = &mut list {
                all.sort_unstable();
                all.dedup();
            }
            list
        });
        if let Some(((_, shown), (line, other))) = shown.as_ref().zip(independent.as_ref())
            && shown != other
        {
            self.warn(*line, "this projection differs from that of `c p show`, which wins");
        }
        let asked = self.asks(|projected, _| projected);
        let Some((line, all)) = shown.or(independent) else {
            let line = asked?;
            self.warn(line, "a projected count with no `c p show` line projects onto no variable");
            return Some(Vec::new());
        };
        // With `optshow` it is a preprocessor's independent support, which suits any type.
        if self.optional.is_empty() && self.kind.is_some_and(|(_, projected, _)| !projected) {
            self.warn(
                line,
                "the type line asks for no projection: this one is honoured all the same",
            );
        }
        if let Some(declared) = self.declared.filter(|&declared| declared != all.len()) {
            self.warn(
                line,
                &format!("the header declares {declared} projected variables, found {}", all.len()),
            );
        }
        Some(all)
    }

    fn weights(&mut self, parsed: &Parsed) -> Result<Option<Weights>, (u64, Cause)> {
        let Some((line, notation)) = self.notation else {
            return Ok(self.asks(|_, weighted| weighted).map(|_| Weights::default()));
        };
        if self.kind.is_some_and(|(_, _, weighted)| !weighted) {
            self.warn(line, "the type line asks for no weights: these are honoured all the same");
        }
        let is_2020 =
            notation == Notation::Lines && self.header.is_some_and(|(_, _, weighted)| weighted);
        let is_cachet = notation == Notation::Lines && !is_2020 && !self.names_literals;
        let variables = parsed.formula.variables();
        if notation == Notation::Pairs && self.weights.len() != variables as usize {
            let cause =
                format!("there are weights for {} variables, of {variables}", self.weights.len());
            return Err((line, Cause::Counting(cause)));
        }
        if is_cachet && self.weights.len() < variables as usize {
            self.warn(line, "variables with no `w` line weigh 0.5 and 0.5, as in Cachet: some counters give them 1 and 1");
        }
        let (one, half) = (Rational::one(), Rational::new(1.into(), 2.into()));
        let mut weights =
            if is_cachet { Weights::all([half.clone(), half]) } else { Weights::default() };
        for (variable, given) in std::mem::take(&mut self.weights) {
            let pair = match given {
                [Some(positive), Some(negative)] => [positive, negative],
                [Some(weight), None] if is_cachet && weight == -&one => [one.clone(), one.clone()],
                given => self.complete(line, variable, given, (is_cachet, is_2020))?,
            };
            let is_hidden =
                parsed.projection.as_ref().is_some_and(|all| all.binary_search(&variable).is_err());
            if is_hidden && !pair.iter().all(One::is_one) {
                self.warn(line, "weights of variables outside the projection have no effect");
            }
            weights.set(variable, pair);
        }
        Ok(Some(weights))
    }

    /// The pair of a variable of which only one literal has a weight.
    fn complete(
        &mut self,
        line: u64,
        variable: u32,
        given: [Option<Rational>; 2],
        (is_cachet, is_2020): (bool, bool),
    ) -> Result<[Rational; 2], (u64, Cause)> {
        let (one, weight) = (Rational::one(), given.iter().flatten().sum::<Rational>());
        let other = if is_2020 {
            self.warn(line, "where one literal has no weight it weighs 1, as this format has it");
            one
        } else if weight.is_negative() || is_cachet && weight > one {
            let range = if is_cachet { "from 0 to 1" } else { "0 or more" };
            let cause = format!(
                "variable {} has one weight, which is not {range}: give the other literal's too",
                variable + 1
            );
            return Err((line, Cause::Counting(cause)));
        } else {
            if weight > one {
                self.warn(line, "a literal weighs more than 1, and the other has no weight: it gets 1 less that, which is negative");
            } else if !is_cachet {
                self.warn(line, "where one literal has no weight, it weighs 1 less the other's");
            }
            one - weight
        };
        Ok(given.map(|own| own.unwrap_or_else(|| other.clone())))
    }

    pub fn has_weights(&self) -> bool {
        self.notation.is_some()
    }
}
