//! `mcfs solve`: answers as the SAT Competition asks.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, ensure};
use mcfs_cnf::Formula;
use mcfs_core::{Brancher, Error, Limit, Subsolver, Tunable};
use mcfs_eval::{Domains, Instance};
use mcfs_learn::{Lesson, SelfTuner};
use mcfs_unsat::{Answer, Progress, Solver, Unsat, draw_tree};
use serde::{Serialize, Serializer};

use crate::learning::Learning;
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

    #[command(flatten)]
    learning: Learning,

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
    ensure!(
        !is_outside || args.learning.time().is_none(),
        "--learn tunes the built-in solver: leave out --subsolver or --learn"
    );
    let task = Domains::builtin().named("unsat")?;
    let policy = args.branching.policy(&*task)?;
    let mut unsat = policy.tune(&unsat)?.unwrap_or(unsat);
    if is_outside && policy.depth() == Some(u32::MAX) {
        output::warn(
            "without --depth this policy goes all the way down: the subsolver gets nothing",
        );
    }
    let brancher = policy.brancher(&unsat)?;

    let inputs = args.branching.inputs(&args.input);
    let open = |path: &Option<PathBuf>| path.as_ref().map(|path| Sink::create(path, &inputs));
    let (mut proof, drawing) = (open(&args.proof).transpose()?, open(&args.tree).transpose()?);
    let saved = open(&args.learning.save_model).transpose()?;
    let outputs = [("--proof", &proof), ("--tree", &drawing), ("--save-model", &saved)];
    for (index, (name, sink)) in outputs.iter().enumerate() {
        for (earlier, other) in &outputs[..index] {
            let collide =
                sink.as_ref().zip(other.as_ref()).is_some_and(|(a, b)| a.collides_with(b));
            ensure!(!collide, "{earlier} and {name} name the same file");
        }
    }

    let formula = args.input.formula()?.formula;
    let threads = args.resources.threads();
    let tuner = SelfTuner::new(task, limit.clone());
    let root = || Instance::new(Unsat::default().root(&formula));
    if let Some(time) = args.learning.time() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        let lesson = pool.install(|| tuner.learn(&root(), policy.settings(), time))?;
        unsat = lesson.settings.map_or(unsat.clone(), |settings| unsat.tuned(&settings));
    }
    let mut solver = Solver::new(&unsat)
        .brancher(&*brancher)
        .threads(threads)
        .limit(limit.clone())
        .progress(progress);
    // A drawing takes a second search, which must build the same tree.
    if args.learning.is_automatic()
        && args.branching.is_absent()
        && args.subsolver.table().is_empty()
        && drawing.is_none()
    {
        solver = solver.coach(&tuner);
    }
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
    if let Some(sink) = saved {
        sink.put(tuner.model(&root(), policy.settings())?.to_bytes())?;
    }
    Ok(Outcome {
        lesson: tuner.lesson(),
        answer: report.answer,
        nodes: report.nodes,
        decisions: Some(report.decisions),
    })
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
    match pool.install(|| draw_tree(unsat, brancher, &unsat.root(formula), limit)) {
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
    lesson: Option<Lesson>,
}

#[derive(Serialize)]
struct Json<'a> {
    version: u32,
    answer: String,
    nodes: u64,
    policy_decisions: Option<u64>,
    seconds: f64,
    learned: Option<Learned>,
    assignment: Option<Assignment<'a>>,
}

#[derive(Serialize)]
struct Learned {
    speed_up: f64,
    seconds: f64,
}

impl Outcome {
    fn unknown(progress: &Progress) -> Self {
        Self { answer: Answer::Unknown, nodes: progress.nodes(), decisions: None, lesson: None }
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
                learned: self
                    .lesson
                    .as_ref()
                    .map(|&Lesson { speed_up, seconds, .. }| Learned { speed_up, seconds }),
                assignment,
            })?;
        } else {
            output::stream(|stdout| {
                if let Some(Lesson { settings, speed_up, seconds, .. }) = &self.lesson {
                    write!(
                        stdout,
                        "c learning took {seconds:.1} s of work on subproblems of this formula, and "
                    )?;
                    match settings {
                        Some(_) => writeln!(stdout, "made them {speed_up:.2} times faster")?,
                        None => writeln!(stdout, "found nothing faster")?,
                    }
                }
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
