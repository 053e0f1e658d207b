//! CNF formulas for MCFS: DIMACS, propagation and generators.
