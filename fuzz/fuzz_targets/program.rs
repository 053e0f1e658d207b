//! Whatever the MPS and LP readers accept must have a copy in MPS that reads back with the same variables.
//!
//! The readers need no HiGHS, which takes ten minutes to build, so their modules are compiled here without it.
#![no_main]
#![allow(dead_code)]

#[path = "../../plugins/milp/src/form.rs"]
mod form;
#[path = "../../plugins/milp/src/format/mod.rs"]
mod format;
#[path = "../../plugins/milp/src/objective.rs"]
mod objective;
#[path = "../../plugins/milp/src/program.rs"]
mod program;
#[path = "../../plugins/milp/src/scaling.rs"]
mod scaling;

use format::{parse, to_mps};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(parsed) = parse(text, "input") else { return };
    match parse(&to_mps(&parsed.program), "copy") {
        Ok(copy) => {
            assert_eq!(copy.program.variables().len(), parsed.program.variables().len());
            assert_eq!(copy.program.maximizes(), parsed.program.maximizes());
        }
        // The terms of one variable may add up to more than a single one may be.
        Err(error) => assert!(error.cause.contains("too large"), "{error}"),
    }
});
