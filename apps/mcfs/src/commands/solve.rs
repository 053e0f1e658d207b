//! `mcfs solve`: answers as the SAT Competition asks.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use mcfs_cnf::Formula;
use mcfs_cnf::dimacs::{Parsed, Purpose};
use mcfs_core::{Brancher, Error, Limit};
use mcfs_eval::Domains;
use mcfs_unsat::{Answer, Method, Progress, ProofFormat, Solver, Unsat, draw_tree};

use crate::answer::{Outcome, Style};
use crate::formula_file::{self, CubeOptions};
use crate::learning::Learning;
use crate::long_run::LongRun;
use crate::options::{Branching, Input, Resources};
use crate::output::{self, Sink};
use crate::output_kind::Kind;
use crate::subsolver::SubsolverOptions;
use crate::{progress, watchdog};

pub const AFTER_HELP: &str = "\
Exit code: 10 satisfiable, 20 unsatisfiable, 0 unknown, 1 error, 2 bad usage

Example:
  mcfs solve formula.cnf.xz formula.drat.zst -t 60";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// The same as --proof
    #[arg(value_name = "PROOF", conflicts_with = "proof")]
    proof_by_place: Option<PathBuf>,
    #[command(flatten)]
    cubes: CubeOptions,
    #[command(flatten)]
    branching: Branching,
    #[command(flatten)]
    subsolver: SubsolverOptions,
    #[command(flatten)]
    resources: Resources,

    #[command(flatten)]
    learning: Learning,
    #[command(flatten)]
    long_run: LongRun,

    /// Write a DRAT proof, if the formula is unsatisfiable
    #[arg(long, value_name = "FILE")]
    proof: Option<PathBuf>,

    /// Write the proof as binary DRAT
    #[arg(long)]
    binary: bool,

    /// Draw the top of the proof tree for Graphviz, which takes a second search
    #[arg(long, value_name = "FILE.dot")]
    tree: Option<PathBuf>,

    #[command(flatten)]
    style: Style,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let start = Instant::now();
    let progress =
        Arc::new(if args.style.quiet { Progress::default() } else { progress::for_terminal() });
    let give_up = {
        let (progress, style) = (Arc::clone(&progress), args.style);
        move || Outcome::unknown(&progress).print(start, style)
    };
    let outcome =
        watchdog::watch(args.resources.timeout, give_up, |limit| solve(args, &progress, limit))?;
    outcome.print(start, args.style).map(ExitCode::from)
}

/// The files that a solve writes.
struct Outputs {
    proof: Option<Sink>,
    drawing: Option<Sink>,
    model: Option<Sink>,
}

impl Args {
    /// Whether the user leaves the method to the program. A drawing takes a second search, which
    /// must build the same tree.
    fn is_automatic(&self) -> bool {
        self.branching.is_absent() && self.subsolver.table().is_empty() && self.tree.is_none()
    }

    fn proof(&self) -> Option<&PathBuf> {
        self.proof.as_ref().or(self.proof_by_place.as_ref())
    }

    fn outputs(&self) -> Result<Outputs> {
        let inputs = self.branching.inputs(&self.input);
        let open = |path: Option<&PathBuf>, kind| {
            path.map(|path| Sink::create(path, kind, &inputs)).transpose()
        };
        let (proof, drawing, model) = (
            open(self.proof(), Kind::Proof)?,
            open(self.tree.as_ref(), Kind::Drawing)?,
            open(self.learning.save_model.as_ref(), Kind::Model)?,
        );
        self.proof().map(|path| check_proof_name(path)).transpose()?;
        let named = [("--proof", &proof), ("--tree", &drawing), ("--save-model", &model)];
        for (index, (name, sink)) in named.iter().enumerate() {
            for (earlier, other) in &named[..index] {
                let collide =
                    sink.as_ref().zip(other.as_ref()).is_some_and(|(a, b)| a.collides_with(b));
                ensure!(!collide, "{earlier} and {name} name the same file");
            }
        }
        Ok(Outputs { proof, drawing, model })
    }

    fn formula(&self) -> Result<Parsed> {
        let contents = formula_file::read(&self.input, Purpose::Solving)?;
        let (name, only_cubes) = (self.input.file.display(), self.cubes.only_cubes);
        ensure!(
            contents.xors() == 0 || self.proof().is_none(),
            "{name}: the file has XOR lines, and no DRAT checker reads those: leave out the proof"
        );
        let contents = self.cubes.apply(contents, &self.input)?;
        if contents.cubes().is_some() {
            ensure!(self.tree.is_none(), "{name}: --tree can't draw the tree of a file's cubes");
            ensure!(
                !only_cubes || self.proof().is_none(),
                "{name}: --only-cubes gives a proof for one cube alone, and the file has several"
            );
            if !only_cubes && !contents.is_covered() {
                output::warn(format_args!(
                    "{name}: the cubes leave assignments out, and those are searched too: \
                     --only-cubes answers for the cubes alone"
                ));
            }
        }
        Ok(contents.eliminated()?)
    }

