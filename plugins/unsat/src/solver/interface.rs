//! What the SAT domain adds to the command line.

use mcfs_core::solve::{Command, Flag, Interface, Takes};

use super::outputs::{A_CUBE_FILE, A_DRAWING, A_MODEL, A_PROOF, CUBES, MODEL, PROOF, TREE};

const fn flag(
    name: &'static str,
    commands: &'static [&'static str],
    takes: Takes,
    help: &'static str,
) -> Flag {
    Flag { name, commands, takes, help }
}

const SOLVE: &[&str] = &["solve"];
const SOLVE_AND_CUBE: &[&str] = &["solve", CUBES];

pub(super) const INTERFACE: Interface = Interface {
    heading: "Formulas",
    flags: &[
        flag(
            PROOF,
            SOLVE,
            Takes::Output(A_PROOF),
            "Write a DRAT proof, if the formula is unsatisfiable",
        ),
        flag(
            "binary",
            SOLVE,
            Takes::Nothing,
            "Write the proof as binary DRAT. Strip the formula's comments before drat-trim checks one",
        ),
        flag(
            TREE,
            SOLVE,
            Takes::Output(A_DRAWING),
            "Draw the top of the proof tree for Graphviz, which takes a second search",
        ),
        flag(
            "only-cubes",
            SOLVE_AND_CUBE,
            Takes::Nothing,
            "Take only the assignments in the cubes of an iCNF file, and not its whole formula",
        ),
        flag(
            "split-on",
            &["solve", CUBES, "train"],
            Takes::Text("VARIABLES"),
            "Branch on these variables alone while any is free, as in 1-171,200",
        ),
        flag(
            "learn",
            SOLVE_AND_CUBE,
            Takes::Text("TIME"),
            "First tune on the formula's subproblems for this much of one thread's work, such as 30s; 0 forbids learning [default: learn on the way, where it pays]",
        ),
        flag(
            MODEL,
            SOLVE_AND_CUBE,
            Takes::Output(A_MODEL),
            "Write what was learned as a model, for formulas like this one",
        ),
        flag(
            "relaxed",
            &["solve", CUBES, "estimate"],
            Takes::Nothing,
            "Take a formula for whole, though it has fewer clauses than its header says",
        ),
        flag("unsat", &["gen"], Takes::Nothing, "r3sat, ksat: keep only unsatisfiable formulas"),
        flag(
            "domains",
            &["gen"],
            Takes::Text("FILE"),
            "satfc: the FCC's file of each station's channels",
        ),
        flag(
            "interference",
            &["gen"],
            Takes::Text("FILE"),
            "satfc: the FCC's interference file, compact or unabridged",
        ),
    ],
    commands: &[Command {
        name: CUBES,
        help: "Split a formula into cubes for another solver: to --depth, or else by difficulty",
        output: A_CUBE_FILE,
    }],
    examples: &[
        "solve formula.cnf.xz formula.drat.zst -t 60",
        "cube hard.cnf --depth 8 --model sgen -o hard.icnf",
        "estimate hard.cnf",
        "gen r3sat --vars 200 --unsat --count 50 --out formulas",
        "compare formulas/ --solver 'kissat {}' --timeout 60",
        "compare --generate sgen --vars 49 --count 20 --policy sgen --policy jw@4",
        "train --generate sgen --vars 57 --out runs/sgen --set network.width=24",
    ],
    subsolvers: "lookahead, cdcl or cubes (built in), minisat, cadical, kissat, or a command line in which {} stands for the file",
};
