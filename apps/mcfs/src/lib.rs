//! A SAT solver and model counter with learned branching.
