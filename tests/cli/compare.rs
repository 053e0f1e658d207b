use std::io::Write;

use approx::assert_relative_eq;
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::sandbox::{Run, Sandbox, assert_keeps_format, wait_until};

const GENERATED: &str = "compare --generate sgen --vars 29 --count 3";

pub fn column<'a>(json: &'a Value, table: &str, key: &str) -> Vec<&'a Value> {
    json[table].as_array().unwrap().iter().map(|row| &row[key]).collect()
}

#[test]
fn rows_and_ratios_are_those_of_solving_each_instance() {
    let sandbox = Sandbox::new();
    let json =
        sandbox.run(&format!("{GENERATED} --seed 5 --policy uniform --json")).exits(0).json();
    assert_keeps_format(&json, include_str!("../fixtures/compare-2.json"));
    let (mut sums, mut product) = ([0.0; 2], 1.0);
    for (seed, rows) in (5..8).zip(json["rows"].as_array().unwrap().chunks(2)) {
        sandbox.generate("f.cnf", &format!("sgen --vars 29 --seed {seed}"));
        let nodes = ["lookahead", "uniform"]
            .map(|policy| sandbox.run(&format!("solve f.cnf --policy {policy}")).nodes() as f64);
        assert_eq!([&rows[0]["nodes"], &rows[1]["nodes"]], nodes.map(Value::from).each_ref());
        sums = [sums[0] + nodes[0], sums[1] + nodes[1]];
        product *= nodes[0] / nodes[1];
    }
    let summary = &json["summaries"][1];
    let real = |pointer| summary.pointer(pointer).unwrap().as_f64().unwrap();
    assert_relative_eq!(real("/mean_nodes"), sums[1] / 3.0);
    assert_relative_eq!(real("/fewer_nodes/of_means"), sums[0] / sums[1]);
    assert_relative_eq!(real("/fewer_nodes/geometric"), product.cbrt(), epsilon = 1e-12);
    let interval = real("/fewer_nodes/interval/0")..real("/fewer_nodes/interval/1");
    assert!(interval.contains(&(sums[0] / sums[1])));
}

#[test]
fn the_baseline_comes_first_and_a_policys_own_depth_wins() {
    let sandbox = Sandbox::new();
    sandbox.model("m@9", "unsat", 1.0);
    let policies =
        "--policy jw --policy lookahead --policy jw@1 --policy m@9 --policy jw --depth 2";
    let json = sandbox.run(&format!("{GENERATED} {policies} --json")).exits(0).json();
    assert_eq!(
        column(&json, "summaries", "policy"),
        ["lookahead", "jw@2", "lookahead@2", "jw@1", "m@9@2"]
    );
    assert_eq!(column(&json, "rows", "policy_decisions"), [0, 3, 3, 1, 3].repeat(3));

    let table = sandbox.run(&format!("{GENERATED} {policies}")).exits(0);
    let ratio = json["summaries"][3]["fewer_nodes"]["of_means"].as_f64().unwrap();
    assert!(table.field("jw@1").contains(&format!(" {ratio:.3} [")), "{table:?}");
}

#[test]
fn a_folder_may_hold_subfolders_archives_a_readme_and_satisfiable_formulas() {
    let sandbox = Sandbox::with_formulas();
    let mut archive = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    archive.write_all(sandbox.read("easy.cnf").as_bytes()).unwrap();
    sandbox.write("set/deeper/b.cnf.gz", archive.finish().unwrap());
    sandbox.generate("set/a.cnf", "sgen --vars 29");
    sandbox.write("set/plain-b.cnf", sandbox.read("easy.cnf"));
    std::os::unix::fs::symlink("nowhere", sandbox.path("set/link.cnf")).unwrap();
    sandbox.write("set/sat.cnf", sandbox.read("sat.cnf"));
    sandbox.write("set/README.md", "Some formulas.");
    sandbox.write("set/._a.cnf", "A file manager's notes.");
    let run = sandbox.run("compare set --policy jw@1 --json").exits(0);
    let run = run.says("plain-b.cnf: left out, since it is the same as").says("leads nowhere");
    let json = run.says("set/sat.cnf: skipped").json();
    let (a, b) = ("set/a.cnf", "set/deeper/b.cnf.gz");
    assert_eq!(column(&json, "rows", "instance"), [a, a, b, b]);

    sandbox.run("compare sat.cnf --policy jw").fails("nothing to compare");
    sandbox.write("prose/README", "No formulas.");
    sandbox.run("compare prose --policy jw").fails("no instances");
    sandbox.run("compare absent --policy jw").fails("absent");
}

#[test]
fn runs_at_the_time_limit_are_reported_and_not_averaged() {
    let sandbox = Sandbox::new().and_endless();
    sandbox.write("tiny.cnf", "p cnf 1 2\n1 0\n-1 0\n");
    let command = "compare tiny.cnf endless.cnf --policy jw@1 --timeout 0.3";
    let json = sandbox.run(&format!("{command} --json")).exits(0).json();
    assert_eq!(column(&json, "summaries", "timeouts"), [1, 1]);
    assert_eq!(column(&json, "summaries", "mean_nodes"), [1.0, 1.0]);
    assert!(sandbox.run(command).stdout.contains("jw@1 reached the time limit on 1 of 2"));
}

