//! Real files with known answers, from the folder `shared` beside the checkout.

use std::fs;
use std::path::{Path, PathBuf};

use crate::formula::Formula;
use crate::memory::capped;
use crate::sandbox::{Run, SAT, Sandbox, UNSAT, files_in};

pub fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared").join(path)
}

pub fn files(folder: &str) -> Vec<PathBuf> {
    files_in(&shared(folder))
}

pub fn table(path: &str) -> Vec<Vec<String>> {
    let text = fs::read_to_string(shared(path)).expect(path);
    text.lines().map(|line| line.split('\t').map(str::to_owned).collect()).collect()
}

pub fn quoted(path: &Path) -> String {
    shlex::try_quote(path.to_str().unwrap()).unwrap().into_owned()
}

#[track_caller]
fn assert_model(run: &Run, path: &Path) {
    let formula = Formula::parse(&String::from_utf8_lossy(&fs::read(path).unwrap()));
    assert!(formula.has_model(&run.assignment()), "{}", path.display());
}

#[test]
#[ignore = "needs ../shared"]
fn every_odd_input_gives_what_is_expected() {
    let sandbox = Sandbox::new();
    let rows = table("inputs/expected.tsv");
    assert_eq!(rows.len(), files("inputs").iter().filter(|path| path.is_file()).count());
    // The table has these two refused, and both are read.
    for row in
        rows[1..].iter().filter(|row| !["weighted.cnf", "xor-clause.cnf"].contains(&&*row[0]))
    {
        let [name, solve, count, stderr, ..] = &row[..] else { panic!("{row:?}") };
        let path = shared("inputs").join(name);
        for (command, expected) in [("solve", solve), ("count", count)] {
            let by_path = |option| sandbox.run(&format!("{command} {} {option}", quoted(&path)));
            let piped = sandbox.pipe(&format!("{command} -"), fs::read(&path).unwrap());
            assert_answer(by_path(""), expected, stderr);
            assert_answer(piped, expected, stderr);
            assert_answer(
                by_path("--strict"),
                if stderr == "warns" { "error" } else { expected },
                stderr,
            );
        }
    }
}

#[track_caller]
fn assert_answer(run: Run, expected: &str, stderr: &str) {
    let run = match expected {
        "error" => return drop(run.fails("error: ")),
        "SAT" => run.exits(SAT),
        "UNSAT" => run.exits(UNSAT),
        count => {
            assert_eq!(run.field("c s exact arb int"), count, "{run:?}");
            run.exits(0)
        }
    };
    assert_eq!(run.stderr.is_empty(), stderr == "quiet", "{run:?}");
}

