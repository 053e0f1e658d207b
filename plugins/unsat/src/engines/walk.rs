//! The look-ahead solver's tree on this thread, with no proof and no model. Self-play and tuning
//! ask for many tiny ones.

use mcfs_core::{Error, Limit};

use crate::engines::state::{State, branches};
use crate::engines::trace::{Status, Trace};

const NODES_A_CHECK: u64 = 64;

/// The sum of `price` over the tree of `state`.
pub(crate) fn walk(
    state: &State,
    price: impl Fn(&State) -> f64,
    limit: &Limit,
) -> Result<f64, Error> {
    let (mut nodes, mut cost, max_cost) = (0, 0.0, limit.max_cost());
    let mut open = Vec::new();
    let mut visit = |state: &State, open: &mut Vec<State>| {
        nodes += 1;
        cost += price(state);
        if nodes % NODES_A_CHECK == 0 || cost > max_cost {
            limit.check_cost(cost)?;
        }
        match state.status() {
            Status::Satisfied => return Err(Error::Solution),
            Status::Refuted => {}
            Status::Open(variable) => {
                let decisions = branches(variable).into_iter().rev();
                open.extend(decisions.map(|decision| state.child(decision, &mut Trace::default())));
            }
        }
        Ok(())
    };
    visit(state, &mut open)?;
    while let Some(state) = open.pop() {
        visit(&state, &mut open)?;
        state.recycle();
    }
    Ok(cost)
}
