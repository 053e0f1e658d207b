//! A look-ahead SAT solver as an MCFS domain, with DRAT proofs and cubes.
