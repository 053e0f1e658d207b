//! Trains for a minute, and compares the result with a shipped model on unseen formulas.

use mcfs_core::GeneratorSpec;
use mcfs_eval::{Contest, Domains, Policy, models};
use mcfs_learn::{Override, Training};
use mcfs_torch::Device;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let domains = Domains::builtin();
    let trained = Training::new(&domains, "runs/example")
        .set(Override::new("generator.family", "sgen"))
        .set(Override::new("rounds.time", "1m"))
        .overwrite()
        .run(&Device::Auto)?;
    println!("{}", trained.verdict);

    let domain = domains.named("unsat")?;
    let family = GeneratorSpec::new("sgen").with("vars", 61);
    let mut unseen = Vec::new();
    for seed in 1..=10 {
        unseen.push((format!("sgen-{seed}"), domain.generate(&family, seed)?));
    }
    let comparison = Contest::new(&*domain)
        .policy("mine", Policy::of_model(&trained.model, None))
        .policy("shipped", Policy::of_model(&models::load_for(&*domain, "sgen")?, None))
        .run(&unseen)?;
    println!("{comparison}");
    Ok(())
}
