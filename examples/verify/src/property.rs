//! What must not happen, and its VNN-LIB file.

use crate::expression::{self, Expression};
use crate::network::Affine;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn centre(self) -> f64 {
        f64::midpoint(self.low, self.high)
    }

    /// Two neighbouring floats part into two points.
    pub fn halves(self) -> [Self; 2] {
        let (Self { low, high }, centre) = (self, self.centre());
        let (first, second) =
            if low < centre && centre < high { (centre, centre) } else { (low, high) };
        [Self { low, high: first }, Self { low: second, high }]
    }
}

/// A box of inputs, and the outputs that are unsafe: those at which every row is zero or less.
pub struct Property {
    pub inputs: Vec<Interval>,
    pub rows: Vec<Affine>,
}

enum Term {
    Input(usize),
    Output(usize),
    Number(f64),
}

impl Property {
    pub fn is_unsafe(&self, outputs: &[f64]) -> bool {
        self.rows.iter().all(|row| row.at(outputs) <= 0.0)
    }

    /// Reads a conjunction of `<=` and `>=`, for a network with so many inputs and outputs. It names anything else.
    pub fn from_vnnlib(text: &str, inputs: usize, outputs: usize) -> Result<Self, String> {
        let unbounded = Interval { low: f64::NEG_INFINITY, high: f64::INFINITY };
        let mut property = Self { inputs: vec![unbounded; inputs], rows: Vec::new() };
        for command in expression::parse(text)? {
            match command.list()? {
                ("declare-const", [name, sort]) => {
                    property.term(name, outputs)?;
                    if sort.word != Some("Real") {
                        return Err(sort.fault("is not supported: only `Real` is"));
                    }
                }
                ("assert", [formula]) => property.assert(formula, outputs)?,
                _ => {
                    return Err(
                        command.fault("is not supported: only `declare-const` and `assert` are")
                    );
                }
            }
        }
        if let Some(input) =
            property.inputs.iter().position(|own| !(0.0..f64::INFINITY).contains(&own.width()))
        {
            return Err(format!("X_{input} needs a lower bound, and an upper one that is no less"));
        }
        if property.rows.is_empty() {
            return Err("nothing is asserted of the outputs: the file seems cut short".into());
        }
        Ok(property)
    }

    fn assert(&mut self, formula: &Expression, outputs: usize) -> Result<(), String> {
        let (less, more) = match formula.list()? {
            ("and", parts) | ("or", parts @ [_]) => {
                return parts.iter().try_for_each(|part| self.assert(part, outputs));
            }
            ("or", _) => return Err(formula.fault("is not supported: make a query of each case")),
            ("<=", [less, more]) | (">=", [more, less]) => (less, more),
            _ => {
                return Err(formula
                    .fault("is not supported: only `and`, and `<=` and `>=` of two terms are"));
            }
        };
        match (self.term(less, outputs)?, self.term(more, outputs)?) {
            (Term::Input(input), Term::Number(high)) => {
                self.inputs[input].high = self.inputs[input].high.min(high)
            }
            (Term::Number(low), Term::Input(input)) => {
                self.inputs[input].low = self.inputs[input].low.max(low)
            }
            (less, more) => {
                let mut row = Affine { weights: vec![0.0; outputs], bias: 0.0 };
                for (term, sign) in [(less, 1.0), (more, -1.0)] {
                    match term {
                        Term::Output(output) => row.weights[output] += sign,
                        Term::Number(number) => row.bias += sign * number,
                        Term::Input(_) => {
                            return Err(formula.fault(
                                "is not supported: an input takes only a number as its bound",
                            ));
                        }
                    }
                }
                self.rows.push(row);
            }
        }
        Ok(())
    }

    fn term(&self, term: &Expression, outputs: usize) -> Result<Term, String> {
        let variable = |prefix: &str, count: usize| {
            term.word?.strip_prefix(prefix)?.parse().ok().filter(|&index| index < count)
        };
        let negated = || match term.list().ok()? {
            ("-", [number]) => Some(-number.number()?),
            _ => None,
        };
        let known = term.number().or_else(negated).map(Term::Number);
        let known = known.or_else(|| variable("X_", self.inputs.len()).map(Term::Input));
        known.or_else(|| variable("Y_", outputs).map(Term::Output)).ok_or_else(|| {
            let inputs = self.inputs.len();
            term.fault(&format!("is not supported: a term is a number, or one of the network's {inputs} inputs and {outputs} outputs"))
        })
    }
}
