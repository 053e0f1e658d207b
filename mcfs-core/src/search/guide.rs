//! What steers a guided probe, and says where it ends.

use super::value_curve::ValueCurve;

/// The value function of one instance, which was fitted on its own subtrees.
#[derive(Clone, Debug)]
pub(super) struct Guide {
    pub curve: ValueCurve,
    /// What the network's predictions are multiplied by, if they price the ends of a probe.
    pub network_scale: Option<f64>,
}

impl Guide {
    /// The value below which a probe ends, if it goes this share of the way from a `root` of that value
    /// to the leaves. The way is measured in doublings of the cost.
    pub fn floor(&self, root: f64, reach: f64) -> f64 {
        if reach >= 1.0 { 0.0 } else { root * (self.curve.least() / root).min(1.0).powf(reach) }
    }
}

/// How much closer than its recipe says a search looks.
#[derive(Clone, Copy, Debug)]
pub(super) struct ProbeScale {
    /// Multiplies the width of every probe.
    pub widening: f64,
    /// The share of the rest of the way to the leaves that a guided probe goes too.
    pub deepening: f64,
}

impl ProbeScale {
    pub const PLAIN: Self = Self { widening: 1.0, deepening: 0.0 };

    pub fn width(self, width: f64) -> usize {
        (self.widening * width).ceil() as usize
    }

    pub fn reach(self, reach: f64) -> f64 {
        reach + self.deepening * (1.0 - reach)
    }
}