#[test]
fn the_domain_is_the_named_one_or_the_models_or_the_familys() {
    let sandbox = Sandbox::with_formulas();
    sandbox.model("m", "count", 1.0);
    for (arguments, domain) in [
        ("easy.cnf --policy uniform@1", "unsat"),
        ("sat.cnf --policy uniform@1 --domain count", "count"),
        ("sat.cnf --policy uniform --policy m@1", "count"),
        ("--generate knapsack --count 1 --policy uniform@1", "knapsack"),
    ] {
        let json = sandbox.run(&format!("compare {arguments} --json")).exits(0).json();
        assert_eq!(json["domain"], domain);
    }
    sandbox.run("compare easy.cnf --policy jw --domain chess").fails("unsat, count, knapsack");
    sandbox.run("compare easy.cnf --policy m --domain unsat").fails("count");
    sandbox.run("compare easy.cnf --policy jww").fails("lookahead, jw, strong, uniform");
}

#[test]
fn names_stay_text_in_csv_and_in_the_page() {
    let sandbox = Sandbox::with_formulas();
    sandbox.write("=1+1,\"x\".cnf", sandbox.read("easy.cnf"));
    sandbox.model("<script>", "unsat", 1e9);
    let run = sandbox.run("compare '=1+1,\"x\".cnf' --policy '<script>' --csv --report r.html");
    let mut reader = csv::Reader::from_reader(run.stdout.as_bytes());
    assert_eq!(
        reader.headers().unwrap(),
        vec!["instance", "policy", "nodes", "policy_decisions", "seconds", "solved"]
    );
    let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
    assert_eq!((rows.len(), &rows[1][0], &rows[1][1]), (2, "'=1+1,\"x\".cnf", "<script>"));

    let page = sandbox.read("r.html");
    assert!(page.contains("<td>&lt;script&gt;</td>"));
    assert_eq!(page.matches("<svg").count(), 4);
    assert!(["<script", "src=", "href=", "url("].iter().all(|outside| !page.contains(outside)));
}

#[test]
fn the_seed_drives_uniform_on_files_and_a_report_is_a_page() {
    let sandbox = Sandbox::with_formulas();
    let nodes = |seed| {
        let run = sandbox.run(&format!("compare easy.cnf --policy uniform --seed {seed} --json"));
        run.exits(0).json()["rows"][1]["nodes"].clone()
    };
    assert!(nodes(2) == nodes(2) && nodes(2) != nodes(3));
    sandbox.run("compare easy.cnf --report x.tex").fails("name it .html");
}

#[test]
fn finished_runs_outlive_a_bad_file_and_a_rival_that_fails() {
    let sandbox = Sandbox::with_formulas();
    sandbox.write("m-bad.cnf", "p cnf 1 1\n1 x 0\n");
    let run = sandbox.run("compare easy.cnf m-bad.cnf sat.cnf --policy jw --json");
    let json = run.exits(1).says("m-bad.cnf: line 2").json();
    assert_eq!(column(&json, "rows", "solved"), [true, true]);

    for failure in ["kill -SEGV $$", "echo s UNKNOWN"] {
        sandbox.write("rival", format!("grep -q 'cnf 3 2' $1 && {{ {failure}; exit; }}; exit 20"));
        let run = sandbox.run("compare easy.cnf sat.cnf --solver 'sh rival' --json");
        let json = run.exits(0).says("sat.cnf: sh rival").json();
        assert_eq!(column(&json, "rows", "solved"), [true, true, true, false]);
        assert_eq!(column(&json, "summaries", "failures"), [0, 1]);
    }
}

#[test]
fn a_rival_that_lies_wins_nothing() {
    let sandbox = Sandbox::with_formulas();
    let rival = |output: &str| {
        sandbox.write("rival", format!("printf '{output}'"));
        sandbox.run("compare sat.cnf --solver 'sh rival' --json")
    };
    rival("s SATISFIABLE\\nv 1 3 0\\n").exits(0);
    for lie in ["s SATISFIABLE\\n", "s SATISFIABLE\\nv 1 -3 0\\n", "s UNSATISFIABLE\\n"] {
        let json = rival(lie).exits(1).says("its answer is wrong").json();
        assert_eq!(column(&json, "rows", "solved"), [true, false]);
    }
}

#[test]
fn an_interrupted_comparison_gives_its_runs_and_leaves_no_process() {
    let sandbox = Sandbox::with_formulas();
    // Its children leave its process group. On the first formula it ends before its child does.
    let script = "setsid sleep 1000 & echo $! >> children\n\
        grep -q 'cnf 3 2' $1 || exit 20\n: > waiting; wait";
    sandbox.write("rival", script);
    let child = sandbox.spawn("compare easy.cnf sat.cnf --solver 'sh rival' --json");
    wait_until(|| sandbox.path("waiting").exists());
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    let json = Run::wait_for(child).exits(1).says("interrupted").json();
    assert_eq!(column(&json, "rows", "solved"), [true, true]);
    for child in sandbox.read("children").lines() {
        let command = format!("/proc/{child}/cmdline");
        wait_until(|| std::fs::read(&command).unwrap_or_default().is_empty());
    }
}
