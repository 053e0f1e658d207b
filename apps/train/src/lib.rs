//! The trainer of MCFS branching policies.
