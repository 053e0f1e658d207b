//! The exchangeable network of MCFS: model file and CPU inference.
