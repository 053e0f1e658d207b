//! Training on whole instances: which method suits a family, the choices of its options, and the verdict
//! against the plain solve. It needs a domain with a [`Portfolio`](mcfs_core::Portfolio).

pub mod options;
pub mod race;
pub mod timing;
pub mod verdict;
