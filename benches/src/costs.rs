//! What the solver pays for starting, for a second thread, for a proof and for a larger formula.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use mcfs_core::GeneratorSpec;

use crate::process::{self, Run};
use crate::{Common, print_header};

const LIMIT: Duration = Duration::from_mins(10);

pub fn run(common: &Common) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let write = |family: &str, variables: u32, unsat: bool| -> Result<PathBuf> {
        let spec = GeneratorSpec::new(family).with("vars", variables);
        let spec = if unsat { spec.with("unsat", true) } else { spec };
        let path = folder.path().join(format!("{family}-{variables}"));
        std::fs::write(&path, crate::unsat()?.text(&spec, 1)?)?;
        Ok(path)
    };
    let (repeats, sizes) = if common.quick { (1, [41, 120, 42]) } else { (3, [77, 350, 132]) };
    let hard = [
        write("sgen", sizes[0], false)?,
        write("r3sat", sizes[1], true)?,
        write("pigeonhole", sizes[2], false)?,
    ];
    print_header(&[
        "formula",
        "1 thread, s",
        "2 threads, times faster",
        "with a proof, times slower",
        "proof, MB",
    ]);
    for file in &hard {
        threads_and_proof(file, repeats, &folder.path().join("proof"))?;
    }

    println!();
    print_header(&["formula", "microseconds a node", "peak MB"]);
    for variables in [500, 5000, 50_000] {
        let file = write("r3sat", variables, false)?;
        let seconds = if common.quick { "0.2" } else { "3" };
        let run = process::time(process::solve(&file, 1)?.args(["--timeout", seconds]), LIMIT)?;
        let microseconds = 1e6 * run.seconds / run.nodes()? as f64;
        println!("| r3sat-{variables} | {microseconds:.1} | {:.0} |", run.megabytes);
    }

    let tiny = write("sgen", 5, false)?;
    let runs = (0..21).map(|_| process::time(&mut process::solve(&tiny, 1)?, LIMIT));
    let start = median(&runs.collect::<Result<Vec<_>>>()?);
    println!("\nA whole run on a tiny formula takes {:.1} ms.", 1e3 * start);
    Ok(())
}

fn threads_and_proof(file: &Path, repeats: usize, proof: &Path) -> Result<()> {
    let (mut one, mut two, mut proving) = (Vec::new(), Vec::new(), Vec::new());
    let mut megabytes = 0.0;
    for _ in 0..repeats {
        one.push(process::time(&mut process::solve(file, 1)?, LIMIT)?);
        two.push(process::time(&mut process::solve(file, 2)?, LIMIT)?);
        proving.push(process::time(process::solve(file, 1)?.arg("--proof").arg(proof), LIMIT)?);
        megabytes = proof.metadata()?.len() as f64 / 1e6;
        std::fs::remove_file(proof)?;
    }
    ensure!(one[0].nodes()? == two[0].nodes()?, "two threads counted other nodes than one");
    let (name, alone) = (file.file_name().unwrap_or_default().display(), median(&one));
    let (faster, slower) = (alone / median(&two), median(&proving) / alone);
    println!("| {name} | {alone:.2} | {faster:.2} | {slower:.2} | {megabytes:.0} |");
    Ok(())
}

fn median(runs: &[Run]) -> f64 {
    let mut seconds: Vec<f64> = runs.iter().map(|run| run.seconds).collect();
    seconds.sort_by(f64::total_cmp);
    seconds[seconds.len() / 2]
}
