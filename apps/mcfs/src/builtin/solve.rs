//! `mcfs solve` on a formula: answers as the SAT Competition asks.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use mcfs_cnf::Formula;
use mcfs_cnf::dimacs::{Contents, Parsed, Purpose};
use mcfs_core::solve::{Resources, Summary};
use mcfs_core::{Error, OnlineSearch, Tunable};
use mcfs_eval::{Policy, Task};
use mcfs_learn::FormulaSolver;
use mcfs_unsat::{Answer, Method, ProofFormat, Report, Unsat, draw_tree, fingerprint};

use super::formula_file::{self, CubeOptions};
use super::learning::{Learning, save_model};
use super::only_cubes::{self, Sieving};
use super::split_on::SplitOn;
use crate::answer::{self, Outcome};
use crate::long_run::Handover;
use crate::output::{self, Sink};
use crate::output_kind::Kind;
use crate::solving::Solving;

#[derive(clap::Args)]
pub struct Options {
    /// The same as --proof, or for an integer program as --solution
    #[arg(value_name = "PROOF", conflicts_with = "proof")]
    pub second_file: Option<PathBuf>,

    /// Write a DRAT proof, if the formula is unsatisfiable
    #[arg(long, value_name = "FILE")]
    proof: Option<PathBuf>,

    /// Write the proof as binary DRAT. Strip the formula's comments before drat-trim checks one
    #[arg(long)]
    binary: bool,

    /// Draw the top of the proof tree for Graphviz, which takes a second search
    #[arg(long, value_name = "FILE.dot")]
    tree: Option<PathBuf>,

    #[command(flatten)]
    cubes: CubeOptions,
    #[command(flatten)]
    split: SplitOn,
    #[command(flatten)]
    learning: Learning,
}

/// The files that a solve writes.
struct Outputs {
    proof: Option<Sink>,
    drawing: Option<Sink>,
    model: Option<Sink>,
}

impl Options {
    /// Fails if any is given, in a `domain` that has no formulas to solve.
    pub fn refuse(&self, domain: &str) -> Result<()> {
        if let Some(path) = &self.second_file {
            bail!("{}: the domain `{domain}` takes one file, and writes none", path.display());
        }
        self.refuse_options(domain)
    }

    /// The same, in a domain that has its own use for a second file.
    pub fn refuse_options(&self, domain: &str) -> Result<()> {
        let given = [
            ("--proof", self.proof.is_some()),
            ("--binary", self.binary),
            ("--tree", self.tree.is_some()),
            ("--only-cubes", self.cubes.only_cubes),
            ("--split-on", self.split.variables.is_some()),
            ("--learn", self.learning.learn.is_some()),
            ("--save-model", self.learning.save_model.is_some()),
        ];
        let given = given.into_iter().find(|&(_, is_given)| is_given);
        given.map_or(Ok(()), |(name, _)| {
            bail!("{name} is for the domain `unsat`, and not for `{domain}`")
        })
    }

    fn proof(&self) -> Option<&PathBuf> {
        self.proof.as_ref().or(self.second_file.as_ref())
    }

