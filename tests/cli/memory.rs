//! Large and hostile input under a cap of one gigabyte.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::sandbox::{Run, SAT, Sandbox, UNSAT};

pub fn capped(sandbox: &Sandbox, arguments: &str) -> Run {
    sandbox.shell(&format!("ulimit -v 1000000; \"$MCFS\" {arguments}"))
}

#[test]
fn a_header_alone_allocates_nothing_large() {
    let sandbox = Sandbox::new();
    sandbox.write("beyond.cnf", "p cnf 2000000000 2000000000\n1 0\n");
    sandbox.write("within.cnf", "p cnf 50000000 4\n1 50000000 0\n1 -50000000 0\n-1 2 0\n-1 -2 0\n");
    capped(&sandbox, "solve beyond.cnf").fails("limit");
    capped(&sandbox, "count beyond.cnf").fails("limit");
    capped(&sandbox, "solve within.cnf --threads 2").exits(UNSAT);
    assert_eq!(capped(&sandbox, "count within.cnf --threads 2").number("c s exact arb int"), 0);
}

#[test]
fn millions_of_variables_fit() {
    let sandbox = Sandbox::new();
    sandbox.write("wide.cnf", "p cnf 3000000 2\n1 3000000 0\n-1 0\n");
    let run = capped(&sandbox, "solve wide.cnf --threads 2").exits(SAT);
    assert_eq!(run.assignment().last(), Some(&3_000_000));
}

#[test]
fn an_archive_of_endless_blanks_is_refused() {
    let sandbox = Sandbox::new();
    let mut megabyte = GzEncoder::new(Vec::new(), Compression::fast());
    megabyte.write_all(&vec![b' '; 1 << 20]).unwrap();
    sandbox.write("blanks.cnf.gz", megabyte.finish().unwrap().repeat(2000));
    capped(&sandbox, "solve blanks.cnf.gz").fails("limit");
}

#[test]
fn running_out_of_memory_is_an_ordinary_error() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "ksat --vars 900000 --set k=3 --set ratio=4.2");
    for command in
        ["solve f.cnf --subsolver lookahead", "solve f.cnf --subsolver cdcl", "count f.cnf"]
    {
        let script = format!("ulimit -v 150000; \"$MCFS\" {command} --threads 1 --timeout 20");
        sandbox.shell(&script).exits(1).says("error: ").says("out of memory");
    }
}
