//! Knapsack branch and bound: the tutorial domain of MCFS.
