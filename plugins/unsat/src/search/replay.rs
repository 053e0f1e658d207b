//! The way from the root to a look-ahead job's first node.

use std::sync::Arc;

use mcfs_cnf::Lit;
use mcfs_core::{Settings, Step};

use super::context::Root;
use super::job::Job;
use crate::engines::State;
use crate::engines::state::decision;
use crate::engines::trace::Trace;

/// A node below the root, and the step to it.
pub(super) struct Level {
    step: Step,
    retuning: Option<Arc<Settings>>,
    state: State,
    pub lemmas: Vec<Lit>,
    pub assigned: Vec<Lit>,
}

/// A thread's last path. Its next job usually leaves that path near the end.
#[derive(Default)]
pub(crate) struct PathCache {
    pub(super) levels: Vec<Level>,
}

impl PathCache {
    /// Makes the levels follow the job's path, and gives the state at its end.
    pub(super) fn follow<'a>(&'a mut self, root: &'a Root, job: &Job) -> &'a State {
        for (depth, &step) in job.path.iter().enumerate() {
            let retuning = job.hint.retunings.iter().rfind(|(at, _)| *at == depth + 1);
            let retuning = retuning.map(|(_, settings)| Arc::clone(settings));
            if self
                .levels
                .get(depth)
                .is_some_and(|old| old.step == step && old.retuning == retuning)
            {
                continue;
            }
            self.levels.truncate(depth);
            let mut trace = Trace { lemmas: Some(Vec::new()), assigned: Some(Vec::new()) };
            let mut state = self.last(root).after(decision(step), &mut trace);
            if let Some(settings) = &retuning {
                state = state.under(settings, &mut trace);
            }
            let (lemmas, assigned) =
                (trace.lemmas.unwrap_or_default(), trace.assigned.unwrap_or_default());
            self.levels.push(Level { step, retuning, state, lemmas, assigned });
        }
        self.levels.truncate(job.path.len());
        self.last(root)
    }

    fn last<'a>(&'a self, root: &'a Root) -> &'a State {
        self.levels.last().map_or(&root.state, |level| &level.state)
    }
}
