//! Whatever the MPS and LP readers accept must have a copy in MPS that reads back with the same variables.
#![no_main]

use mcfs_milp::{parse, to_mps};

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
