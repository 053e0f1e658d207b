//! Small files that once got a wrong answer, from `inputs/programs` and `inputs/defaults` in `../shared`.

use crate::sandbox::{Run, Sandbox};
use crate::shared_data::{quoted, shared, table};

const OPTIMAL: i32 = 30;

/// A copy of the folder, and the rows of its table.
fn folder(name: &str) -> (Sandbox, Vec<Vec<String>>) {
    let sandbox = Sandbox::new();
    sandbox.shell(&format!("cp {}/* .; chmod u+w *", quoted(&shared(name)))).exits(0);
    (sandbox, table(&format!("{name}/expected.tsv")).split_off(1))
}

/// Checks a `result` of the table that begins as `OPTIMAL 3.5,` does.
#[track_caller]
fn assert_stated_optimum(run: Run, result: &str) -> Run {
    let mut words = result.split([' ', ',', ';']);
    let stated: f64 = words.find_map(|word| word.parse().ok()).expect(result);
    let found: f64 = run.field("o").parse().unwrap();
    let digits = if result.contains("six digits") { 1e-6 } else { 1e-12 };
    assert!((found - stated).abs() <= digits * stated.abs(), "{run:?}");
    run.exits(OPTIMAL)
}

#[test]
#[ignore = "needs ../shared"]
fn every_program_gets_its_right_result() {
    let (sandbox, rows) = folder("inputs/programs");
    for row in &rows {
        let (name, result) = (&*row[0], &*row[1]);
        let solve = |options: &str| sandbox.run(&format!("solve {name} {options}"));
        let optimum = |options: &str| assert_stated_optimum(solve(options), result);
        match name {
            "unlabelled-rows.lp" => drop(solve("").fails("line 4")),
            "message-block-comment-called-quadratic.lp" => drop(solve("").fails("line 5: `/*`")),
            "cost-twice.mps" => drop(solve("").exits(OPTIMAL).says("line 7: `x` has two values")),
            "column-twice.mps" => drop(solve("").exits(OPTIMAL).says("line 9: `x` comes back")),
            "silent-unknown-name-in-generals.lp" => drop(optimum("").says("`aples`")),
            "solution-names-with-spaces.mps" => {
                drop(optimum("--solution s.sol").says("can't read"));
            }
            "escape-in-name.mps" => assert!(optimum("").stdout.contains("v \\u{1b}[31mred")),
            "empty-range.lp" => {
                solve("").exits(20);
                sandbox.run(&format!("compare {name} --solver 'cp {{}} copy.mps'"));
                sandbox.run("solve copy.mps").exits(20);
            }
            "message-no-domain-hint.mps.txt" => {
                optimum("");
                assert_stated_optimum(sandbox.pipe("solve", sandbox.read(name)), result);
            }
            "lot-sizing.lp" => {
                optimum("");
                let run = sandbox.run(&format!("estimate {name} --samples 1")).exits(0);
                assert_eq!(run.says("--subsolver tree").field("method"), "tree");
            }
            "market-split.lp" => {
                let capped = "ulimit -d 400000; $MCFS market-split.lp --subsolver tree --threads 1";
                for seconds in [20, 3] {
                    let run = sandbox.shell(&format!("{capped} --checkpoint c -t {seconds}"));
                    assert!(run.stderr.is_empty() && run.nodes() > 1000, "{run:?}");
                }
            }
            // The trainer's tests have this one.
            "train-abort.lp" => {}
            _ => {
                for method in ["", "--subsolver tree", "--subsolver highs"] {
                    optimum(&format!("--strict {method}"));
                }
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn no_default_gives_a_wrong_answer_or_loses_a_file() {
    let (sandbox, rows) = folder("inputs/defaults");
    for row in &rows {
        let (name, command, result) = (&*row[0], &*row[1], &*row[2]);
        let run = || sandbox.run(&format!("{command} {name}"));
        let cause = match name {
            "misspelt-weight.cnf" | "misspelt-show.cnf" => "`c p ",
            "weight-above-header.cnf" | "literal-above-header.cnf" => "header",
            "cut-before-show.cnf" => "projection",
            "max.cnf" => "`c max`",
            "two-rhs-sets.mps" | "two-bound-sets.mps" => "second set",
            "negative-up.mps" => "MI or LO",
            _ => "cut short",
        };
        match name {
            "times.txt" => {
                let before = sandbox.read(name);
                sandbox
                    .pipe("solve - times.txt", "p cnf 1 2\n1 0\n-1 0\n")
                    .fails("won't be replaced");
                assert_eq!(sandbox.read(name), before);
            }
            "unbounded.lp" => {
                sandbox.run("solve small-costs.lp --solution EARLIER.sol").exits(OPTIMAL);
                run().exits(40);
                assert_eq!(sandbox.read("EARLIER.sol"), "=unbounded=\n");
            }
            "arjun-exist.cnf" => assert_eq!(run().exits(0).field("c s exact arb int"), result),
            _ if result.starts_with("OPTIMAL") => {
                assert_eq!(assert_stated_optimum(run(), result).stderr, "");
            }
            _ => drop(run().fails(cause).says(name)),
        }
    }
    sandbox.pipe("count", sandbox.read("cut-in-factor.cnf") + "\n").exits(0);
}