#[test]
#[ignore = "needs ../shared"]
fn refusals_give_the_cause_within_a_gigabyte() {
    for (name, words) in [
        ("cut-short.cnf.gz", "cut short"),
        ("empty.cnf", "empty"),
        ("word-in-clause.cnf", "line 3"),
        ("huge-literal.cnf", "line 2"),
        ("huge-header.cnf", "limit"),
        ("maxsat.wcnf", "MaxSAT"),
        ("quantified.qdimacs", "QDIMACS"),
    ] {
        let path = quoted(&shared("inputs").join(name));
        capped(&Sandbox::new(), &format!("solve - < {path}")).fails(words);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn satlib_is_answered_correctly() {
    let sandbox = Sandbox::new();
    for folder in files("data/satlib") {
        let is_unsat = folder.file_name().unwrap().to_str().unwrap().starts_with("uuf");
        for path in files_in(&folder) {
            let run = sandbox.run(&format!("solve {} --strict", quoted(&path)));
            if is_unsat {
                run.exits(UNSAT);
            } else {
                assert_model(&run.exits(SAT), &path);
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn dimacs_classics_are_answered_correctly_or_not_at_all() {
    let sandbox = Sandbox::new();
    for (folder, code) in [("data/dimacs/sat", SAT), ("data/dimacs/unsat", UNSAT)] {
        let (files, mut solved) = (files(folder), 0);
        for path in &files {
            let run = sandbox.run(&format!("solve {} --timeout 1 --threads 1", quoted(path)));
            if run.field("s") == "UNKNOWN" {
                run.exits(0);
                continue;
            }
            solved += 1;
            let run = run.exits(code);
            if code == SAT {
                assert_model(&run, path);
            }
        }
        assert!(solved > files.len() * 9 / 10, "{folder}: {solved}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn known_counts_are_matched() {
    let sandbox = Sandbox::new();
    for row in table("data/counting/counts.tsv") {
        let run = sandbox.run(&format!("count {}", quoted(&shared("data/counting").join(&row[0]))));
        assert_eq!(run.exits(0).field("c s exact arb int"), row[1], "{}", row[0]);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn files_as_other_tools_write_them_give_what_is_expected() {
    let (sandbox, folder) = (Sandbox::new(), shared("inputs/other-tools"));
    for row in &table("inputs/other-tools/expected.tsv")[1..] {
        let [name, command, result, stderr, ..] = &row[..] else { panic!("{row:?}") };
        if !["count", "solve"].contains(&&**command) {
            continue;
        }
        let run = sandbox.run(&format!("{command} {}", quoted(&folder.join(name))));
        let exact = run.stdout.lines().rfind(|line| line.starts_with("c s exact"));
        let found = match run.code {
            Some(SAT) => "SAT",
            Some(UNSAT) => "UNSAT",
            _ => exact.and_then(|line| line.rsplit(' ').next()).unwrap_or("error"),
        };
        assert!(result.split(" or ").any(|own| own == found), "{run:?}");
        assert!(stderr == "any" || run.stderr.is_empty() == (stderr == "quiet"), "{run:?}");
    }
    let generated = |domains: &str| {
        let [domains, interference] =
            [domains, "interference.csv"].map(|own| quoted(&folder.join(own)));
        let options = "--set max_channel=17 --set min_nodes=1";
        let text = sandbox
            .run(&format!("gen satfc --domains {domains} --interference {interference} {options}"));
        text.exits(0).stdout
    };
    assert_eq!(generated("dom-cleared-cell.csv"), generated("dom-no-cell.csv"));
}

#[test]
#[ignore = "needs ../shared"]
fn the_files_of_users_reports_give_the_right_results() {
    let sandbox = Sandbox::new();
    sandbox.shell(&format!("cp {}/* .; chmod u+w *", quoted(&shared("inputs/reports")))).exits(0);
    let cubes = sandbox.read("pigeons.cubes");
    sandbox.run("solve pigeons.cnf pigeons.cubes").fails("pigeons.cubes is not a proof");
    assert_eq!(sandbox.read("pigeons.cubes"), cubes);
    sandbox.run("solve pigeons.cubes").fails("cubes with no clauses");
    sandbox.run("solve model-outside-cubes.icnf").exits(SAT).says("leave assignments out");
    for name in ["model-outside-cubes.icnf", "one-cube.icnf"] {
        let run = sandbox.run(&format!("solve {name} --only-cubes -t 10")).exits(UNSAT);
        assert!(run.stdout.contains("under the cubes"));
    }
    sandbox.run("cube one-cube.icnf --depth 1 -o out.icnf").exits(0).says("dropped");
    for (arguments, count, warning) in [
        ("optshow-weights.cnf --strict", "1.895", ""),
        ("unlisted-weights.cnf", "0.43", "0.5 and 0.5"),
        ("xor-count.cnf -t 10", "1073741824", ""),
    ] {
        let run = sandbox.run(&format!("count {arguments}")).exits(0).says(warning);
        assert!(run.stdout.ends_with(&format!(" {count}\n")), "{run:?}");
    }
    sandbox.run("count bracketed-projection.cnf").fails("projection");
    sandbox.run("count max-count.cnf").fails("`c max`");
    sandbox.run("count complex-weights.cnf").fails("complex weights");
    sandbox.run("solve xor-solve.cnf -t 10").exits(SAT);
}

#[test]
#[ignore = "needs ../shared"]
fn a_lopsided_tree_is_not_taken_for_a_tiny_one() {
    let path = quoted(&shared("data/counting-2022/log-4.cnf"));
    let run = Sandbox::new().run(&format!("estimate --domain count {path}")).exits(0);
    let [nodes, error] =
        ["nodes", "standard-error"].map(|key| run.field(key).parse::<f64>().unwrap());
    assert!(nodes > 20_000.0 && error > 0.0, "{run:?}");
}
