//! End-to-end tests of the MCFS binaries.
