//! Tunes a subsolver's numbers for time, on subproblems that are solved exactly. It knows no domain.
//!
//! All work is counted in the domain's microseconds and never timed, so equal arguments give equal
//! settings on any number of threads.

pub mod coach;
pub mod duel;
pub mod evolution;
pub mod pool;
pub mod scorer;
mod space;
pub mod stages;
