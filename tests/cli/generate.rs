use std::fmt::Write;

use crate::formula::Formula;
use crate::sandbox::{SAT, Sandbox, UNSAT};

/// The arguments for a repacking problem among 48 stations that all interfere on 5 channels.
pub fn satfc(sandbox: &Sandbox) -> &'static str {
    let (mut domains, mut interference) = (String::new(), String::new());
    for station in 1..=48 {
        let others = (1..=48).filter(|&other| other != station).map(|other| other.to_string());
        writeln!(domains, "DOMAIN,{station},14,15,16,17,18").unwrap();
        writeln!(interference, "CO,14,18,{station},{}", others.collect::<Vec<_>>().join(","))
            .unwrap();
    }
    sandbox.write("domains.csv", domains);
    sandbox.write("interference.csv", interference);
    "satfc --domains domains.csv --interference interference.csv --set min_nodes=1"
}

#[test]
fn each_further_instance_takes_the_next_seed() {
    let sandbox = Sandbox::new();
    sandbox.run("gen r3sat --vars 20 --count 3 --seed 7 --out new/set").exits(0);
    assert_eq!(sandbox.list("new/set"), ["r3sat-20-7.cnf", "r3sat-20-8.cnf", "r3sat-20-9.cnf"]);
    let second = sandbox.read("new/set/r3sat-20-8.cnf");
    assert_eq!(second, sandbox.run("gen r3sat --vars 20 --seed 8").stdout);
    let first = Formula::parse(&sandbox.read("new/set/r3sat-20-7.cnf"));
    assert_ne!(first.clauses, Formula::parse(&second).clauses);
    assert_eq!(first.variables, 20);
}

#[test]
fn unsat_filters_random_formulas() {
    let sandbox = Sandbox::new();
    let satisfiable = |options: &str| {
        let text =
            |seed| sandbox.run(&format!("gen r3sat --vars 12 --seed {seed} {options}")).stdout;
        (0..12).filter(|&seed| Formula::parse(&text(seed)).models().next().is_some()).count()
    };
    assert!(satisfiable("") > 0);
    assert_eq!(satisfiable("--unsat"), 0);
    assert_eq!(satisfiable("--set unsat=true"), 0);
}

#[test]
fn every_family_can_be_read_back() {
    let sandbox = Sandbox::new();
    let families = ["sgen --vars 21", "pigeonhole --vars 30", satfc(&sandbox)];
    for (family, code) in
        families.map(|family| (family, UNSAT)).into_iter().chain([("colouring", SAT)])
    {
        sandbox.generate("f.cnf", family);
        sandbox.run("solve f.cnf --strict").exits(code);
    }
}

#[test]
fn mistakes_list_what_is_valid() {
    let sandbox = Sandbox::new();
    sandbox.run("gen sgem").fails("unknown family `sgem`").says("r3sat").says("knapsack");
    sandbox.run("gen sgen --set size=3").fails("size").says("vars");
    sandbox.run("gen sgen --set size").exits(2).says("KEY=VALUE");
    sandbox.run("gen sgen --count 2").fails("--out");
    sandbox.run("gen satfc").fails("domains");
}
