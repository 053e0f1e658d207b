//! `mcfs solve` on an integer program.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Instant;

use anyhow::{Result, ensure};
use mcfs_core::solve::{Progress, Resources};
use mcfs_eval::{Policy, Task};
use mcfs_milp::{Answer, Milp, Program, Solver, Standing};

use super::answer::Outcome;
use crate::answer::Style;
use crate::long_run::Handover;
use crate::options::heed;
use crate::output::Sink;
use crate::output_kind::Kind;
use crate::solving::Solving;

#[derive(clap::Args)]
pub struct ProgramOptions {
    /// Write the best solution, as MIPLIB's .sol files have it
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
}

impl ProgramOptions {
    /// Fails if any is given, in a `domain` that has no programs to solve.
    pub fn refuse(&self, domain: &str) -> Result<()> {
        ensure!(
            self.solution.is_none(),
            "--solution is for the domain `milp`, and not for `{domain}`"
        );
        Ok(())
    }
}

/// All that it takes to answer. The watchdog shares it, so that the incumbent isn't lost with a solver that is
/// stuck past its limit.
struct Solve {
    start: Instant,
    style: Style,
    program: OnceLock<Program>,
    standing: Standing,
    file: Mutex<Option<Sink>>,
}

pub fn run(
    solving: &Solving,
    options: &ProgramOptions,
    (task, domain): (&dyn Task, &Milp),
    style: Style,
) -> Result<ExitCode> {
    let Solving { input, branching, searching, long_run, .. } = solving;
    let (start, inputs) = (Instant::now(), branching.inputs(input));
    let file = options
        .solution
        .as_ref()
        .map(|path| Sink::create(path, Kind::Solution, &inputs))
        .transpose()?;
    let solve = Arc::new(Solve {
        start,
        style,
        program: OnceLock::new(),
        standing: Standing::default(),
        file: file.into(),
    });
    let (policy, watched) = (branching.policy(task)?, Arc::clone(&solve));
    let search = searching.given()?.or_else(|| policy.search().cloned());
    let status = |_: &Progress| {
        (1.0 - solve.standing.gap().unwrap_or(1.0).min(1.0), solve.standing.to_string())
    };
    let give_up = move |nodes| watched.answer(&Outcome::so_far(&watched.standing, nodes));
    let report = solving.watch_with(
        Progress::default(),
        (!style.quiet).then_some(&status),
        give_up,
        |resources| {
            let parsed = mcfs_milp::read(input.path())?;
            heed(&parsed.warnings, input.strict)?;
            let program = solve.program.get_or_init(|| parsed.program);
            long_run.run(
                resources,
                Handover { input: Some(&input.file), options: branching.arguments() },
                |resources| {
                    with_solver(domain, &policy, resources, |solver| {
                        Ok(search
                            .into_iter()
                            .fold(solver, Solver::search)
                            .standing(&solve.standing)
                            .solve(program)?)
                    })
                },
            )
        },
    )?;
    solve.answer(&report.into()).map(ExitCode::from)
}

/// One task of a solve on a cluster.
pub fn run_task(
    domain: &Milp,
    policy: &Policy,
    input: &Path,
    resources: Resources,
    (folder, index): (&Path, u32),
) -> Result<()> {
    let program = mcfs_milp::read(input)?.program;
    with_solver(domain, policy, resources, |solver| Ok(solver.run_task(&program, folder, index)?))
}

fn with_solver<T>(
    domain: &Milp,
    policy: &Policy,
    resources: Resources,
    run: impl FnOnce(Solver) -> Result<T>,
) -> Result<T> {
    let domain = policy.tune(domain)?.unwrap_or_else(|| domain.clone());
    let brancher = policy.decides().then(|| policy.brancher(&domain)).transpose()?;
    run(brancher
        .as_deref()
        .into_iter()
        .fold(Solver::new(&domain).resources(resources), Solver::brancher))
}

impl Solve {
    /// Prints the answer and writes the file, each even if the other fails. Returns the exit code.
    fn answer(&self, outcome: &Outcome) -> Result<u8> {
        let contents = match (&outcome.solution, self.program.get()) {
            (Some(solution), Some(program)) => Some(program.solution_file(solution)),
            _ => (outcome.answer == Answer::Infeasible).then(|| "=infeas=\n".to_owned()),
        };
        let file = self.file.lock().unwrap_or_else(PoisonError::into_inner).take();
        let written = file.zip(contents).map_or(Ok(()), |(file, contents)| file.put(contents));
        let code = outcome.print(self.program.get(), self.start, self.style);
        written.and(code)
    }
}
