//! What `count` prints: the Model Counting Competition's lines, or JSON.

use std::io::{self, Write};
use std::time::Instant;

use anyhow::Result;
use mcfs_cnf::Rational;
use mcfs_cnf::dimacs::Parsed;
use mcfs_core::SearchReport;
use serde_json::json;

use super::decimal::Decimal;
use crate::answer::ForestSearch;
use crate::output;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// With what each line of statistics begins with. With nothing, there are none.
    Lines(Option<&'static str>),
    Json,
}

#[derive(Default)]
pub struct Counted {
    /// There is none if the limit came first.
    pub total: Option<Total>,
    pub nodes: u64,
    /// Not known if the counter didn't return.
    pub decisions: Option<u64>,
    pub search: Option<SearchReport>,
}

/// A count, spelled out.
pub struct Total {
    has_model: bool,
    /// The competition's name of the task, such as `pwmc`.
    kind: String,
    /// An integer, or with weights a fraction.
    exact: String,
    decimal: Decimal,
    is_weighted: bool,
}

impl Total {
    /// The total of the file that was `parsed`, whose formula has this `count`.
    pub fn new(count: &Rational, has_model: bool, parsed: &Parsed) -> Self {
        let count =
            parsed.multiplier.as_ref().map_or_else(|| count.clone(), |factor| count * factor);
        let projected = if parsed.projection.is_some() { "p" } else { "" };
        let (weighted, exact) = if parsed.weighted {
            ("w", format!("{}/{}", count.numer(), count.denom()))
        } else {
            ("", count.to_string())
        };
        Self {
            has_model,
            kind: format!("{projected}{weighted}mc"),
            exact,
            decimal: Decimal::of(&count),
            is_weighted: parsed.weighted,
        }
    }

    fn word(&self) -> &'static str {
        if self.has_model { "SATISFIABLE" } else { "UNSATISFIABLE" }
    }

    fn write_lines(&self, out: &mut dyn Write) -> io::Result<()> {
        let Self { kind, exact, decimal, .. } = self;
        let sign = if decimal.is_negative { "neg" } else { "" };
        writeln!(out, "s {}\nc s type {kind}", self.word())?;
        writeln!(out, "c s {sign}log10-estimate {}", decimal.log10())?;
        if !self.is_weighted {
            return writeln!(out, "c s exact arb int {exact}");
        }
        // The competition reads the first `c s` line. Older scripts read one of the other two.
        writeln!(out, "c o exact arb frac {exact}\nc s exact arb frac {exact}")?;
        writeln!(out, "c s exact arb float {decimal}")
    }
}

impl Counted {
    /// Returns the exit code.
    pub fn print(&self, start: Instant, layout: Layout) -> Result<u8> {
        let (seconds, total) = (start.elapsed().as_secs_f64(), self.total.as_ref());
        match layout {
            Layout::Json => output::print_json(&json!({
                "version": output::JSON_VERSION,
                "answer": total.map_or("unknown", Total::word).to_lowercase(),
                "type": total.map(|total| &total.kind),
                "count": total.map(|total| &total.exact),
                "nodes": self.nodes,
                "policy_decisions": self.decisions,
                "seconds": seconds,
                "search": self.search.map(ForestSearch::from),
            }))?,
            Layout::Lines(prefix) => output::stream(|out| {
                if let Some(prefix) = prefix {
                    self.write_statistics(prefix, seconds, out)?;
                }
                match total {
                    Some(total) => total.write_lines(out),
                    None => writeln!(out, "s UNKNOWN"),
                }
            })?,
        }
        Ok(u8::from(total.is_none()))
    }

    fn write_statistics(&self, prefix: &str, seconds: f64, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{prefix} seconds {seconds:.3}\n{prefix} nodes {}", self.nodes)?;
        if let Some(decisions) = self.decisions {
            writeln!(out, "{prefix} policy-decisions {decisions}")?;
        }
        self.search.map_or(Ok(()), |search| writeln!(out, "{prefix} search {search}"))
    }
}
