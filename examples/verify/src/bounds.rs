//! CROWN (Zhang et al., 2018): a linear bound on a network over a box, by substituting backwards.

use multiversion::multiversion;

use crate::network::{Affine, Layer, Network};
use crate::property::Interval;

/// What a ReLU does on a box. One that is stable stays so in every part of it, and needs no bounds there.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Off,
    On,
    Unstable,
}

/// What the bounds say of one box. The scores have a number for each input.
pub struct Analysis {
    /// Of all hidden neurons, layer by layer.
    pub phases: Vec<Phase>,
    /// The best lower bound of any row. An unsafe input makes every row zero or less.
    pub bound: f64,
    /// What the chords cost that bound.
    pub slack: f64,
    pub smear: Vec<f64>,
    /// Each input's part of the slack.
    pub gap: Vec<f64>,
    /// Its part of the ranges of the first layer's unstable neurons.
    pub first_layer: Vec<f64>,
}

/// The neurons of a layer that are not off, each in terms of those of the layer before. Most are off in a small box.
struct Relaxed {
    inputs: usize,
    neurons: Layer,
    relaxations: Vec<Relaxation>,
}

/// Two lines around one ReLU: `lower * z` below it, and `upper * z + intercept` above.
struct Relaxation {
    lower: f64,
    upper: f64,
    intercept: f64,
    /// For an unstable neuron, each input's width times its coefficients in the neuron's own bounds.
    blame: Vec<f64>,
}

impl Analysis {
    /// `known` has the phases on a box around this one.
    pub fn of(network: &Network, rows: &[Affine], inputs: &[Interval], known: &[Phase]) -> Self {
        let (mut phases, mut layers) = (known.to_vec(), Vec::new());
        let (mut rest, mut live): (_, Vec<usize>) = (&mut phases[..], (0..inputs.len()).collect());
        for layer in network.hidden() {
            let own = rest.split_off_mut(..layer.len()).unwrap_or_default();
            let mut relaxed =
                Relaxed { inputs: live.len(), neurons: Vec::new(), relaxations: Vec::new() };
            for (neuron, phase) in
                layer.iter().zip(&mut *own).filter(|(_, phase)| **phase != Phase::Off)
            {
                let neuron = only(neuron, &live);
                if let Some(relaxation) = relax(&neuron, phase, &layers, inputs) {
                    relaxed.neurons.push(neuron);
                    relaxed.relaxations.push(relaxation);
                }
            }
            live = (0..layer.len()).filter(|&neuron| own[neuron] != Phase::Off).collect();
            layers.push(relaxed);
        }
        let bounded = rows.iter().map(|row| {
            let (mut slack, mut gap) = (0.0, vec![0.0; inputs.len()]);
            let line =
                substitute(only(&row.after(network.output()), &live), &layers, |neuron, cost| {
                    slack += cost;
                    add(
                        &mut gap,
                        cost / neuron.blame.iter().sum::<f64>().max(f64::MIN_POSITIVE),
                        &neuron.blame,
                    );
                });
            (least(&line, inputs), slack, spans(&line, inputs).collect(), gap)
        });
        // A bound that overflowed proves nothing.
        let bounded = bounded
            .map(|own| (if own.0.is_finite() { own.0 } else { f64::MIN }, own.1, own.2, own.3));
        let zeros = || vec![0.0; inputs.len()];
        let best = bounded.max_by(|one, other| one.0.total_cmp(&other.0));
        let (bound, slack, smear, gap) = best.unwrap_or_else(|| (f64::MIN, 0.0, zeros(), zeros()));
        let mut first_layer = zeros();
        for neuron in layers.first().into_iter().flat_map(|layer| &layer.relaxations) {
            add(&mut first_layer, 1.0, &neuron.blame);
        }
        // Where the bound is exact, only narrowing it to the counterexample helps.
        let gap = if slack > 0.0 { gap } else { smear.clone() };
        Self { phases, bound, slack, smear, gap, first_layer }
    }

    pub fn is_proof(&self) -> bool {
        self.bound > 0.0
    }

    pub fn unstable(&self) -> usize {
        self.phases.iter().filter(|&&phase| phase == Phase::Unstable).count()
    }
}

/// `line` without the inputs that are off.
fn only(line: &Affine, live: &[usize]) -> Affine {
    Affine { weights: live.iter().map(|&input| line.weights[input]).collect(), bias: line.bias }
}

/// `None` if the neuron is off.
fn relax(
    neuron: &Affine,
    phase: &mut Phase,
    below: &[Relaxed],
    inputs: &[Interval],
) -> Option<Relaxation> {
    if *phase == Phase::Unstable {
        let [from_below, from_above] =
            [1.0, -1.0].map(|sign| substitute(neuron.times(sign), below, |_, _| ()));
        let (low, high) = (least(&from_below, inputs), -least(&from_above, inputs));
        if !(high - low).is_finite() {
            // An infinite intercept leaves every bound that rests on this neuron without force.
            return Some(Relaxation {
                lower: 0.0,
                upper: 0.0,
                intercept: f64::INFINITY,
                blame: Vec::new(),
            });
        } else if high <= 0.0 {
            *phase = Phase::Off;
        } else if low >= 0.0 {
            *phase = Phase::On;
        } else {
            let (upper, blame) =
                (high / (high - low), spans(&from_below, inputs).zip(spans(&from_above, inputs)));
            let blame = blame.map(|(one, other)| one + other).collect();
            return Some(Relaxation {
                lower: f64::from(high > -low),
                upper,
                intercept: -low * upper,
                blame,
            });
        }
    }
    (*phase == Phase::On).then(|| Relaxation {
        lower: 1.0,
        upper: 1.0,
        intercept: 0.0,
        blame: Vec::new(),
    })
}

/// A line in the inputs that lies below `line`, which is in the outputs of the last relaxed layer. `charge` is told
/// what each chord costs it.
#[multiversion(targets("x86_64+avx2"))]
fn substitute(
    mut line: Affine,
    layers: &[Relaxed],
    mut charge: impl FnMut(&Relaxation, f64),
) -> Affine {
    let mut next = Vec::new();
    for Relaxed { inputs, neurons, relaxations } in layers.iter().rev() {
        next.clear();
        next.resize(*inputs, 0.0);
        for ((&weight, neuron), relaxation) in line.weights.iter().zip(neurons).zip(relaxations) {
            if weight < 0.0 && relaxation.intercept != 0.0 {
                line.bias += weight * relaxation.intercept;
                charge(relaxation, -weight * relaxation.intercept);
            }
            let weight = weight * if weight < 0.0 { relaxation.upper } else { relaxation.lower };
            if weight != 0.0 {
                line.bias += weight * neuron.bias;
                add(&mut next, weight, &neuron.weights);
            }
        }
        std::mem::swap(&mut line.weights, &mut next);
    }
    line
}

fn least(line: &Affine, inputs: &[Interval]) -> f64 {
    let term = |(&weight, input): (&f64, &Interval)| {
        weight * if weight < 0.0 { input.high } else { input.low }
    };
    line.bias + line.weights.iter().zip(inputs).map(term).sum::<f64>()
}

fn spans(line: &Affine, inputs: &[Interval]) -> impl Iterator<Item = f64> {
    line.weights.iter().zip(inputs).map(|(weight, input)| weight.abs() * input.width())
}

#[inline]
fn add(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}
