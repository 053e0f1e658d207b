//! Work as Slurm job arrays: a round of self-play, or the tasks of any other command.

pub mod arrays;
pub mod cluster;
pub mod queue;
