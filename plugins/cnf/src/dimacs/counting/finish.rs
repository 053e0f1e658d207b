//! Once the file has ended, its counting lines become a projection and weights, if they are whole.

use num_traits::{One, Signed};

use super::{Counting, Notation};
use crate::dimacs::clauses::Warning;
use crate::dimacs::contents::Parsed;
use crate::dimacs::error::Cause;
use crate::dimacs::options::Header;
use crate::weights::{Rational, Weights};

impl Counting {
    /// Fills in the counting fields of `parsed`, and gives the warnings.
    pub fn finish(
        mut self,
        parsed: &mut Parsed,
        header: Header,
    ) -> Result<Vec<Warning>, (u64, Cause)> {
        parsed.projection = self.projection(header)?;
        if let Some(shown) = &mut parsed.projection {
            // Showing a variable that the others determine changes no count, but lets it weigh.
            shown.extend(
                self.optional.iter().filter(|variable| self.weights.contains_key(variable)),
            );
            shown.sort_unstable();
            shown.dedup();
        }
        self.check_weights_are_whole(header)?;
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

    fn projection(&mut self, header: Header) -> Result<Option<Vec<u32>>, (u64, Cause)> {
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
        let asked = self.asks(|projected, _| projected).or(self.hiding_line);
        let Some((line, all)) = shown.or(independent) else {
            let lack = "this line announces a projection, and there is no line `c p show`";
            return asked.map_or(Ok(None), |line| Err((line, Cause::CutShort(lack))));
        };
        // With `optshow` it is a preprocessor's independent support, which suits any type.
        if self.optional.is_empty() && self.kind.is_some_and(|(_, projected, _)| !projected) {
            self.warn(
                line,
                "the type line asks for no projection: this one is honoured all the same",
            );
        }
        if let Some(declared) = self.declared.filter(|&declared| declared != all.len()) {
            let text =
                format!("the header declares {declared} projected variables, found {}", all.len());
            if all.len() < declared {
                header.excuse(text).map_err(|cause| (line, cause))?;
            } else {
                self.warn(line, &text);
            }
        }
        Ok(Some(all))
    }

    fn check_weights_are_whole(&self, header: Header) -> Result<(), (u64, Cause)> {
        let Some((line, last)) = self.last_weight else {
            let Some(line) = self.asks(|_, weighted| weighted) else { return Ok(()) };
            let lack = "this line announces weights, and there is none";
            return header.excuse(lack).map_err(|cause| (line, cause));
        };
        let is_half = |pair: &&[Option<Rational>; 2]| pair.contains(&None);
        let halves = self.weights.values().filter(is_half).count();
        if halves == 1 && self.weights.len() > 1 && is_half(&&self.weights[&last]) {
            let lack = "every weighted variable has two weights but this last one";
            return Err((line, Cause::CutShort(lack)));
        }
        Ok(())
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
        } else if weight.is_negative() || weight > one {
            let cause = format!(
                "variable {} has one weight, which is not from 0 to 1: give the other literal's too",
                variable + 1
            );
            return Err((line, Cause::Counting(cause)));
        } else {
            if !is_cachet {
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
