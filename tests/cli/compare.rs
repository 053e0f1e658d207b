use std::io::Write;

use approx::assert_relative_eq;
use serde_json::Value;

use crate::sandbox::{Sandbox, assert_keeps_format};

const GENERATED: &str = "compare --generate sgen --vars 29 --count 3";

pub fn column<'a>(json: &'a Value, table: &str, key: &str) -> Vec<&'a Value> {
    json[table].as_array().unwrap().iter().map(|row| &row[key]).collect()
}

#[test]
fn rows_and_ratios_are_those_of_solving_each_instance() {
    let sandbox = Sandbox::new();
    let json =
        sandbox.run(&format!("{GENERATED} --seed 5 --policy uniform --json")).exits(0).json();
    assert_keeps_format(&json, include_str!("../fixtures/compare-1.json"));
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
    sandbox.write("set/a.cnf", sandbox.read("easy.cnf"));
    sandbox.write("set/sat.cnf", sandbox.read("sat.cnf"));
    sandbox.write("set/README.md", "Some formulas.");
    sandbox.write("set/._a.cnf", "A file manager's notes.");
    let run = sandbox.run("compare set --policy jw@1 --json").exits(0);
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
    sandbox.run("compare easy.cnf --policy jww").fails("lookahead, jw, uniform");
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
        vec!["instance", "policy", "nodes", "policy_decisions", "seconds"]
    );
    let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
    assert_eq!((rows.len(), &rows[1][0], &rows[1][1]), (2, "'=1+1,\"x\".cnf", "<script>"));

    let page = sandbox.read("r.html");
    assert!(page.contains("<td>&lt;script&gt;</td>"));
    assert_eq!(page.matches("<svg").count(), 4);
    assert!(["<script", "src=", "href=", "url("].iter().all(|outside| !page.contains(outside)));
}