    fn check(&self, unsat: &Unsat, depth: Option<u32>) -> Result<()> {
        let is_outside = unsat.method().is_none();
        ensure!(
            !is_outside || self.proof().is_none(),
            "an outside subsolver gives no proof: leave out --subsolver or --proof"
        );
        ensure!(
            !is_outside || self.learning.time().is_none(),
            "--learn tunes the built-in solver: leave out --subsolver or --learn"
        );
        ensure!(!self.binary || self.proof().is_some(), "--binary needs a proof to write");
        if (is_outside || unsat.method() == Some(Method::Cdcl)) && depth == Some(u32::MAX) {
            output::warn(
                "without --depth this policy goes all the way down: the subsolver gets nothing",
            );
        }
        Ok(())
    }
}

/// A checker would go by the name, and refuse the proof.
fn check_proof_name(path: &Path) -> Result<()> {
    let (name, lower) = (path.display(), path.to_string_lossy().to_lowercase());
    let bare =
        [".gz", ".bz2", ".xz", ".lzma", ".zst"].iter().find_map(|own| lower.strip_suffix(own));
    let ending = Path::new(bare.unwrap_or(&lower)).extension().and_then(|ending| ending.to_str());
    if let Some(format @ ("lrat" | "frat")) = ending {
        let format = format.to_uppercase();
        bail!("{name}: proofs are DRAT, not {format}: name it .drat, and drat-trim can convert it");
    }
    Ok(())
}

fn solve(args: &Args, progress: &Progress, limit: &Limit) -> Result<Outcome> {
    let task = Domains::builtin().open(Some("unsat"), &args.subsolver.table())?;
    let (unsat, policy) = (args.subsolver.unsat()?, args.branching.policy(&*task)?);
    args.check(&unsat, policy.depth())?;
    let mut unsat = policy.tune(&unsat)?.unwrap_or(unsat);
    let (venue, mut outputs) = (args.long_run.venue(limit)?, args.outputs()?);

    let parsed = args.formula()?;
    let (formula, threads) = (&parsed.formula, args.resources.threads());
    let teacher = args.learning.teacher(task, policy.settings(), limit);
    let chooses = args.is_automatic() && parsed.cubes.is_none();
    if !chooses {
        unsat = if args.is_automatic() { unsat.over(Method::Cubes) } else { unsat };
        unsat = teacher.taught(&unsat, formula, threads)?;
    }
    let brancher = policy.brancher(&unsat)?;
    let format = if args.binary { ProofFormat::Binary } else { ProofFormat::Text };
    let mut solver = Solver::new(&unsat).threads(threads).limit(limit.clone()).progress(progress);
    if !args.branching.is_absent() {
        solver = solver.brancher(&*brancher);
    } else if chooses {
        solver = teacher.coach().into_iter().fold(solver.choosing(), Solver::coach);
    }
    solver = parsed.cubes.iter().fold(solver, Solver::cubes);
    solver = venue.folder.iter().fold(solver, |solver, folder| solver.checkpoint(folder));
    solver = venue.farm.iter().fold(solver, |solver, farm| solver.farm(farm));
    if let Some(proof) = &mut outputs.proof {
        solver = solver.proof(proof).proof_format(format);
    }
    let search = || solver.solve(formula);
    let mut report = if args.style.quiet { search() } else { progress::of_tree(progress, search) }?;
    if let Answer::Satisfiable(model) = &mut report.answer {
        *model =
            parsed.assignment(std::mem::take(model)).context("the assignment fails an XOR line")?;
    }

    if matches!(report.answer, Answer::Unsatisfiable) {
        outputs.proof.map(Sink::finish).transpose()?;
        if let Some(sink) = outputs.drawing {
            forgive(draw(&unsat, &*brancher, formula, threads, limit, sink));
        }
    } else if outputs.drawing.is_some() {
        output::warn("no tree is drawn, since the formula was not refuted");
    }
    if let Some(sink) = outputs.model {
        forgive(teacher.model(formula, report.method).and_then(|model| sink.put(model.to_bytes())));
    }
    Ok(Outcome {
        lesson: teacher.lesson(),
        answer: report.answer,
        nodes: report.nodes,
        decisions: Some(report.decisions),
        method: report.method,
        only_cubes: args.cubes.only_cubes,
    })
}

/// The answer may have taken days, and is worth more than a by-product.
fn forgive(outcome: Result<()>) {
    outcome.unwrap_or_else(|error| output::complain(&error));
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
