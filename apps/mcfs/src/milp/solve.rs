//! `mcfs solve` on an integer program.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Instant;

use anyhow::{Result, ensure};
use mcfs_core::input;
use mcfs_core::solve::{Progress, Resources};
use mcfs_eval::{Policy, Task};
use mcfs_milp::{Answer, Milp, Program, Solver, Standing};

use super::answer::Outcome;
use super::values::values_in;
use crate::answer::Style;
use crate::input::heed;
use crate::long_run::Handover;
use crate::output::{self, Sink};
use crate::output_kind::Kind;
use crate::solving::Solving;

#[derive(clap::Args)]
pub struct ProgramOptions {
    /// Write the best solution, as MIPLIB's .sol files have it
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
}

impl ProgramOptions {
    /// The solution's file, which may also be named `by_place`, after the program's.
    pub fn solution_file<'a>(&'a self, by_place: Option<&'a Path>) -> Result<Option<&'a Path>> {
        ensure!(
            self.solution.is_none() || by_place.is_none(),
            "--solution and the second file both name the solution's file"
        );
        Ok(self.solution.as_deref().or(by_place))
    }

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
    solution_file: Option<&Path>,
    (task, domain): (&dyn Task, &Milp),
    style: Style,
) -> Result<ExitCode> {
    let Solving { input, branching, searching, long_run, .. } = solving;
    let (start, inputs) = (Instant::now(), branching.inputs(input));
    let file = solution_file.map(|path| Sink::create(path, Kind::Solution, &inputs)).transpose()?;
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
            let read = if input.relaxed { mcfs_milp::read_relaxed } else { mcfs_milp::read };
            let parsed = read(input.path())?;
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
    let program = mcfs_milp::read_relaxed(input)?.program;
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
        let file = self.file.lock().unwrap_or_else(PoisonError::into_inner).take();
        let written = match (file, self.program.get()) {
            (Some(file), Some(program)) => write_solution(file, program, outcome),
            _ => Ok(()),
        };
        let code = outcome.print(self.program.get(), self.start, self.style);
        written.and(code)
    }
}

/// Writes the solution, or that there is none in the place of another program's.
fn write_solution(file: Sink, program: &Program, outcome: &Outcome) -> Result<()> {
    let Some(solution) = &outcome.solution else {
        return match outcome.answer {
            Answer::Infeasible => file.put("=infeas=\n"),
            _ if file.replaces().is_none() => Ok(()),
            Answer::Unbounded => file.put("=unbounded=\n"),
            _ if file.replaces().is_some_and(|path| is_solution_of(program, path)) => {
                output::warn("the solution file is kept, since it solves this program");
                Ok(())
            }
            _ => file.put("=unknown=\n"),
        };
    };
    if let Some((name, _)) = program.nonzeros(solution).find(|(name, _)| name.contains(' ')) {
        output::warn(format_args!(
            "other solvers can't read the solution file, since the name `{name}` has a blank"
        ));
    }
    file.put(program.solution_file(solution))
}

fn is_solution_of(program: &Program, path: &Path) -> bool {
    let text = input::open(path).and_then(input::read_text).unwrap_or_default();
    let stated =
        text.strip_prefix("=obj=").and_then(|rest| rest.split_whitespace().next()?.parse().ok());
    let names = program.variables();
    let values = values_in(&text, names).unwrap_or_else(|| vec![0.0; names.len()]);
    let both = program.check(values).ok().zip(stated);
    both.is_some_and(|(solution, stated)| mcfs_milp::gap(solution.objective, stated) < 1e-9)
}
