//! What `solve` prints: the SAT Competition's lines in any domain, or JSON.

use std::io::{self, Write};
use std::time::Instant;

use anyhow::Result;
use mcfs_core::{SearchReport, Step};
use mcfs_learn::TuningResult;
use serde::{Serialize, Serializer};

use crate::output;

const LITERALS_A_LINE: usize = 12;

#[derive(Clone, Copy, clap::Args)]
pub struct Style {
    /// Print one JSON object in place of the c, s and v lines
    #[arg(long)]
    pub json: bool,

    /// Print no c lines, and show no progress
    #[arg(short, long)]
    pub quiet: bool,

    /// Print no solution: no values, and no path of ACTION:CHILD steps
    #[arg(short, long)]
    pub no_witness: bool,
}

pub enum Answer {
    /// The value of each variable of a formula.
    Assignment(Vec<bool>),
    /// The way to a solution, in any other domain.
    Path(Vec<Step>),
    Exhausted,
    Unknown,
}

pub struct Outcome {
    pub answer: Answer,
    pub nodes: u64,
    /// Not known if the solver didn't return.
    pub decisions: Option<u64>,
    /// Its name, and what that means.
    pub method: Option<(&'static str, String)>,
    /// Why a model's method was not simply taken.
    pub fallback: Option<String>,
    pub tuning: Option<TuningResult>,
    pub search: Option<SearchReport>,
    pub only_cubes: bool,
}

#[derive(Serialize)]
struct Json<'a> {
    version: u32,
    answer: String,
    nodes: u64,
    policy_decisions: Option<u64>,
    seconds: f64,
    method: Option<&'static str>,
    fallback: Option<&'a str>,
    learned: Option<Learned>,
    search: Option<ForestSearch>,
    only_cubes: bool,
    assignment: Option<Assignment<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<&'a [Step]>,
}

#[derive(Serialize)]
struct Learned {
    speed_up: f64,
    seconds: f64,
}

#[derive(Serialize)]
pub struct ForestSearch {
    share: f64,
    searched: u64,
    changed: u64,
    gain: f64,
}

impl From<SearchReport> for ForestSearch {
    fn from(SearchReport { share, searched, changed, gain, .. }: SearchReport) -> Self {
        Self { share, searched, changed, gain }
    }
}

impl Outcome {
    pub fn new(answer: Answer, nodes: u64, decisions: Option<u64>) -> Self {
        Self {
            answer,
            nodes,
            decisions,
            method: None,
            fallback: None,
            tuning: None,
            search: None,
            only_cubes: false,
        }
    }

    /// Returns the exit code.
    pub fn print(&self, start: Instant, style: Style) -> Result<u8> {
        let seconds = start.elapsed().as_secs_f64();
        let (word, code) = match self.answer {
            Answer::Assignment(_) | Answer::Path(_) => ("SATISFIABLE", 10),
            Answer::Exhausted => ("UNSATISFIABLE", 20),
            Answer::Unknown => ("UNKNOWN", 0),
        };
        let (assignment, path) = match &self.answer {
            Answer::Assignment(values) if !style.no_witness => (Some(Assignment(values)), None),
            Answer::Path(steps) if !style.no_witness => (None, Some(&steps[..])),
            _ => (None, None),
        };
        if style.json {
            output::print_json(&Json {
                version: output::JSON_VERSION,
                answer: word.to_lowercase(),
                nodes: self.nodes,
                policy_decisions: self.decisions,
                seconds,
                method: self.method.as_ref().map(|(name, _)| *name),
                fallback: self.fallback.as_deref(),
                learned: self
                    .tuning
                    .as_ref()
                    .map(|&TuningResult { speed_up, seconds, .. }| Learned { speed_up, seconds }),
                search: self.search.map(Into::into),
                only_cubes: self.only_cubes,
                assignment,
                path,
            })?;
        } else {
            output::stream(|stdout| {
                if !style.quiet {
                    self.write_comments(seconds, stdout)?;
                }
                writeln!(stdout, "s {word}")?;
                if let Some(path) = path {
                    write!(stdout, "v")?;
                    path.iter()
                        .try_for_each(|step| write!(stdout, " {}:{}", step.action, step.child))?;
                    writeln!(stdout)?;
                }
                assignment.map_or(Ok(()), |assignment| assignment.write_lines(stdout))
            })?;
        }
        Ok(code)
    }

    fn write_comments(&self, seconds: f64, stdout: &mut dyn Write) -> io::Result<()> {
        if self.only_cubes {
            writeln!(stdout, "c the answer holds under the cubes, and is not the whole formula's")?;
        }
        if let Some(reason) = &self.fallback {
            writeln!(stdout, "c fallback on plain solve, and not the model: {reason}")?;
        }
        if let Some((name, meaning)) = &self.method {
            writeln!(stdout, "c method {name} ({meaning})")?;
        }
        if let Some(TuningResult { settings, speed_up, seconds, .. }) = &self.tuning {
            write!(
                stdout,
                "c learning took {seconds:.1} s of work on subproblems of this formula, and "
            )?;
            match settings {
                Some(_) => writeln!(stdout, "made them {speed_up:.2} times faster")?,
                None => writeln!(stdout, "found nothing faster")?,
            }
        }
        if let Some(search) = &self.search {
            writeln!(stdout, "c search {search}")?;
        }
        writeln!(stdout, "c nodes {}", self.nodes)?;
        if let Some(decisions) = self.decisions {
            writeln!(stdout, "c policy-decisions {decisions}")?;
        }
        writeln!(stdout, "c seconds {seconds:.3}")
    }
}

/// The variables' values. Their text can be many times larger, so it is streamed.
struct Assignment<'a>(&'a [bool]);

impl Assignment<'_> {
    fn literals(&self) -> impl Iterator<Item = i64> {
        (1..).zip(self.0).map(|(variable, &value)| if value { variable } else { -variable })
    }

    fn write_lines(&self, sink: &mut dyn Write) -> io::Result<()> {
        write!(sink, "v")?;
        for (index, literal) in self.literals().enumerate() {
            let line_break = if (index + 1) % LITERALS_A_LINE == 0 { "\nv" } else { "" };
            write!(sink, " {literal}{line_break}")?;
        }
        writeln!(sink, " 0")
    }
}

impl Serialize for Assignment<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.literals())
    }
}
