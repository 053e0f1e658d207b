use std::fs;
use std::os::unix::fs::symlink;

use crate::sandbox::{MCFS, Run, Sandbox, UNSAT};

#[test]
fn every_commands_help_has_an_example() {
    let sandbox = Sandbox::new();
    let overview = sandbox.run("--help").exits(0).stdout;
    for command in
        "solve count cube estimate gen compare experiment train collect cell completions".split(' ')
    {
        assert!(overview.contains(&format!("\n  {command} ")), "{command}");
        let help = sandbox.run(&format!("help {command}")).exits(0).stdout;
        let (_, example) = help.split_once("Example").expect(command);
        assert!(example.contains(&format!("mcfs {command} ")), "{help}");
    }
}

#[test]
fn absurd_values_are_bad_usage() {
    let sandbox = Sandbox::with_formulas();
    for arguments in [
        "solve easy.cnf --threads 0",
        "solve easy.cnf --threads 100000",
        "count easy.cnf --threads -1",
        "solve easy.cnf --timeout -1",
        "solve easy.cnf --timeout NaN",
        "solve easy.cnf --subsolver minisat --subsolver-timeout -1",
        "solve easy.cnf --policy jw --model sgen",
        "estimate easy.cnf --samples 0",
        "gen sgen --count 0",
        "compare easy.cnf --policy jw --generate sgen",
        "compare easy.cnf --policy jw --vars 30",
        "compare easy.cnf --policy jw --json --csv",
    ] {
        let option = arguments.split(' ').rfind(|word| word.starts_with("--")).unwrap();
        sandbox.run(arguments).exits(2).says(option);
    }
    sandbox.run("solve easy.cnf --timeout 1e300").exits(UNSAT);
    sandbox.run("solve easy.cnf --policy best").fails("lookahead, jw, strong, uniform");
}

#[test]
fn completions_are_scripts_that_know_the_options() {
    let sandbox = Sandbox::new();
    for shell in ["zsh", "fish", "bash"] {
        sandbox.write("script", sandbox.run(&format!("completions {shell}")).exits(0).stdout);
        let script = sandbox.read("script");
        assert!(script.contains("subsolver-pattern") && script.contains("executor"));
    }
    sandbox.tool("bash", "-n script").exits(0);
}

#[test]
fn train_runs_the_trainer_from_beside_the_program_or_from_path() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("bin")).unwrap();
    fs::hard_link(MCFS, sandbox.path("mcfs")).unwrap();
    let train = |arguments: &str| {
        let mut command = sandbox.command(sandbox.path("mcfs"), &format!("train {arguments}"));
        command.env("PATH", sandbox.path("bin"));
        Run::of(command, "")
    };
    train("--out run").fails("make install");
    assert!(train("--help").exits(0).stdout.contains("make install"));

    symlink("/bin/sh", sandbox.path("bin/mcfs-train")).unwrap();
    assert_eq!(train("-c 'echo \"$@\"; exit 7' sh --help -- x").exits(7).stdout, "--help -- x\n");
    symlink("/bin/echo", sandbox.path("mcfs-train")).unwrap();
    assert_eq!(train("--out run").exits(0).stdout, "--out run\n");
}

#[test]
#[ignore = "needs script, from util-linux"]
fn a_terminal_shows_progress() {
    let sandbox = Sandbox::new().and_endless();
    let script = "TERM=xterm script -qec '\"$MCFS\" solve endless.cnf --timeout 2' /dev/null";
    assert!(sandbox.shell(script).exits(0).stdout.contains(" nodes"));
}
