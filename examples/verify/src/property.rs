//! What must not happen, and its VNN-LIB file.

use lexpr::datum::Ref;
use lexpr::{Parser, Value};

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
        for command in Parser::from_str(text).datum_iter() {
            let command = command.map_err(|cause| cause.to_string())?;
            match list(command.as_ref())? {
                ("declare-const", arguments) if arguments.len() == 2 => {
                    property.term(arguments[0], outputs)?;
                    if arguments[1].as_symbol() != Some("Real") {
                        return Err(fault(arguments[1], "is not supported: only `Real` is"));
                    }
                }
                ("assert", arguments) if arguments.len() == 1 => {
                    property.assert(arguments[0], outputs)?
                }
                _ => {
                    return Err(fault(
                        command.as_ref(),
                        "is not supported: only `declare-const` and `assert` are",
                    ));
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

    fn assert(&mut self, formula: Ref, outputs: usize) -> Result<(), String> {
        let (less, more) = match list(formula)? {
            ("and", parts) => {
                return parts.into_iter().try_for_each(|part| self.assert(part, outputs));
            }
            ("or", parts) if parts.len() == 1 => return self.assert(parts[0], outputs),
            ("or", _) => return Err(fault(formula, "is not supported: make a query of each case")),
            ("<=", sides) if sides.len() == 2 => (sides[0], sides[1]),
            (">=", sides) if sides.len() == 2 => (sides[1], sides[0]),
            _ => {
                return Err(fault(
                    formula,
                    "is not supported: only `and`, and `<=` and `>=` of two terms are",
                ));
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
                            return Err(fault(
                                formula,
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

    fn term(&self, term: Ref, outputs: usize) -> Result<Term, String> {
        let variable = |prefix: &str, count: usize| {
            term.as_symbol()?.strip_prefix(prefix)?.parse().ok().filter(|&index| index < count)
        };
        let negated = || match list(term).ok()? {
            ("-", arguments) if arguments.len() == 1 => Some(-arguments[0].as_f64()?),
            _ => None,
        };
        let known = term.as_f64().or_else(negated).map(Term::Number);
        let known = known.or_else(|| variable("X_", self.inputs.len()).map(Term::Input));
        known.or_else(|| variable("Y_", outputs).map(Term::Output)).ok_or_else(|| {
            let inputs = self.inputs.len();
            fault(term, &format!("is not supported: a term is a number, or one of the network's {inputs} inputs and {outputs} outputs"))
        })
    }
}

/// The name at the head of a list, and its other items.
fn list(datum: Ref<'_>) -> Result<(&str, Vec<Ref<'_>>), String> {
    let mut items = datum.list_iter().into_iter().flatten();
    let head = items.next().and_then(|head| head.value().as_symbol());
    Ok((head.ok_or_else(|| fault(datum, "is no list that begins with a name"))?, items.collect()))
}

fn fault(datum: Ref, cause: &str) -> String {
    let name: &Value = datum.value().as_cons().map_or(datum.value(), |list| list.car());
    format!("line {}: `{name}` {cause}", datum.span().start().line())
}
