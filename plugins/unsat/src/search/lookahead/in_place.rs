//! The search over large states. Its tree can be millions deep, so it neither recurses nor copies.

use mcfs_cnf::Lit;

use super::recursive::{Exit, Next, Place, Search, SubtreeEnd, with_literals};
use crate::engines::State;
use crate::engines::large::{Large, Mark};
use crate::engines::state::{EngineNode, branches};
use crate::engines::trace::Trace;
use crate::proof::Guard;

/// The most literals that copies of a large state may hold along one path, to feed other threads.
const COPIED_LITERALS: usize = 1 << 21;

/// An open node on the current path.
struct Frame {
    mark: Mark,
    lemmas: Vec<Lit>,
    decisions: [Lit; 2],
    /// How many of the decisions have been started.
    started: usize,
    below: Place,
    /// How much of the path's text is this node's guard.
    guard_length: usize,
}

fn large(state: &mut State) -> &mut Large {
    match &mut state.engine {
        EngineNode::Large(large) => large,
        _ => unreachable!("only large states are searched in place"),
    }
}

impl Search<'_, '_> {
    /// Whether the subtree of a large state is searched on this thread and in this one state.
    pub(super) fn works_in_place(state: &State, place: &Place) -> bool {
        let levels = place.cursor.depth() as usize + 1;
        let copied = state.large_literals().unwrap_or(0).saturating_mul(levels);
        rayon::current_num_threads() == 1 || copied > COPIED_LITERALS
    }

    /// Runs `search` on the node at `place`, which the limit hands back whole.
    pub(super) fn pinned(
        &mut self,
        place: &Place,
        search: impl FnOnce(&mut Self) -> SubtreeEnd,
    ) -> SubtreeEnd {
        self.is_pinned = true;
        let outcome = search(self);
        self.is_pinned = false;
        if outcome.as_ref().is_err_and(|exit| matches!(**exit, Exit::HandedBack)) {
            self.left.clear();
            self.leave(None, place);
        }
        outcome
    }

    /// As [`Search::refute`], with the same steps in the proof.
    pub(super) fn refute_in_place(
        &mut self,
        mut state: State,
        lemmas: Vec<Lit>,
        place: &Place,
        outer: &Guard,
    ) -> SubtreeEnd {
        let mut frames: Vec<Frame> = Vec::new();
        let mut text = Vec::new();
        let mut reached = Some((lemmas, place.clone()));
        loop {
            if let Some((lemmas, place)) = reached.take() {
                let guard = outer.with(&text);
                match self.enter(&state, &lemmas, &place, &guard)? {
                    Next::Refuted => {
                        self.prove(|proof| proof.refute(&guard));
                        self.prove(|proof| proof.delete_lemmas(&guard, &lemmas));
                    }
                    Next::Branch(variable, below) => frames.push(Frame {
                        mark: large(&mut state).mark(),
                        lemmas,
                        decisions: branches(variable),
                        started: 0,
                        below,
                        guard_length: text.len(),
                    }),
                }
            }
            let Some(frame) = frames.last_mut() else { return Ok(()) };
            text.truncate(frame.guard_length);
            let Some(&decision) = frame.decisions.get(frame.started) else {
                frame.lemmas.push(frame.decisions[1]);
                self.prove(|proof| proof.delete_lemmas(&outer.with(&text), &frame.lemmas));
                frames.pop();
                continue;
            };
            if frame.started == 0 {
                text.extend(self.negation(decision));
            }
            frame.started += 1;
            let large = large(&mut state);
            large.restore(frame.mark);
            let mut trace = Trace { assigned: Some(Vec::new()), ..self.trace() };
            let rest = large.descend(decision, &mut trace);
            let small = rest.map(|rest| State::small(rest, None, &large.settings, &mut trace));
            let lemmas = trace.lemmas.unwrap_or_default();
            if let Some(child) = small {
                let outcome = self.refute(child, &lemmas, &frame.below, &outer.with(&text));
                with_literals(outcome, || trace.assigned.unwrap_or_default())?;
            } else {
                reached = Some((lemmas, frame.below.clone()));
            }
        }
    }
}
