//! Benchmarks of MCFS: kernels, peers and policies.
