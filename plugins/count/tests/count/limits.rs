use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::run::Run;
use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Brancher, Decision, Domain, Error, Limit};
use mcfs_count::{Count, State};
use num_bigint::BigUint;

use crate::colouring;

/// Takes the first action, after asking a closure that sees the depth.
struct First<F>(F);

impl<F: Fn(u32) -> Result<(), Error> + Sync> Brancher<Count> for First<F> {
    fn decide(&self, domain: &Count, state: &State, depth: u32) -> Result<Option<Decision>, Error> {
        self.0(depth).map(|()| Some(Decision::new(domain.actions(state)[0], false)))
    }
}

#[test]
fn a_node_limit_gives_no_count() {
    let counter = Run::default().limit(Limit::default().with_max_cost(100.0));
    let report = counter.count(&colouring(100, 1), None).unwrap();
    assert!(report.count.is_none() && (101..200).contains(&report.nodes));
}

#[test]
fn a_flag_stops_all_threads() {
    let flag = Arc::new(AtomicBool::new(false));
    let raise = First(|depth| {
        flag.fetch_or(depth == 5, Ordering::Relaxed);
        Ok(())
    });
    let counter = Run::default().threads(2).limit(Limit::default().with_flag(Arc::clone(&flag)));
    assert_eq!(counter.brancher(&raise).count(&colouring(300, 1), None).unwrap().count, None);
}

#[test]
fn a_branchers_error_comes_through_on_any_thread() {
    let fail = First(|depth| if depth == 5 { Err(Error::plugin("no device")) } else { Ok(()) });
    for threads in [1, 3] {
        let outcome =
            Run::default().threads(threads).brancher(&fail).count(&colouring(300, 1), None);
        assert_eq!(outcome.unwrap_err().to_string(), "no device");
    }
}

/// Large enough that waiting sides are packed and restored.
#[test]
fn a_long_chain_of_implications_has_a_model_for_each_cut() {
    let mut chain = Formula::new(0);
    (0..20_000).for_each(|at| chain.push(&[Lit::new(at, true), Lit::new(at + 1, false)]));
    assert_eq!(
        Run::default().cache_bytes(0).threads(2).count(&chain, None).unwrap().count,
        Some(20_002_u32.into())
    );
}

#[test]
fn a_deep_tree_needs_no_large_stack() {
    const DEPTH: u32 = 2000;
    let mut formula = Formula::new(0);
    formula.push(&(0..DEPTH).map(|variable| Lit::new(variable, false)).collect::<Vec<_>>());
    let run = move || Run::default().brancher(&First(|_| Ok(()))).count(&formula, None).unwrap();
    let report =
        std::thread::Builder::new().stack_size(128 << 10).spawn(run).unwrap().join().unwrap();
    assert_eq!(report.count, Some((BigUint::from(1_u32) << DEPTH) - 1_u32));
    assert_eq!(report.decisions, u64::from(DEPTH) - 1);
}
