//! Whatever a checkpoint's state holds, a solve or a count from it ends with an answer or an error.
#![no_main]

use std::time::{Duration, Instant};

use mcfs_core::solve::{Resources, Solver};
use mcfs_core::{Envelope, Limit};

libfuzzer_sys::fuzz_target!(|header: &[u8]| {
    // The formula of the fixtures, whose states' headers are good seeds.
    let formula = mcfs_cnf::generate::sgen(37, 1).unwrap();
    let folder = tempfile::tempdir().unwrap();
    // The checksum would turn nearly every mutation away.
    std::fs::write(folder.path().join("state"), Envelope::new(*b"MCFSSOLV", 2).seal(header, &[]))
        .unwrap();
    let limit = Limit::default().with_deadline(Instant::now() + Duration::from_millis(200));
    let resources = Resources::default().limit(limit).checkpoint(folder.path());
    let to_decide = mcfs_unsat::FormulaInstance::new(formula.clone());
    let _ = Solver::new(&mcfs_unsat::Unsat::default())
        .fixed()
        .resources(resources.clone())
        .run(&to_decide);
    let to_count = mcfs_count::CountInstance::new(formula);
    let _ = Solver::new(&mcfs_count::Count::default()).resources(resources).run(&to_count);
});
