//! The search over large states. Its tree can be millions deep, so it neither recurses nor copies.

use mcfs_cnf::Lit;

use super::{Outcome, Place, Search, Step, with_literals};
use crate::State;
use crate::large::{Large, Mark};
use crate::proof::Guard;
use crate::state::{Engine, branches};
use crate::trace::Trace;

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
        Engine::Large(large) => large,
        _ => unreachable!("only large states are searched in place"),
    }
}

impl Search<'_> {
    /// Whether the subtree is searched on this thread and in this one state.
    pub(super) fn works_in_place(&self, state: &State, place: Place) -> bool {
        let Engine::Large(large) = &state.engine else { return false };
        let copied = large.literal_count().saturating_mul(place.cursor.depth() as usize + 1);
        !self.is_parallel || copied > COPIED_LITERALS
    }

    /// As [`Search::refute`], with the same steps in the proof.
    pub(super) fn refute_in_place(
        &self,
        mut state: State,
        lemmas: Vec<Lit>,
        place: Place,
        outer: &Guard,
    ) -> Outcome {
        let mut frames: Vec<Frame> = Vec::new();
        let mut text = Vec::new();
        let mut reached = Some((lemmas, place));
        loop {
            if let Some((lemmas, place)) = reached.take() {
                let guard = outer.with(&text);
                match self.enter(&state, &lemmas, place, &guard)? {
                    Step::Refuted => {
                        self.prove(|proof| proof.conclude(&guard))?;
                        self.prove(|proof| proof.delete(&guard, &lemmas))?;
                    }
                    Step::Branch(variable, below) => frames.push(Frame {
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
                self.prove(|proof| proof.delete(&outer.with(&text), &frame.lemmas))?;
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
                let outcome = self.refute(child, &lemmas, frame.below, &outer.with(&text));
                with_literals(outcome, || trace.assigned.unwrap_or_default())?;
            } else {
                reached = Some((lemmas, frame.below));
            }
        }
    }
}
