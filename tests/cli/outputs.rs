use crate::sandbox::{MCFS, Run, SAT, Sandbox, UNSAT, wait_until};

const WRITERS: [&str; 4] = [
    "solve easy.cnf --proof",
    "solve easy.cnf --tree",
    "cube easy.cnf --depth 2 -o",
    "compare easy.cnf --policy jw@1 --report",
];

#[test]
fn an_output_never_replaces_an_input() {
    let sandbox = Sandbox::with_formulas();
    sandbox.model("m", "unsat", 1e9);
    let before = sandbox.read("easy.cnf");
    sandbox.shell("ln -s easy.cnf link").exits(0);
    for command in WRITERS {
        for name in ["./easy.cnf", "link"] {
            sandbox.run(&format!("{command} {name}")).fails("is an input");
        }
    }
    sandbox.shell("\"$MCFS\" solve - --proof easy.cnf < easy.cnf").fails("is an input");
    sandbox.run("solve easy.cnf --model m --proof m").fails("is an input");
    sandbox.run("solve easy.cnf --proof out --tree ./out").fails("the same file");
    assert_eq!(sandbox.read("easy.cnf"), before);
}

#[test]
fn a_place_that_cannot_be_written_is_refused_before_the_search() {
    let sandbox = Sandbox::new().and_endless();
    sandbox.run("solve endless.cnf --proof absent/p.drat").fails("absent/p.drat");
    sandbox.run("compare endless.cnf --policy jw --report .").fails("directory");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let sandbox = Sandbox::with_formulas();
    for command in WRITERS.iter().filter(|command| !command.contains("--tree")) {
        let run = sandbox.run(&format!("{command} /dev/full")).exits(1).says("/dev/full");
        assert!(!run.says("No space").stdout.contains("UNSATISFIABLE"));
    }
    sandbox.shell("\"$MCFS\" solve easy.cnf > /dev/full").fails("standard output");
}

#[test]
fn a_proof_that_fails_halfway_leaves_the_old_file() {
    let sandbox = Sandbox::with_formulas();
    sandbox.write("p.drat", "1 0\n0\n");
    let limited = "trap '' XFSZ; ulimit -f 1; \"$MCFS\" solve easy.cnf --proof p.drat";
    sandbox.shell(limited).fails("p.drat");
    sandbox.run("solve sat.cnf --proof p.drat").exits(SAT);
    assert_eq!(sandbox.read("p.drat"), "1 0\n0\n");
    assert_eq!(sandbox.list("."), ["easy.cnf", "p.drat", "sat.cnf"]);
}

#[test]
fn a_proof_goes_through_pipes_and_links() {
    let sandbox = Sandbox::with_formulas();
    sandbox.run("solve easy.cnf --threads 1 --proof plain").exits(UNSAT);
    let script = "mkfifo pipe; cat pipe > piped & echo 0 > linked; ln -s linked link
        for name in pipe link; do \"$MCFS\" solve easy.cnf --threads 1 --proof $name; done
        wait; test -p pipe && test -L link";
    sandbox.shell(script).exits(0);
    assert_eq!(sandbox.read("plain").lines().last(), Some("0"));
    assert!(["piped", "linked"].iter().all(|name| sandbox.read(name) == sandbox.read("plain")));
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let sandbox = Sandbox::with_formulas();
    for command in ["solve sat.cnf", "count sat.cnf", "gen sgen --vars 9", "completions bash"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = sandbox.command(MCFS, command);
        let child = command.stdout(writer).stderr(std::process::Stdio::piped()).spawn().unwrap();
        assert_eq!(Run::wait_for(child).stderr, "");
    }
}

