//! `mcfs solve`: answers as the SAT Competition asks.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, ensure};
use mcfs_cnf::Formula;
use mcfs_core::{Brancher, Error, Limit};
use mcfs_unsat::{Answer, Progress, Solver, State, Unsat};
use serde::Serialize;

use super::{Branching, Input, Resources};
use crate::output::{self, Sink};
use crate::task::Erased;
use crate::{Policy, SubsolverSettings, progress, tree, watchdog};

pub const AFTER_HELP: &str = "\
Exit code: 10 satisfiable, 20 unsatisfiable, 0 unknown, 1 error, 2 bad usage

Example:
  mcfs solve formula.cnf.xz --model sgen --timeout 60 --proof formula.drat";

const LINE_WIDTH: usize = 78;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    branching: Branching,
    #[command(flatten)]
    subsolver: SubsolverSettings,
    #[command(flatten)]
    resources: Resources,

    /// Write a DRAT proof, if the formula is unsatisfiable
    #[arg(long, value_name = "FILE")]
    proof: Option<PathBuf>,

    /// Draw the top of the proof tree for Graphviz, which takes a second search
    #[arg(long, value_name = "FILE.dot")]
    tree: Option<PathBuf>,

    /// Print one JSON object in place of the c, s and v lines
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let start = Instant::now();
    let progress = Arc::new(Progress::default());
    let give_up = {
        let (progress, json) = (Arc::clone(&progress), args.json);
        move || Outcome::unknown(&progress).print(start, json)
    };
    let outcome =
        watchdog::watch(args.resources.timeout, give_up, |limit| solve(args, &progress, limit))?;
    outcome.print(start, args.json).map(ExitCode::from)
}

fn solve(args: &Args, progress: &Progress, limit: &Limit) -> Result<Outcome> {
    let is_outside = args.subsolver.outside_command().is_some();
    ensure!(
        !is_outside || args.proof.is_none(),
        "an outside subsolver gives no proof: leave out --subsolver or --proof"
    );
    let unsat = args.subsolver.unsat()?;
    let policy = args.branching.policy(&Erased::new(Unsat::default()))?;
    if is_outside && matches!(policy, Policy::Uniform(u32::MAX) | Policy::Rule(_, u32::MAX)) {
        output::warn(
            "without --depth this policy goes all the way down: the subsolver gets nothing",
        );
    }
    let brancher = policy.brancher(&unsat)?;

    let inputs = args.branching.inputs(&args.input);
    let open = |path: &Option<PathBuf>| path.as_ref().map(|path| Sink::create(path, &inputs));
    let (mut proof, drawing) = (open(&args.proof).transpose()?, open(&args.tree).transpose()?);
    let collide = proof.as_ref().zip(drawing.as_ref()).is_some_and(|(a, b)| a.collides_with(b));
    ensure!(!collide, "--proof and --tree name the same file");

    let formula = args.input.formula()?.formula;
    let threads = args.resources.threads();
    let mut solver = Solver::new(&unsat)
        .brancher(&*brancher)
        .threads(threads)
        .limit(limit.clone())
        .progress(progress);
    if let Some(proof) = &mut proof {
        solver = solver.proof(proof);
    }
    let report = match progress::of_tree(progress, || solver.solve(&formula)) {
        // Ctrl-C reaches an outside subsolver too, whose end is then no error.
        Err(_) if is_outside && limit.check().is_err() => return Ok(Outcome::unknown(progress)),
        report => report?,
    };

    if matches!(report.answer, Answer::Unsatisfiable) {
        proof.map(Sink::finish).transpose()?;
        if let Some(sink) = drawing {
            draw(&unsat, &*brancher, &formula, threads, limit, sink)?;
        }
    } else if drawing.is_some() {
        output::warn("no tree is drawn, since the formula was not refuted");
    }
    Ok(Outcome { answer: report.answer, nodes: report.nodes, decisions: Some(report.decisions) })
}

fn draw(
    unsat: &Unsat,
    brancher: &dyn Brancher<Unsat>,
    formula: &Formula,
    threads: usize,
    limit: &Limit,
    sink: Sink,
) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
    match pool.install(|| tree::draw(unsat, brancher, &State::new(formula), limit)) {
        Err(Error::Stopped) => output::warn("stopped before the tree was drawn"),
        drawing => sink.put(&drawing?)?,
    }
    Ok(())
}

struct Outcome {
    answer: Answer,
    nodes: u64,
    /// Not known if the solver didn't return.
    decisions: Option<u64>,
}

#[derive(Serialize)]
struct Json {
    version: u32,
    answer: String,
    nodes: u64,
    policy_decisions: Option<u64>,
    seconds: f64,
    assignment: Option<Vec<i64>>,
}

impl Outcome {
    fn unknown(progress: &Progress) -> Self {
        Self { answer: Answer::Unknown, nodes: progress.nodes(), decisions: None }
    }

    /// Returns the exit code.
    fn print(&self, start: Instant, json: bool) -> Result<u8> {
        let Self { answer, nodes, decisions } = self;
        let seconds = start.elapsed().as_secs_f64();
        let (word, code, values) = match answer {
            Answer::Satisfiable(values) => ("SATISFIABLE", 10, Some(values)),
            Answer::Unsatisfiable => ("UNSATISFIABLE", 20, None),
            _ => ("UNKNOWN", 0, None),
        };
        let literals = values.map(|values| {
            (1..).zip(values).map(|(variable, &value)| if value { variable } else { -variable })
        });
        if json {
            output::print_json(&Json {
                version: output::JSON_VERSION,
                answer: word.to_lowercase(),
                nodes: *nodes,
                policy_decisions: *decisions,
                seconds,
                assignment: literals.map(Iterator::collect),
            })?;
        } else {
            let decisions =
                decisions.map_or_else(String::new, |n| format!("c policy-decisions {n}\n"));
            let mut text =
                format!("c nodes {nodes}\n{decisions}c seconds {seconds:.3}\ns {word}\n");
            text.extend(literals.map(value_lines));
            output::print(text)?;
        }
        Ok(code)
    }
}

fn value_lines(literals: impl Iterator<Item = i64>) -> String {
    let mut text = String::from("v");
    let mut line_start = 0;
    for word in literals.chain([0]).map(|literal| literal.to_string()) {
        if text.len() - line_start + word.len() >= LINE_WIDTH {
            line_start = text.len() + 1;
            text.push_str("\nv");
        }
        text.extend([" ", &word]);
    }
    text + "\n"
}
