//! Integer programs through the command line.

use mcfs_core::Limit;
use mcfs_core::solve::Resources;
use mcfs_core::solve::Solver;
use mcfs_milp::{Milp, ProgramInstance};

use crate::fake_slurm::FakeSlurm;
use crate::sandbox::{Run, Sandbox};
use crate::shared_data::{files, quoted};

const OPTIMAL: i32 = 30;
const FEASIBLE: i32 = 10;
const TINY: &str = "maximize\n 5 x + 4 y + z\nsubject to\n 6 x + 4 y <= 25\n x + 2 y + 9 z <= 7\ngeneral\n x y z\nend\n";

fn objective(run: &Run) -> f64 {
    run.field("o").parse().unwrap()
}

fn with_auction(sandbox: Sandbox) -> (Sandbox, f64) {
    sandbox.generate("a.mps", "auctions --vars 500");
    let optimum = objective(&sandbox.run("solve a.mps").exits(OPTIMAL));
    (sandbox, optimum)
}

#[test]
fn an_optimum_is_printed_and_written_and_replaces_only_a_solution() {
    let sandbox = Sandbox::new();
    sandbox.write("tiny.lp", TINY);
    for _ in 0..2 {
        let run = sandbox.run("solve tiny.lp --solution best.sol -q").exits(OPTIMAL);
        assert_eq!(
            (&*run.stdout, &*sandbox.read("best.sol")),
            ("s OPTIMAL\no 20\nv x 4\n", "=obj= 20\nx 4\n")
        );
    }
    let json = sandbox.pipe("solve --domain milp --json", TINY).exits(OPTIMAL).json();
    assert_eq!(
        (&json["answer"], &json["gap"], &json["solution"]["x"]),
        (&"optimal".into(), &0.0.into(), &4.0.into())
    );
    sandbox.write("notes", "mine");
    sandbox.run("solve tiny.lp --solution notes").fails("won't be replaced");
    sandbox.run("solve tiny.lp --solution tiny.lp").fails("is an input");
    sandbox.run("solve tiny.lp --proof p.drat").fails("is for the domain `unsat`");
    sandbox.pipe("solve --solution s.sol", "p cnf 0 0\n").fails("is for the domain `milp`");
}

#[test]
fn each_answer_has_its_word_and_its_code() {
    let sandbox = Sandbox::new();
    let solve = |text: &str| sandbox.pipe("solve --domain milp --solution s.sol", text);
    assert_eq!(solve("max x\nst\n x - y <= 1\ngen x\nend").exits(40).field("s"), "UNBOUNDED");
    assert!(!sandbox.path("s.sol").exists());
    solve(TINY).exits(OPTIMAL);
    solve("max x\nst\n x - y <= 1\ngen x\nend").exits(40);
    assert_eq!(sandbox.read("s.sol"), "=unbounded=\n");
    assert_eq!(solve("max x\nst\n 2 x = 1\ngen x\nend").exits(20).field("s"), "INFEASIBLE");
    assert_eq!(sandbox.read("s.sol"), "=infeas=\n");
    solve("max x\nst\n [ x ^ 2 ] <= 1\nend").fails("line 3: quadratic terms are not supported");
}

#[test]
fn a_time_limit_gives_the_best_solution_and_a_bound_by_either_method() {
    let sandbox = Sandbox::new();
    sandbox.generate("hard.mps", "auctions --vars 1500");
    for method in ["tree", "highs"] {
        let run = sandbox
            .run(&format!("solve hard.mps --subsolver {method} -t 3 --json --solution s.sol"))
            .exits(FEASIBLE);
        let [best, bound] = ["objective", "bound"].map(|key| run.json()[key].as_f64());
        assert!(
            best.is_some() && (best < bound || method == "highs" && bound.is_none()),
            "{}",
            run.stdout
        );
        assert!(sandbox.read("s.sol").starts_with(&format!("=obj= {}\n", best.unwrap())));
    }
}

#[test]
fn rules_models_and_a_cluster_find_the_same_optimum() {
    let (sandbox, optimum) = with_auction(Sandbox::new());
    sandbox.model("m.safetensors", "milp", 4.0);
    for options in ["--policy strong", "--policy pseudocost --depth 3", "--model m.safetensors"] {
        let run = sandbox.run(&format!("solve a.mps {options}")).exits(OPTIMAL);
        assert!(
            (objective(&run) - optimum).abs() < 1e-6 && run.number("c policy-decisions") > 0,
            "{options}"
        );
    }
    sandbox.generate("cover.mps", "set-cover --vars 900");
    let [plain, shipped] = ["", "--model set-cover"]
        .map(|options| sandbox.run(&format!("solve cover.mps {options}")).exits(OPTIMAL));
    assert!(plain.field("o") == shipped.field("o") && shipped.number("c policy-decisions") > 0);
    assert!(
        sandbox.run("solve a.mps --model set-cover").exits(OPTIMAL).stdout.contains("c fallback")
    );
    let slurm = FakeSlurm::new().open();
    slurm.0.write("a.mps", sandbox.read("a.mps"));
    // One that has begun is shared out at once, with no run here first.
    let (program, domain) =
        (mcfs_milp::read(&slurm.0.path("a.mps")).unwrap().program, Milp::default());
    let (folder, brief) = (slurm.0.path("c"), Limit::default().with_max_cost(10.0));
    let resources = Resources::default().limit(brief).checkpoint(&folder);
    Solver::new(&domain).resources(resources).run(&ProgramInstance::new(program)).unwrap();
    let run = slurm.run("solve a.mps --checkpoint c --tasks 2").exits(OPTIMAL);
    assert!((objective(&run) - optimum).abs() < 1e-6);
    assert!(slurm.0.path("c/tasks/000001/state").exists());
}

