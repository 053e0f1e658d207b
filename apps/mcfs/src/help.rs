//! What `--help` says of formulas, which only a program with the SAT domain should speak of.

use clap::{Arg, Command, CommandFactory};

use crate::train_arguments;

pub const EXIT_CODES: &str =
    "Exit code: 10 a solution, 20 no solution, 0 unknown, 1 error, 2 bad usage";

const PROGRAM_CODES: &str = if cfg!(feature = "milp") {
    "; for integer programs also 30 optimal, 40 unbounded"
} else {
    ""
};

const SUBSOLVERS: &str = "The solver below the policy. For formulas: lookahead, cdcl or cubes (built in), \
    minisat, cadical, or a command line in which {} stands for the file. For integer programs: tree or highs";

const TRAIN_EXAMPLES: &str = "\
Example:
  mcfs train formulas/ --out runs/mine --time 20m
  mcfs train --generate sgen --vars 57 --out runs/sgen --set network.width=24
  mcfs train --out runs/mine --resume";

const COMPARE_EXAMPLES: &str = "\
Examples:
  mcfs compare formulas/ --policy runs/mine/model.safetensors --policy jw@4 --report gains.html
  mcfs compare formulas/ --solver 'kissat {}' --timeout 60
  mcfs compare --generate sgen --vars 49 --count 20 --policy sgen --depth 11";

pub fn with_formulas(command: Command) -> Command {
    let example = |line: &'static str| {
        move |command: Command| command.after_help(format!("Example:\n  {line}"))
    };
    let solve = format!(
        "{EXIT_CODES}{PROGRAM_CODES}\n\nExample:\n  mcfs solve formula.cnf.xz formula.drat.zst -t 60"
    );
    command
        .after_help("With no command, `mcfs FILE [PROOF]` solves.\n\nExample:\n  mcfs gen sgen --vars 45 | mcfs")
        .mut_subcommand("solve", |command| command.after_help(solve))
        .mut_subcommand("compare", |command| command.after_help(COMPARE_EXAMPLES))
        .mut_subcommand("estimate", example("mcfs estimate hard.cnf"))
        .mut_subcommand("gen", example("mcfs gen r3sat --vars 200 --unsat --count 50 --out formulas"))
        .mut_subcommands(name_subsolvers)
}

pub fn without_formulas(command: Command) -> Command {
    let is_built_in =
        |arg: &Arg| matches!(arg.get_help_heading(), Some("Formulas" | "Integer programs"));
    let hide = |arg: Arg| if is_built_in(&arg) { arg.hide(true) } else { arg };
    command.mut_subcommands(|command| command.mut_args(hide))
}

/// The options of `train`, which has a parser of its own.
pub fn train(has_formulas: bool) -> Command {
    let command = train_arguments::Arguments::command();
    if has_formulas { name_subsolvers(command).after_help(TRAIN_EXAMPLES) } else { command }
}

fn name_subsolvers(command: Command) -> Command {
    command.mut_args(|arg| if arg.get_id() == "subsolver" { arg.help(SUBSOLVERS) } else { arg })
}
