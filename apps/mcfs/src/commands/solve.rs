//! `mcfs solve`: answers as the SAT Competition asks.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, ensure};
use mcfs_cnf::Formula;
use mcfs_core::{Brancher, Error, Limit, Subsolver};
use mcfs_eval::Domains;
use mcfs_unsat::{Answer, Progress, Solver, State, Unsat, draw_tree};
use serde::{Serialize, Serializer};

use crate::options::{Branching, Input, Resources};
use crate::output::{self, Sink};
use crate::subsolver::SubsolverOptions;
use crate::{progress, watchdog};

pub const AFTER_HELP: &str = "\
Exit code: 10 satisfiable, 20 unsatisfiable, 0 unknown, 1 error, 2 bad usage

Example:
  mcfs solve formula.cnf.xz --model sgen --timeout 60 --proof formula.drat";

const LITERALS_A_LINE: usize = 12;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    branching: Branching,
    #[command(flatten)]
    subsolver: SubsolverOptions,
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
    let unsat = args.subsolver.unsat()?;
    let is_outside = unsat.is_opaque();
    ensure!(
        !is_outside || args.proof.is_none(),
        "an outside subsolver gives no proof: leave out --subsolver or --proof"
    );
    let policy = args.branching.policy(&*Domains::builtin().named("unsat")?)?;
    if is_outside && policy.depth() == Some(u32::MAX) {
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
    let report = progress::of_tree(progress, || solver.solve(&formula))?;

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
    match pool.install(|| draw_tree(unsat, brancher, &State::new(formula), limit)) {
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
struct Json<'a> {
    version: u32,
    answer: String,
    nodes: u64,
    policy_decisions: Option<u64>,
    seconds: f64,
    assignment: Option<Assignment<'a>>,
}

impl Outcome {
    fn unknown(progress: &Progress) -> Self {
        Self { answer: Answer::Unknown, nodes: progress.nodes(), decisions: None }
    }

    /// Returns the exit code.
    fn print(&self, start: Instant, json: bool) -> Result<u8> {
        let seconds = start.elapsed().as_secs_f64();
        let (word, code, assignment) = match &self.answer {
            Answer::Satisfiable(values) => ("SATISFIABLE", 10, Some(Assignment(values))),
            Answer::Unsatisfiable => ("UNSATISFIABLE", 20, None),
            Answer::Unknown => ("UNKNOWN", 0, None),
        };
        if json {
            output::print_json(&Json {
                version: output::JSON_VERSION,
                answer: word.to_lowercase(),
                nodes: self.nodes,
                policy_decisions: self.decisions,
                seconds,
                assignment,
            })?;
        } else {
            output::stream(|stdout| {
                writeln!(stdout, "c nodes {}", self.nodes)?;
                if let Some(decisions) = self.decisions {
                    writeln!(stdout, "c policy-decisions {decisions}")?;
                }
                writeln!(stdout, "c seconds {seconds:.3}\ns {word}")?;
                assignment.map_or(Ok(()), |assignment| assignment.write_lines(stdout))
            })?;
        }
        Ok(code)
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
