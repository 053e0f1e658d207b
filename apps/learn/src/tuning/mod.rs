//! Tunes a subsolver's numbers for time, on subproblems that are solved exactly. It knows no domain.
//!
//! All work is counted in the domain's microseconds and never timed, so equal arguments give equal
//! settings on any number of threads.

pub mod choices;
pub mod comparison;
mod evolution;
pub mod judgement;
pub mod online;
pub mod pool;
pub mod problem;
mod space;
pub mod stages;
