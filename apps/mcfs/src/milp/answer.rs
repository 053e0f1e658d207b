//! What `solve` prints of an integer program: lines as an optimization competition's, or JSON.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Instant;

use anyhow::Result;
use mcfs_core::SearchReport;
use mcfs_milp::{Answer, Method, Number, Program, Report, Solution, Standing};
use serde::Serialize;

use crate::answer::{ForestSearch, Style};
use crate::output;

pub struct Outcome {
    pub answer: Answer,
    pub solution: Option<Solution>,
    bound: Option<f64>,
    nodes: u64,
    /// These are not known if the solver didn't return.
    decisions: Option<u64>,
    method: Option<Method>,
    handover: Option<&'static str>,
    fallback: Option<String>,
    search: Option<SearchReport>,
}

#[derive(Serialize)]
struct Json<'a> {
    version: u32,
    answer: String,
    objective: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
    nodes: u64,
    policy_decisions: Option<u64>,
    seconds: f64,
    method: Option<&'static str>,
    handover: Option<&'static str>,
    fallback: Option<&'a str>,
    search: Option<ForestSearch>,
    solution: Option<BTreeMap<&'a str, f64>>,
}

impl From<Report> for Outcome {
    fn from(
        Report {
            answer,
            solution,
            bound,
            method,
            handover,
            fallback,
            nodes,
            decisions,
            search,
            ..
        }: Report,
    ) -> Self {
        let fallback = fallback.map(|feature| {
            format!("its share of {feature} is unlike those that it was trained on")
        });
        Self {
            answer,
            solution,
            bound,
            nodes,
            decisions: Some(decisions),
            method: Some(method),
            handover,
            fallback,
            search,
        }
    }
}

impl Outcome {
    /// Of a solver that is still running.
    pub fn so_far(standing: &Standing, nodes: u64) -> Self {
        Self {
            answer: Answer::Unknown,
            solution: standing.solution(),
            bound: standing.bound(),
            nodes,
            decisions: None,
            method: None,
            handover: None,
            fallback: None,
            search: None,
        }
    }

    /// Returns the exit code.
    pub fn print(&self, program: Option<&Program>, start: Instant, style: Style) -> Result<u8> {
        let seconds = start.elapsed().as_secs_f64();
        let (word, code) = match self.answer {
            Answer::Optimal => ("OPTIMAL", 30),
            Answer::Infeasible => ("INFEASIBLE", 20),
            Answer::Unbounded => ("UNBOUNDED", 40),
            _ if self.solution.is_some() => ("FEASIBLE", 10),
            _ => ("UNKNOWN", 0),
        };
        let objective = self.solution.as_ref().map(|solution| solution.objective);
        let shown = program.zip(self.solution.as_ref()).filter(|_| !style.no_witness);
        let values = shown.map(|(program, solution)| program.nonzeros(solution));
        if style.json {
            output::print_json(&Json {
                version: output::JSON_VERSION,
                answer: word.to_lowercase(),
                objective,
                bound: self.bound,
                gap: self.gap(),
                nodes: self.nodes,
                policy_decisions: self.decisions,
                seconds,
                method: self.method.map(Method::name),
                handover: self.handover,
                fallback: self.fallback.as_deref(),
                search: self.search.map(Into::into),
                solution: values.map(Iterator::collect),
            })?;
        } else {
            output::stream(|stdout| {
                if !style.quiet {
                    self.write_comments(seconds, stdout)?;
                }
                writeln!(stdout, "s {word}")?;
                if let Some(objective) = objective {
                    writeln!(stdout, "o {}", Number(objective))?;
                }
                for (name, value) in values.into_iter().flatten() {
                    writeln!(stdout, "v {} {}", output::printable(name), Number(value))?;
                }
                Ok(())
            })?;
        }
        Ok(code)
    }

    fn gap(&self) -> Option<f64> {
        Some(mcfs_milp::gap(self.solution.as_ref()?.objective, self.bound?))
    }

    fn write_comments(&self, seconds: f64, stdout: &mut dyn Write) -> io::Result<()> {
        if let Some(reason) = &self.fallback {
            writeln!(stdout, "c fallback on plain solve, and not the model: {reason}")?;
        }
        match (self.method, self.handover) {
            (Some(Method::Tree), _) => writeln!(stdout, "c method tree (branch and bound)")?,
            (Some(_), Some(reason)) => {
                writeln!(stdout, "c method highs (handed to HiGHS's own MIP solver: {reason})")?;
            }
            (Some(_), None) => writeln!(stdout, "c method highs (HiGHS's own MIP solver)")?,
            (None, _) => {}
        }
        if let Some(search) = &self.search {
            writeln!(stdout, "c search {search}")?;
        }
        if let Some(bound) = self.bound {
            writeln!(stdout, "c bound {}", Number(bound))?;
        }
        if let Some(gap) = self.gap() {
            writeln!(stdout, "c gap {:.4}%", 100.0 * gap)?;
        }
        writeln!(stdout, "c nodes {}", self.nodes)?;
        if let Some(decisions) = self.decisions {
            writeln!(stdout, "c policy-decisions {decisions}")?;
        }
        writeln!(stdout, "c seconds {seconds:.3}")
    }
}
