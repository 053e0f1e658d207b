//! Cuts a frontier into parts of about equal size.

use super::context::Worker;
use super::job::{Finding, Job};
use super::scheduler::{FrontierOf, Scheduler};
use crate::error::Error;
use crate::limit::Limit;

/// A part gets this many subtrees, which evens out their sizes.
const JOBS_A_PART: usize = 4;
/// A tree that is little more than a path gives up no more jobs after so many splits for each.
const SPLITS_A_JOB: usize = 16;

/// Splits the hardest open jobs until there are enough, and takes them out of `frontier` as up to so
/// many `parts`. There are none if the search ends on the way.
pub(super) fn partition<W: Worker>(
    scheduler: &Scheduler<W>,
    frontier: &mut FrontierOf<W>,
    parts: usize,
    limit: &Limit,
) -> Result<Vec<Vec<Job<W::Hint>>>, Error> {
    let (parts, rate) = (parts.max(1), |job| (scheduler.worker().difficulty(&job), job));
    // The hardest is last. Those that a split doesn't make smaller are set apart.
    let mut jobs: Vec<(f64, Job<W::Hint>)> = frontier.open.drain(..).map(rate).collect();
    jobs.sort_by(|one, other| one.0.total_cmp(&other.0));
    let mut whole = Vec::new();
    for _ in 0..SPLITS_A_JOB * JOBS_A_PART * parts {
        let is_enough = jobs.len() + whole.len() >= JOBS_A_PART * parts;
        let goes_on = !(is_enough || frontier.finding.is_final() || limit.is_reached());
        let Some((_, job)) = jobs.pop_if(|_| goes_on) else { break };
        let depth = job.path.len();
        let mut left = scheduler.split(job)?;
        for (difficulty, child) in left.open.drain(..).map(rate) {
            if child.path.len() == depth {
                whole.push(child);
            } else {
                jobs.insert(
                    jobs.partition_point(|other| other.0 < difficulty),
                    (difficulty, child),
                );
            }
        }
        frontier.merge(left);
    }
    whole.extend(jobs.into_iter().rev().map(|(_, job)| job));
    if frontier.finding.is_final() || limit.is_reached() {
        frontier.open = whole;
        return Ok(Vec::new());
    }
    let mut dealt = vec![Vec::new(); parts.min(whole.len())];
    for (index, job) in whole.into_iter().enumerate() {
        dealt[index % parts].push(job);
    }
    Ok(dealt)
}