#[test]
fn an_output_replaces_only_an_empty_file_or_one_of_its_own_kind() {
    let sandbox = Sandbox::with_formulas();
    let writers = [&WRITERS[..], &["solve easy.cnf --save-model"]].concat();
    let mut others = vec!["sat.cnf".to_owned()];
    for (name, text) in [("f.cubes", "a 1 0\na -1 0\n"), ("bare", "1 2 0\n"), ("notes", "mine\n")] {
        sandbox.write(name, text);
        others.push(name.to_owned());
    }
    for (index, command) in writers.iter().enumerate() {
        for name in [format!("{index}"), format!("{index}.gz")] {
            sandbox.write(&name, "");
            for _ in 0..2 {
                assert_ne!(sandbox.run(&format!("{command} {name}")).code, Some(1), "{command}");
            }
            others.push(name);
        }
    }
    for (index, command) in writers.iter().enumerate() {
        for name in others.iter().filter(|name| !name.starts_with(&index.to_string())) {
            let before = std::fs::read(sandbox.path(name)).unwrap();
            sandbox.run(&format!("{command} {name}")).fails("won't be replaced");
            assert_eq!(std::fs::read(sandbox.path(name)).unwrap(), before);
        }
    }
    for _ in 0..2 {
        sandbox.run("solve easy.cnf --binary --proof 0").exits(UNSAT);
    }
    sandbox.write("made/sgen-1.cnf", "mine");
    sandbox.run("gen sgen --out made").fails("won't be replaced");
}

#[test]
fn a_kill_leaves_no_partial_proof() {
    let sandbox = Sandbox::new().and_endless();
    let mut running = sandbox.spawn("solve endless.cnf p.drat");
    let counts = format!("/proc/{}/io", running.id());
    wait_until(|| !std::fs::read_to_string(&counts).unwrap().contains("wchar: 0\n"));
    running.kill().unwrap();
    running.wait().unwrap();
    // Where files can't be nameless, the next run removes it.
    sandbox.run("solve endless.cnf p.drat --timeout 0.1").exits(0);
    assert_eq!(sandbox.list(""), ["endless.cnf"]);
}

#[test]
fn a_name_that_promises_compression_keeps_the_promise_or_is_refused() {
    let sandbox = Sandbox::with_formulas();
    sandbox.run("cube easy.cnf --depth 2 -o f.icnf.lzma").exits(0);
    assert_eq!(std::fs::read(sandbox.path("f.icnf.lzma")).unwrap()[0], 0x5d);
    sandbox.run("solve f.icnf.lzma").exits(UNSAT);
    for ending in ["7z", "lz4", "zip"] {
        sandbox.run(&format!("solve easy.cnf p.drat.{ending}")).fails("no compressor");
    }
}

#[test]
fn what_only_resembles_an_output_of_ours_is_kept() {
    let sandbox = Sandbox::with_formulas();
    for numbers in ["12\n0\n7\n", "10\n0\n", "0\n0\n", "data/a\0data/b\0"] {
        sandbox.write("times.txt", numbers);
        sandbox.run("solve easy.cnf times.txt").fails("won't be replaced");
    }
    sandbox.model("tuned", "unsat", 5.0);
    let before = std::fs::read(sandbox.path("tuned")).unwrap();
    sandbox.run("solve easy.cnf --save-model tuned").exits(UNSAT).says("nothing was learned");
    sandbox.run("cube easy.cnf --depth 1 -o c.icnf --save-model tuned").exits(0);
    assert_eq!(std::fs::read(sandbox.path("tuned")).unwrap(), before);

    for _ in 0..2 {
        sandbox.run("gen ksat --vars 20 --out set").exits(0);
    }
    sandbox.run("gen ksat --vars 20 --set k=3 --out set").fails("won't be replaced");
}

#[test]
fn a_flipped_bit_in_our_zstd_archive_is_noticed() {
    let sandbox = Sandbox::with_formulas();
    sandbox.run("cube easy.cnf --depth 2 -o c.icnf.zst").exits(0);
    let unpacked = |bytes: &[u8]| mcfs_core::input::read_text(bytes).ok();
    let archive = std::fs::read(sandbox.path("c.icnf.zst")).unwrap();
    let whole = unpacked(&archive).unwrap();
    // Without its first four bytes it is no archive at all.
    for place in 4..archive.len() {
        let mut damaged = archive.clone();
        damaged[place] ^= 4;
        assert!(unpacked(&damaged).is_none_or(|text| text == whole), "{place}");
    }
}

#[test]
fn a_trainings_folder_stands_for_its_model() {
    let sandbox = Sandbox::with_formulas();
    sandbox.write("run/config.toml", "");
    sandbox.model("run/model.safetensors", "unsat", 0.0);
    assert!(
        sandbox.run("solve easy.cnf --model run").exits(UNSAT).number("c policy-decisions") > 0
    );
}
