//! `mcfs experiment`, with rows that need no training.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::PermissionsExt;

use rustix::process::{Pid, Signal, kill_process};

use crate::fake_slurm::FakeSlurm;
use crate::sandbox::{Run, Sandbox, UNSAT, wait_until};

const RUN: &str = "experiment e.toml --out out";
const RULES: &str = "seeds = [4, 5]
timeout = 60
[test]
small = { generate = 'sgen', vars = 29, count = 3 }
[rows]
own = { policy = 'lookahead' }
chance = { policy = 'uniform@4' }
";

type Line = BTreeMap<String, String>;

fn results(sandbox: &Sandbox) -> Vec<Line> {
    let mut reader = csv::Reader::from_path(sandbox.path("out/results.csv")).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

fn script(sandbox: &Sandbox, name: &str, text: &str) {
    sandbox.write(name, format!("#!/bin/sh\n{text}\n"));
    fs::set_permissions(sandbox.path(name), fs::Permissions::from_mode(0o755)).unwrap();
}

/// Two formulas, and an experiment on them with these `rows` after look-ahead's.
fn on_files(rows: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run("gen sgen --vars 29 --count 2 --out set").exits(0);
    sandbox.write("e.toml", format!("timeout = 60\ntest.files.files = 'set'\n[rows]\nown = {{ policy = 'lookahead' }}\n{rows}"));
    sandbox
}

#[track_caller]
fn assert_plans(run: Run, words: &str) -> Run {
    assert!(run.stdout.contains(words), "no `{words}` in {run:#?}");
    run
}

#[test]
fn each_run_has_a_line_and_builds_the_tree_of_solve() {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", RULES);
    assert_eq!(
        sandbox.run(&format!("{RUN} --dry-run")).exits(0).stdout,
        "0 trainings and 12 runs\n"
    );
    assert!(!sandbox.path("out").exists());
    let run = sandbox.run(RUN).exits(0);
    let lines = results(&sandbox);
    let key =
        |line: &Line| ["set", "instance", "seed", "row"].map(|name| line[name].clone()).join(" ");
    assert_eq!(lines.len(), 12);
    assert_eq!(
        [&lines[0], &lines[11]].map(key),
        ["small sgen-29-1 4 own", "small sgen-29-3 5 chance"]
    );
    sandbox.generate("first.cnf", "sgen --vars 29");
    let nodes = sandbox.run("solve first.cnf --policy lookahead").exits(UNSAT).nodes();
    assert_eq!([&lines[0]["nodes"], &lines[2]["nodes"]], [&format!("{nodes}.0"); 2]);
    assert!(
        (0..3).any(|instance| lines[4 * instance + 1]["nodes"] != lines[4 * instance + 3]["nodes"])
    );

    // The table's nodes are the shifted geometric mean of the lines'.
    let logs =
        lines.iter().step_by(2).map(|line| (line["nodes"].parse::<f64>().unwrap() + 10.0).ln());
    let mean = (logs.sum::<f64>() / 6.0).exp() - 10.0;
    let table = sandbox.read("out/table.md");
    let row: Vec<_> = table
        .lines()
        .find(|line| line.starts_with("| own"))
        .unwrap()
        .split('|')
        .map(str::trim)
        .collect();
    assert_eq!(row[2], "6/6");
    approx::assert_relative_eq!(row[4].parse::<f64>().unwrap(), mean, max_relative = 0.01);
    assert!(run.stdout.contains(&table) && table.contains("2 seeds and the instances"));
    let record: serde_json::Value = serde_json::from_str(&sandbox.read("out/record.json")).unwrap();
    assert_eq!(
        (&record["text"], &record["releases"][0]),
        (&RULES.into(), &env!("CARGO_PKG_VERSION").into())
    );
    assert!(sandbox.read("out/cactus-small-nodes.svg").contains("chance"));
}

#[test]
fn only_missing_cells_run() {
    let sandbox = Sandbox::new();
    let run = |text: &str, plan: &str| {
        sandbox.write("e.toml", text);
        assert_plans(sandbox.run(RUN).exits(0), plan);
        results(&sandbox)
    };
    let first = run(RULES, "0 of 12 are done");
    assert_eq!(run(RULES, "12 of 12 are done"), first);
    let more = run(&format!("{RULES}jw = {{ policy = 'jw@2' }}"), "12 of 18 are done");
    assert!(first.iter().all(|line| more.contains(line)));
    run(&RULES.replace("[4, 5]", "[3, 4, 5]"), "12 of 18 are done");
    run(&RULES.replace("chance =", "renamed ="), "12 of 12 are done");
    run(
        &RULES.replace("[test]", "[test]\nmore = { generate = 'sgen', vars = 33, count = 1 }"),
        "12 of 16 are done",
    );
    run(&RULES.replace("uniform@4", "uniform@3"), "6 of 12 are done");
    assert!(!sandbox.path("out/cactus-more-nodes.svg").exists());
}

#[test]
fn a_changed_instance_model_or_solver_runs_again() {
    let sandbox =
        on_files("model = { policy = 'm.safetensors' }\nother = { solver = './other {}' }");
    let run = |plan: &str| assert_plans(sandbox.run(RUN).exits(0), plan);
    sandbox.model("m.safetensors", "unsat", 1e30);
    script(&sandbox, "other", "exit 20");
    assert!(run("0 of 6").stdout.contains("model †"));
    assert!(sandbox.read("out/table.tex").contains(r"{model}$^\dagger$"));
    sandbox.model("m.safetensors", "unsat", 0.0);
    assert!(!run("4 of 6").stdout.contains('†'));
    script(&sandbox, "other", "echo s UNSATISFIABLE");
    run("4 of 6");
    fs::rename(sandbox.path("set/sgen-29-1.cnf"), sandbox.path("set/moved.cnf")).unwrap();
    run("6 of 6");
    sandbox.generate("set/moved.cnf", "sgen --vars 33");
    run("3 of 6");
}

#[test]
fn another_builds_cells_run_again_unless_they_are_asked_for() {
    let sandbox = on_files("");
    sandbox.run(RUN).exits(0);
    let build = sandbox.list("out/cells").remove(0);
    fs::rename(sandbox.path(&format!("out/cells/{build}")), sandbox.path("out/cells/earlier"))
        .unwrap();
    assert_plans(sandbox.run(&format!("{RUN} --any-build")).exits(0), "2 of 2 are done");
    assert_plans(sandbox.run(RUN).exits(0).says("another build"), "0 of 2 are done");
}

#[test]
fn a_stop_or_a_kill_keeps_the_finished_cells_and_leaves_no_process() {
    for signal in [Signal::INT, Signal::KILL] {
        let sandbox = on_files("slow = { solver = './slow {}' }");
        script(
            &sandbox,
            "slow",
            "[ -e quick ] || { echo $$ > pid.new; mv pid.new pid; exec sleep 100; }; exit 20",
        );
        let running = sandbox.spawn(&format!("{RUN} --threads 1"));
        wait_until(|| sandbox.path("pid").exists());
        kill_process(Pid::from_child(&running), signal).unwrap();
        assert_eq!(Run::wait_for(running).code, (signal == Signal::INT).then_some(130));
        let status = format!("/proc/{}/status", sandbox.read("pid").trim());
        wait_until(|| fs::read_to_string(&status).map_or(true, |own| own.contains("zombie")));
        sandbox.write("quick", "");
        assert_plans(sandbox.run(RUN).exits(0), "1 of 4 are done");
    }
}

#[test]
fn crashes_time_outs_and_wrong_answers_are_losses() {
    let sandbox = on_files(
        "killer = { solver = './killer {}' }\nslow = { solver = './slow {}' }\nliar = { solver = './liar {}' }",
    );
    sandbox.write("e.toml", sandbox.read("e.toml").replace("timeout = 60", "timeout = 2"));
    // It ends the very process that runs its cell.
    script(&sandbox, "killer", "kill -9 $PPID");
    script(&sandbox, "slow", "sleep 100");
    script(&sandbox, "liar", "exit 20");
    sandbox.write("set/sgen-29-2.cnf", "p cnf 2 1\n1 2 0\n");
    sandbox.write("set/bad.cnf", "p cnf x");
    let run =
        sandbox.run(RUN).exits(1).says("bad.cnf").says("killer: its process ended with signal: 9");
    run.says("liar: its answer is wrong: it finds no solution, but `own` has one");
    let solved: Vec<_> = results(&sandbox).iter().map(|line| line["solved"] == "true").collect();
    assert_eq!(solved, [true, false, false, true, true, false, false, false]);
    let table = sandbox.read("out/table.md").replace(' ', "");
    assert!(table.contains("|slow|0/2|4.00|"), "{table}");
    // What failed gets another try, and what timed out doesn't.
    assert_plans(sandbox.run(RUN).exits(1), "6 of 12 are done");
}

#[test]
fn an_outside_counter_is_held_against_our_count() {
    let sandbox = Sandbox::new();
    sandbox.write("set/plain.cnf", "p cnf 3 1\n1 2 0\n");
    sandbox.write(
        "set/weighted.cnf",
        "c t wmc\np cnf 2 1\nc p weight 1 0.25 0\nc p weight -1 0.75 0\n1 2 0\n",
    );
    sandbox.write("set/projected.cnf", "c t pmc\np cnf 3 1\nc p show 1 3 0\n1 2 0\n");
    script(&sandbox, "honest", &format!("exec '{}' count \"$1\"", crate::sandbox::MCFS));
    script(&sandbox, "six", "echo s mc 6");
    sandbox.write("e.toml", "domain = 'count'\ntest.all.files = 'set'\n[rows]\nours = {}\nhonest.solver = './honest'\nsix.solver = './six'");
    sandbox
        .run(RUN)
        .exits(1)
        .says("projected.cnf: six: its answer is wrong: `ours` has another count");
    let solved: Vec<_> = results(&sandbox).iter().map(|line| line["solved"] == "true").collect();
    assert_eq!(solved, [true, true, true, true, true, false, true, true, false]);
}

#[test]
fn any_domain_takes_an_outside_solver_that_answers_as_solve_does() {
    let sandbox = Sandbox::new();
    sandbox.run("gen knapsack --vars 12 --count 2 --out set").exits(0);
    script(&sandbox, "poor", "echo s OPTIMAL; echo o 1");
    let rows = "strong.policy = 'strong'\nwhole.solver = '{mcfs} solve {}'\npoor.solver = './poor'";
    sandbox.write("e.toml", format!("test.all.files = 'set'\n[rows]\n{rows}"));
    sandbox.run(RUN).exits(1).says("poor: its answer is wrong");
    assert!(
        results(&sandbox).iter().all(|line| (line["solved"] == "true") == (line["row"] != "poor"))
    );
}

#[test]
fn names_stay_text_in_every_output() {
    let sandbox = Sandbox::new();
    let name = r"=<b>a_b & \input{x}|50%";
    sandbox.write(
        "e.toml",
        format!(
            "test.'../{name}' = {{ generate = 'sgen', vars = 29, count = 1 }}\nrows.'{name}' = {{}}"
        ),
    );
    sandbox.run(RUN).exits(0);
    assert_eq!(results(&sandbox)[0]["row"], format!("'{name}"));
    assert!(sandbox.read("out/table.tex").contains(
        r"{=\textless{}b\textgreater{}a\_b \& \textbackslash{}input\{x\}\textbar{}50\%}"
    ));
    for file in sandbox
        .list("out")
        .iter()
        .filter(|file| file.contains('.') && !file.contains("json") && !file.contains("csv"))
    {
        assert!(!sandbox.read(&format!("out/{file}")).contains("<b>"), "{file}");
    }
    assert_eq!(sandbox.list(""), ["e.toml", "out"]);
}

#[test]
fn a_bad_file_is_refused_with_its_line_before_anything_runs() {
    let sandbox = Sandbox::new();
    let train = "train = { generate = 'sgen', cpu_time = '9s' }\ntimeout";
    for (old, new, message) in [
        ("seeds", "seed", "line 1: unknown field `seed`"),
        ("[4, 5]", "[4, 4]", "line 1: `seeds`"),
        ("60", "'soon'", "line 2: `soon` is no number"),
        ("vars", "var", "line 4: set `small`"),
        ("generate = 'sgen', vars = 29", "files = 'nowhere'", "line 4: set `small`: nowhere"),
        ("uniform@4", "unifrom", "line 7: row `chance`: unknown policy"),
        ("uniform@4", "strong:width=2", "line 7: row `chance`: policy `strong`"),
        ("policy = 'uniform@4'", "policy = 'jw', solver = 'x'", "only one of"),
        ("policy = 'uniform@4'", "learner = 'mcfs'", "needs `train`"),
        ("seeds", "version = 2\nseeds", "version 2"),
    ] {
        sandbox.write("e.toml", RULES.replace(old, new));
        sandbox.run(RUN).fails("e.toml: ").says(message);
    }
    for (row, message) in [
        ("learner = 'osmosis'", "policy-gradient"),
        ("learner = 'mcfs', set = { network.wdith = 8 }", "wdith"),
        ("learner = 'mcfs', set = { 'rounds.time' = '1h' }", "`rounds.time`"),
        ("learner = 'imitation', set = { 'learner.expert' = 'nobody' }", "nobody"),
    ] {
        sandbox
            .write("e.toml", RULES.replace("timeout", train).replace("policy = 'uniform@4'", row));
        sandbox.run(RUN).fails("line 8: row `chance`").says(message);
    }
    assert_eq!(sandbox.list(""), ["e.toml"]);
}

#[test]
fn a_file_that_we_did_not_write_is_never_replaced() {
    let sandbox = on_files("");
    sandbox.write("out/table.tex", "mine");
    sandbox.run(RUN).fails("table.tex is in the way");
    assert_eq!(
        (sandbox.list("out"), sandbox.read("out/table.tex")),
        (vec!["table.tex".into()], "mine".into())
    );
}

#[test]
fn on_a_cluster_a_run_that_ends_its_process_costs_one_cell() {
    let slurm = FakeSlurm::new().open();
    script(&slurm.0, "killer", "kill -9 $PPID");
    slurm.0.write("e.toml", "test.one = { generate = 'sgen', vars = 29, count = 1 }\n[rows]\nkiller.solver = './killer'\nown = {}");
    slurm.run(RUN).exits(1).says("its process ended each time");
    assert_eq!(results(&slurm.0)[1]["solved"], "true");
}

#[test]
fn cells_run_on_a_cluster_too() {
    let (slurm, here) = (FakeSlurm::new().open(), Sandbox::new());
    let nodes = |sandbox: &Sandbox| {
        results(sandbox).iter().map(|line| line["nodes"].clone()).collect::<Vec<_>>()
    };
    slurm.0.write("e.toml", RULES);
    here.write("e.toml", RULES);
    slurm.run(RUN).exits(0);
    here.run(RUN).exits(0);
    assert!(slurm.0.read("submitted").contains("--array=0-2"));
    assert_eq!(nodes(&slurm.0), nodes(&here));
}
