//! `CaDiCaL`, by Armin Biere and others, through `cadical-sys`.

use std::mem::ManuallyDrop;

use cadical_sys::{CaDiCal, ProofTracer, Status, Terminator};
use mcfs_cnf::Lit;
use mcfs_core::{Settings, Work};

use crate::backend::{Backend, Effort, Verdict, Watch};
use crate::lemmas::Journal;
use crate::options;

/// Microseconds for each tick of its search, and for each conflict. Inprocessing counts no ticks,
/// but is held to a share of them.
const TICK: f64 = 0.04;
const CONFLICT: f64 = 8.0;

pub(crate) struct Cadical(CaDiCal);

impl Cadical {
    pub fn new(
        variables: u32,
        journal: Option<Journal>,
        settings: &Settings,
        watch: Watch,
    ) -> Self {
        let mut solver = CaDiCal::new();
        // SAFETY: the copy is a second handle to the same C++ object, and owns nothing else, since no
        // callback is connected yet. It is never dropped. Only the solver's own terminator holds it, so
        // it is used on the solver's thread and while that lives, and only to read counters.
        #[allow(unsafe_code)]
        let counters = ManuallyDrop::new(unsafe { std::ptr::read(&raw const solver) });
        // It has read the environment's `CADICAL_*`, which would change the search.
        solver.configure("default");
        // These add clauses that unit propagation doesn't confirm.
        for option in ["factor", "block", "cover", "condition"] {
            solver.set(option, 0);
        }
        // By default it makes its quick guesses twice, before and after a step that does nothing here.
        solver.set("luckyearly", 0);
        for (option, value) in options::given(settings) {
            solver.set(option, value);
        }
        if let Some(journal) = journal {
            solver.connect_proof_tracer1(Tracer(journal), false, false);
        }
        solver.connect_terminator(Watcher { counters, watch, calls: 0 });
        solver.resize(variables as i32);
        Self(solver)
    }

    fn statistic(&self, name: &str) -> f64 {
        self.0.get_statistic_value(name) as f64
    }
}

impl Backend for Cadical {
    fn add(&mut self, clause: &[Lit]) {
        for literal in clause {
            self.0.add(literal.to_dimacs());
        }
        self.0.add(0);
    }

    fn solve(&mut self, assumptions: &[Lit], budget: f64) -> Verdict {
        let end = self.work() + budget;
        loop {
            // Its limit is in ticks alone, so the conflicts so far set their price.
            let price = (self.work() / self.statistic("ticks")).clamp(TICK, 10.0 * TICK);
            let ticks = (end - self.work()) / if price.is_nan() { 2.0 * TICK } else { price };
            if ticks.is_finite() {
                self.0.limit("ticks", (ticks as i32).max(1));
            }
            for literal in assumptions {
                self.0.assume(literal.to_dimacs());
            }
            let before = self.statistic("ticks");
            match self.0.solve() {
                Status::SATISFIABLE => return Verdict::Satisfiable,
                Status::UNSATISFIABLE => return Verdict::Unsatisfiable,
                // The limit holds 31 bits, so a large budget takes several calls.
                Status::UNKNOWN if self.statistic("ticks") - before >= f64::from(i32::MAX) => {}
                Status::UNKNOWN => return Verdict::Unknown,
            }
        }
    }

    fn value(&mut self, variable: u32) -> bool {
        self.0.val(Lit::new(variable, false).to_dimacs()) > 0
    }

    fn work(&self) -> f64 {
        effort(&self.0).work.as_micros()
    }

    fn conflicts(&self) -> u64 {
        self.statistic("conflicts") as u64
    }
}

struct Watcher {
    counters: ManuallyDrop<CaDiCal>,
    watch: Watch,
    calls: u64,
}

impl Terminator for Watcher {
    fn terminated(&mut self) -> bool {
        // The counters are looked up by name, which takes as long as a few decisions.
        const CALLS_A_LOOK: u64 = 4;
        self.calls += 1;
        self.calls % CALLS_A_LOOK == 1 && (self.watch)(effort(&self.counters))
    }
}

fn effort(solver: &CaDiCal) -> Effort {
    let count = |name| solver.get_statistic_value(name) as u64;
    let conflicts = count("conflicts");
    let work = Work::micros(TICK * count("ticks") as f64 + CONFLICT * conflicts as f64);
    Effort { work, conflicts, removed: count("fixed") + count("eliminated") }
}

struct Tracer(Journal);

impl ProofTracer for Tracer {
    fn add_derived_clause(&mut self, id: i64, _: bool, _: i32, clause: &[i32], _: &[i64]) {
        self.0.add(id as u64, clause.iter().filter_map(|&number| Lit::from_dimacs(number)));
    }

    fn delete_clause(&mut self, id: i64, _: bool, _: &[i32]) {
        self.0.delete(id as u64);
    }

    /// An eliminated clause comes back, underived, if a later call assumes its variable.
    fn weaken_minus(&mut self, id: i64, _: &[i32]) {
        self.0.keep(id as u64);
    }

    fn add_original_clause(&mut self, _: i64, _: bool, _: &[i32], _: bool) {}
    fn strengthen(&mut self, _: i64) {}
    fn finalize_clause(&mut self, _: i64, _: &[i32]) {}
    fn add_assumption(&mut self, _: i32) {}
    fn add_constraint(&mut self, _: &[i32]) {}
    fn reset_assumptions(&mut self) {}
    fn add_assumption_clause(&mut self, _: i64, _: &[i32], _: &[i64]) {}
    fn conclude_sat(&mut self, _: i32, _: &[i32]) {}
    fn conclude_unsat(&mut self, _: i32, _: &[i64]) {}
    fn conclude_unknown(&mut self, _: &[i32]) {}
}
