//! A limit is heeded inside presolve and inside an LP, with no watchdog around the library.
//!
//! It has a process of its own, since the presolves that it abandons would slow other tests down.

use std::fmt::Write;
use std::time::{Duration, Instant};

use mcfs_core::rand::RngExt;
use mcfs_core::solve::{Instance, Resources, Solver};
use mcfs_core::{Error, Limit, seeded};
use mcfs_milp::{Method, Milp, Program, ProgramInstance, parse};

/// Presolve alone takes minutes on it, so the bound of the test is no measurement.
fn large_knapsack() -> Program {
    let (mut rng, mut sums) = (seeded(1), [String::new(), String::new(), String::new()]);
    for item in 0..100_000 {
        let weight = rng.random_range(1000..100_000);
        write!(sums[0], " + {} x{item}", weight + rng.random_range(0..1000)).unwrap();
        write!(sums[1], " + {weight} x{item}").unwrap();
        write!(sums[2], " x{item}").unwrap();
    }
    let [profit, weight, items] = sums;
    let text = format!("max {profit}\nst\n {weight} <= 5000001\nbinary\n{items}\nend");
    parse(&text, "knapsack").unwrap().program
}

/// Runs `work` under a limit that is halted after a moment, as a signal would.
fn halted<T>(work: impl FnOnce(&Limit) -> T) -> T {
    let (limit, start) = (Limit::default().child(), Instant::now());
    let result = std::thread::scope(|scope| {
        scope.spawn(|| {
            std::thread::sleep(Duration::from_millis(300));
            limit.halt();
        });
        work(&limit)
    });
    assert!(start.elapsed() < Duration::from_secs(20), "the limit was not heeded");
    result
}

#[test]
fn a_solve_and_a_preparation_end_at_their_limit() {
    let program = ProgramInstance::new(large_knapsack());
    for method in [Method::Tree, Method::Highs] {
        let domain = Milp::default().over(method);
        let report = halted(|limit| {
            Solver::new(&domain).resources(Resources::default().limit(limit.clone())).run(&program)
        });
        assert!(!report.unwrap().answer.is_finished());
    }
    let prepared = halted(|limit| program.root(&Milp::default(), limit));
    assert!(matches!(prepared, Err(Error::Stopped)));
}
