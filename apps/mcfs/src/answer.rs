//! The one printer: `c`, `s`, `o` and `v` lines as the competitions have them, or JSON.

use std::io::{self, Write};
use std::time::Instant;

use anyhow::Result;
use mcfs_core::solve::{Answer, Report};
use mcfs_core::{Goal, Number, Solution};
use serde::ser::{SerializeMap, Serializer};
use serde_json::{Map, Value, json};

use crate::output;

pub const EXIT_CODES: &str = "Exit code: 10 a solution, 20 no solution, 30 optimal, 40 unbounded, 0 unknown, 1 error, 2 bad usage";
const LITERALS_A_LINE: usize = 12;

#[derive(Clone, Copy, Default, clap::Args)]
#[expect(clippy::struct_excessive_bools, reason = "each is a flag")]
pub struct Style {
    /// Print one JSON object in place of the c, s and v lines
    #[arg(long)]
    pub json: bool,
    /// Print no c lines of statistics, and show no progress
    #[arg(short, long)]
    pub quiet: bool,
    /// Log the nodes, the best solution, the bound and the gap on standard error
    #[arg(short, long, conflicts_with = "quiet")]
    pub verbose: bool,
    /// Print no solution
    #[arg(short, long)]
    pub no_witness: bool,
}

#[derive(Clone, Copy)]
pub struct Printer {
    pub style: Style,
    /// What a line of statistics begins with. The counting competition has `c o`.
    pub comment: &'static str,
    pub start: Instant,
}

impl Printer {
    /// Returns the exit code.
    pub fn print(self, report: &Report) -> Result<u8> {
        let (word, code) = match report.answer {
            Answer::Solution { .. } | Answer::Counted => ("SATISFIABLE", 10),
            Answer::Exhausted => ("UNSATISFIABLE", 20),
            Answer::Optimal => ("OPTIMAL", 30),
            Answer::Feasible => ("FEASIBLE", 10),
            Answer::Infeasible => ("INFEASIBLE", 20),
            Answer::Unbounded => ("UNBOUNDED", 40),
            _ => ("UNKNOWN", 0),
        };
        let solution = report.solution.as_ref().filter(|_| !self.style.no_witness);
        output::stream(|out| {
            if self.style.json {
                return self.write_json(report, word, solution, out);
            }
            if !self.style.quiet {
                self.write_comments(report, out)?;
            }
            writeln!(out, "s {word}")?;
            if let Some(objective) = report.objective {
                writeln!(out, "o {}", Number(objective))?;
            }
            for line in &report.epilogue {
                writeln!(out, "{line}")?;
            }
            solution.map_or(Ok(()), |solution| write_solution(solution, out))
        })?;
        Ok(if report.goal == Some(Goal::Count) {
            u8::from(!report.answer.is_finished())
        } else {
            code
        })
    }

    fn write_comments(self, report: &Report, out: &mut dyn Write) -> io::Result<()> {
        let mut lines = Vec::new();
        lines.extend(
            report
                .fallback
                .iter()
                .map(|reason| format!("fallback on plain solve, and not the model: {reason}")),
        );
        lines.extend(report.remarks.iter().cloned());
        lines.extend(report.search.map(|search| format!("search {search}")));
        lines.extend(report.bound.map(|bound| format!("bound {}", Number(bound))));
        lines.extend(report.gap().map(|gap| format!("gap {:.4}%", 100.0 * gap)));
        lines.push(format!("nodes {}", report.nodes));
        lines.push(format!("policy-decisions {}", report.decisions));
        lines.push(format!("seconds {:.3}", self.start.elapsed().as_secs_f64()));
        lines.iter().try_for_each(|line| writeln!(out, "{} {line}", self.comment))
    }

    /// A solution may be large, so it is written as it is, and not as a [`Value`].
    fn write_json(
        self,
        report: &Report,
        word: &str,
        solution: Option<&Solution>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let search = report.search.map(|search| {
            json!({ "share": search.share, "searched": search.searched, "changed": search.changed, "gain": search.gain })
        });
        let fields = [
            ("version", json!(output::JSON_VERSION)),
            ("answer", json!(word.to_lowercase())),
            ("objective", json!(report.objective)),
            ("bound", json!(report.bound)),
            ("gap", json!(report.gap())),
            ("count", json!(report.count)),
            ("nodes", json!(report.nodes)),
            ("policy_decisions", json!(report.decisions)),
            ("seconds", json!(self.start.elapsed().as_secs_f64())),
            ("method", json!(report.method)),
            ("fallback", json!(report.fallback)),
            ("search", json!(search)),
        ];
        let mut serializer = serde_json::Serializer::new(&mut *out);
        let mut object = serializer.serialize_map(None)?;
        for (key, value) in &fields {
            object.serialize_entry(key, value)?;
        }
        for (key, value) in &report.details {
            object.serialize_entry(key, value)?;
        }
        let literals =
            if let Some(Solution::Literals(literals)) = solution { Some(literals) } else { None };
        object.serialize_entry("assignment", &literals)?;
        let others = match solution {
            Some(Solution::Numbers(numbers)) => json!(numbers),
            Some(Solution::Values(values)) => values
                .iter()
                .map(|(name, value)| (name.clone(), json!(value)))
                .collect::<Map<_, _>>()
                .into(),
            _ => Value::Null,
        };
        object.serialize_entry("solution", &others)?;
        match (solution, &report.answer) {
            (Some(Solution::Path(path)), _) => object.serialize_entry("path", path)?,
            (Some(Solution::Numbers(_)), Answer::Solution { path }) => {
                object.serialize_entry("path", path)?;
            }
            _ => {}
        }
        object.end()?;
        writeln!(out)
    }
}

fn write_solution(solution: &Solution, out: &mut dyn Write) -> io::Result<()> {
    match solution {
        Solution::Literals(literals) => {
            write!(out, "v")?;
            for (index, literal) in literals.iter().enumerate() {
                let line_break = if (index + 1) % LITERALS_A_LINE == 0 { "\nv" } else { "" };
                write!(out, " {literal}{line_break}")?;
            }
            writeln!(out, " 0")
        }
        Solution::Values(values) => values.iter().try_for_each(|(name, value)| {
            writeln!(out, "v {} {}", output::printable(name), Number(*value))
        }),
        one_line => writeln!(out, "{}", format!("v {one_line}").trim_end()),
    }
}
