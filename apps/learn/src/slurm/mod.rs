//! Work as Slurm job arrays: a round of self-play, or the tasks of any other command.

mod arrays;
mod cluster;
mod queue;
mod rounds;

pub use cluster::Cluster;
pub use queue::Queue;
pub use rounds::Slurm;