    fn outputs(&self, solving: &Solving) -> Result<Outputs> {
        let inputs = solving.branching.inputs(&solving.input);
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

    fn contents(&self, Solving { input, .. }: &Solving) -> Result<Contents> {
        let contents = formula_file::read(input, Purpose::Solving)?;
        let (name, only_cubes) = (input.file.display(), self.cubes.only_cubes);
        ensure!(
            contents.xors() == 0 || self.proof().is_none(),
            "{name}: the file has XOR lines, and no DRAT checker reads those: leave out the proof"
        );
        if contents.cubes().is_some_and(|cubes| !only_cubes || cubes.clause_count() != 1) {
            ensure!(self.tree.is_none(), "{name}: --tree can't draw the tree of a file's cubes");
            ensure!(
                !only_cubes || self.proof().is_none(),
                "{name}: --only-cubes gives a proof for one cube alone, and the file has several"
            );
            if !only_cubes && contents.leaves_assignments_out() {
                output::warn(format_args!(
                    "{name}: the cubes leave assignments out, and those are searched too: \
                     --only-cubes answers for the cubes alone"
                ));
            }
        }
        if only_cubes && self.proof().is_some() && contents.cubes().is_some() {
            output::warn(format_args!(
                "{name}: the proof is of the formula with the cube's literals as unit clauses"
            ));
        }
        Ok(contents)
    }

    /// The formula of `contents` that the checkpoint has begun on, if it has. One of version 1 has the XOR lines
    /// as clauses, and up to version 2 all the cubes are there.
    fn stored_formula(&self, contents: &Contents, solving: &Solving) -> Result<Option<Parsed>> {
        let has_two_forms = contents.xors() > 0 || self.needs_sieve(contents);
        let folder = solving.long_run.checkpoint.as_deref().filter(|_| has_two_forms);
        let Some(stored) = folder.map(Summary::read).transpose()?.flatten() else {
            return Ok(None);
        };
        for as_clauses in [Contents::encoded, Contents::eliminated] {
            let parsed = as_clauses(self.cubes.apply(contents.clone(), &solving.input)?)?;
            if fingerprint(&parsed.formula) == stored.fingerprint {
                return Ok(Some(parsed));
            }
        }
        Ok(None)
    }

    fn needs_sieve(&self, contents: &Contents) -> bool {
        self.cubes.only_cubes && contents.cubes().is_some() && !contents.has_tree_of_cubes()
    }

    fn check(&self, unsat: &Unsat, depth: Option<u32>) -> Result<()> {
        let is_outside = unsat.method().is_none();
        ensure!(
            !is_outside || self.proof().is_none(),
            "an outside subsolver gives no proof: leave out --subsolver or --proof"
        );
        ensure!(
            !is_outside || self.learning.learn.is_none_or(|time| time.is_zero()),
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
    let bare = [".gz", ".bz2", ".xz", ".lzma", ".zst"]
        .iter()
        .find_map(|ending| lower.strip_suffix(ending));
    let ending = Path::new(bare.unwrap_or(&lower)).extension().and_then(|ending| ending.to_str());
    if let Some(format @ ("lrat" | "frat")) = ending {
        let format = format.to_uppercase();
        bail!("{name}: proofs are DRAT, not {format}: name it .drat, and drat-trim can convert it");
    }
    Ok(())
}

/// Solves in the domain of `task`, which is `named` if the user has chosen its subsolver.
pub fn run(
    solving: &Solving,
    options: &Options,
    (task, named): (&dyn Task, Option<&Unsat>),
    resources: &Resources,
) -> Result<Outcome> {
    let (policy, unsat) = (solving.branching.policy(task)?, named.cloned().unwrap_or_default());
    options.check(&unsat, policy.depth())?;
    let mut outputs = options.outputs(solving)?;
    let mut contents = options.contents(solving)?;
    let stored = options.stored_formula(&contents, solving)?;
    if stored.is_none() && options.needs_sieve(&contents) {
        let is_plain =
            !solving.long_run.is_stored() && solving.branching.is_absent() && named.is_none();
        match only_cubes::sieve(contents, is_plain, resources)? {
            Sieving::Answered(outcome) => return Ok(*outcome),
            Sieving::Left(left) => contents = *left,
        }
    }
    let parsed = match stored {
        Some(parsed) => parsed,
        None => options.cubes.apply(contents, &solving.input)?.eliminated()?,
    };
    let formula = &parsed.formula;
    let (search, split_on) =
        (solving.searching.given()?, options.split.of(formula, &solving.input)?);
    let is_search_asked =
        search.as_ref().or(policy.search()).is_some_and(|search| search.share() > 0.0);
    ensure!(
        options.tree.is_none() || !(is_search_asked || split_on.is_some()),
        "--tree draws a policy's own tree: leave out --tree, or --search and --split-on"
    );
    solving.long_run.run(resources, Handover::default(), |resources| {
        let mut solver = FormulaSolver::new(resources.clone());
        solver = named.cloned().into_iter().fold(solver, FormulaSolver::subsolver);
        solver = parsed.cubes.iter().fold(solver, FormulaSolver::cubes);
        solver = options.learning.learn.into_iter().fold(solver, FormulaSolver::learn);
        solver = search.into_iter().fold(solver, FormulaSolver::search);
        solver = split_on.into_iter().fold(solver, FormulaSolver::split_on);
        if options.tree.is_some() {
            solver = solver.search(OnlineSearch::new(0.0)?);
        }
        if !solving.branching.is_absent() {
            solver = solver.policy(policy.clone());
        } else if options.tree.is_some() {
            // A drawing takes a second search, which must build the same tree.
            solver = solver.subsolver(unsat.clone());
        }
        let format = if options.binary { ProofFormat::Binary } else { ProofFormat::Text };
        let Report { answer, nodes, decisions, method, settings, fallback, search, .. } =
            match &mut outputs.proof {
                Some(sink) => solver.prove(formula, sink, format)?,
                None => solver.solve(formula)?,
            };

        if is_search_asked
            && search.is_none()
            && method != Some(Method::Lookahead)
            && answer != Answer::Unknown
        {
            output::warn(
                "there was no forest search: the answer came without a tree that it can probe",
            );
        }
        if answer == Answer::Unsatisfiable {
            outputs.proof.map(Sink::finish).transpose()?;
            let searched = unsat.tuned(&settings);
            forgive(
                outputs
                    .drawing
                    .map_or(Ok(()), |sink| draw(&searched, &policy, formula, &resources, sink)),
            );
        } else if outputs.drawing.is_some() {
            output::warn("no tree is drawn, since the formula was not refuted");
        }
        match outputs.model {
            Some(_) if answer == Answer::Unknown && settings.shape.is_none() => {
                output::warn(
                    "no model is written, since the search stopped before anything was learned",
                );
            }
            Some(sink) => forgive(save_model(sink, &solver, formula, &settings)),
            None => {}
        }
        let answer = match answer {
            Answer::Satisfiable(values) => answer::Answer::Assignment(
                parsed.assignment(values).context("the assignment fails an XOR line")?,
            ),
            Answer::Unsatisfiable => answer::Answer::Exhausted,
            Answer::Unknown => answer::Answer::Unknown,
        };
        Ok(Outcome {
            method: method.map(|method| (method.name(), method.to_string())),
            fallback,
            search,
            tuning: solver.tuning(&settings),
            only_cubes: options.cubes.only_cubes,
            ..Outcome::new(answer, nodes, Some(decisions))
        })
    })
}

/// The answer may have taken days, and is worth more than a by-product.
fn forgive(outcome: Result<()>) {
    outcome.unwrap_or_else(|error| output::complain(&error));
}

fn draw(
    unsat: &Unsat,
    policy: &Policy,
    formula: &Formula,
    resources: &Resources,
    sink: Sink,
) -> Result<()> {
    let (brancher, root) = (policy.brancher(unsat)?, unsat.root(formula));
    let brancher = &*brancher;
    match resources.install(|| draw_tree(unsat, brancher, &root, &resources.limit)) {
        Err(Error::Stopped) => output::warn("stopped before the tree was drawn"),
        drawing => sink.put(&drawing?)?,
    }
    Ok(())
}