#[test]
fn a_program_is_told_by_its_first_word_and_its_solution_may_come_second() {
    let sandbox = Sandbox::new();
    sandbox.write("tiny.txt", TINY);
    assert_eq!(sandbox.pipe("solve", TINY).exits(OPTIMAL).field("o"), "20");
    sandbox.shell("$MCFS < tiny.txt").exits(OPTIMAL);
    sandbox.shell("gzip < tiny.txt | $MCFS").exits(OPTIMAL);
    sandbox.run("tiny.txt out.sol").exits(OPTIMAL);
    assert_eq!(sandbox.read("out.sol"), "=obj= 20\nx 4\n");
    let endless = TINY.replace("end\n", "");
    sandbox.pipe("solve", &*endless).fails("cut short");
    sandbox.pipe("solve --relaxed", endless).exits(OPTIMAL);
}

#[test]
fn a_stored_checkpoint_is_finished() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mps", include_bytes!("../fixtures/milp-v2/program.mps.gz"));
    sandbox.write("v2/state", include_bytes!("../fixtures/milp-v2/state"));
    sandbox.write("v3/state", include_bytes!("../fixtures/milp-v3/state"));
    let fresh = objective(&sandbox.run("solve a.mps").exits(OPTIMAL));
    for folder in ["v2", "v3"] {
        let stored = sandbox.run(&format!("solve a.mps --checkpoint {folder}")).exits(OPTIMAL);
        assert!((objective(&stored) - fresh).abs() < 1e-6);
    }
}

#[test]
fn compare_finds_the_domain_of_a_folder_and_checks_a_peers_answer() {
    let sandbox = Sandbox::new();
    sandbox.run("gen auctions --vars 300 --count 2 --out set").exits(0);
    let json =
        sandbox.run("compare set --policy strong --policy most-fractional --json").exits(0).json();
    assert_eq!((&json["domain"], json["rows"].as_array().unwrap().len()), (&"milp".into(), 6));
    assert!(json["summaries"][0]["mean_counters"]["LPs"].as_f64().unwrap() > 0.0);

    sandbox.write("tiny.lp", TINY);
    let peer = |value, solution| {
        let script = format!("echo s OPTIMAL; echo o {value}; echo {solution}");
        sandbox.run(&format!(r#"compare tiny.lp --solver "sh -c '{script}'""#))
    };
    assert!(peer(20, "").exits(0).stdout.contains("mcfs solve"));
    peer(20, "v x1 4").exits(0);
    peer(21, "").exits(1).says("no other solver's reaches its optimum");
    peer(15, "v x1 3").exits(1).says("has a better solution");
    peer(20, "v x1 3").exits(1).says("has the objective 15");
    peer(20, "v x2 5").exits(1).says("is violated");
}

#[test]
#[ignore = "needs ../shared"]
fn the_shared_programs_have_the_optimum_that_they_state_or_that_highs_finds() {
    let sandbox = Sandbox::new();
    for path in files("data/milp/miplib3") {
        let header = sandbox.tool("gzip", &format!("-dc {}", quoted(&path))).stdout;
        let stated = header.lines().find_map(|line| line.strip_prefix("*BEST SOLN:")).unwrap();
        let stated: f64 = stated.split_whitespace().next().unwrap().parse().unwrap();
        let found =
            objective(&sandbox.run(&format!("solve {} --strict", quoted(&path))).exits(OPTIMAL));
        assert!(
            (found - stated).abs() <= 1e-4 * stated.abs(),
            "{}: {found}, not {stated}",
            path.display()
        );
    }
    for family in ["set-cover", "independent-set", "facilities"] {
        let path = quoted(&files(&format!("data/milp/{family}"))[0]);
        let [own, highs] = ["", "--subsolver highs"].map(|options| {
            objective(&sandbox.run(&format!("solve {path} --strict {options}")).exits(OPTIMAL))
        });
        assert!((own - highs).abs() <= 1e-6 * own.abs(), "{path}");
    }
}

#[test]
fn a_solution_file_is_a_start_and_may_be_replaced_by_a_better_one() {
    let sandbox = Sandbox::new();
    sandbox.write("tiny.lp", TINY);
    sandbox.write("best.sol", "=obj= 5\nx 1\n");
    sandbox.run("solve tiny.lp --start best.sol --solution best.sol").exits(OPTIMAL);
    assert_eq!(sandbox.read("best.sol"), "=obj= 20\nx 4\n");
    sandbox.write("best.sol", "=obj= 25\nx 5\n");
    sandbox.run("solve tiny.lp --start best.sol").fails("best.sol: it is no solution: the row");
}
