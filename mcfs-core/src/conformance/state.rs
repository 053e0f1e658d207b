//! What must hold at each single state.

use super::Violation;
use crate::{Action, Brancher, Domain, Prediction, Ruled, seeded};

pub(super) fn check_state<D: Domain>(domain: &D, state: &D::State) -> Result<(), Violation> {
    let cost = domain.cost(state);
    require!(cost.is_finite() && cost >= 0.0, "the cost {cost} is negative or not finite");
    require!(domain.key(state) == domain.key(&state.clone()), "a state's clone has another key");
    if domain.is_leaf(state) {
        return Ok(());
    }
    require!(!domain.is_solution(state), "a solution is not a leaf");
    let actions = domain.actions(state);
    require!(!actions.is_empty(), "a state that is no leaf has no action");
    require!(actions == domain.actions(state), "the actions change from call to call");
    let mut sorted = actions.clone();
    sorted.sort_unstable();
    require!(sorted.is_sorted_by(|a, b| a < b), "an action is listed twice in {actions:?}");

    let children = || {
        let children = domain.children(state, actions[0], &mut seeded(0));
        children.iter().map(|child| domain.key(child)).collect::<Vec<_>>()
    };
    require!(
        children() == children(),
        "the children differ under the same seed: any randomness must come from `rng`"
    );
    let choice = domain.subsolver().map(|own| (own.name(), own.choose(state)));
    let rules = domain.rules();
    for (name, action) in rules.iter().map(|rule| (rule.name, rule.choose(state))).chain(choice) {
        require!(
            actions.contains(&action),
            "`{name}` chooses {action}, which is not a legal action"
        );
    }
    let check_children = |name: &str, action: Action, branched: Option<(Action, Vec<D::State>)>| {
        let Some((taken, made)) = branched else { return Ok(()) };
        let keys =
            |children: &[D::State]| children.iter().map(|own| domain.key(own)).collect::<Vec<_>>();
        require!(
            taken == action && keys(&made) == keys(&domain.children(state, action, &mut seeded(0))),
            "`{name}` hands over other children than those of its action {action}"
        );
        Ok(())
    };
    if let Some((subsolver, (name, action))) = domain.subsolver().zip(choice) {
        check_children(name, action, subsolver.branch(state, &mut seeded(0)))?;
    }
    for rule in rules.iter().filter(|rule| rule.branch.is_some()) {
        let branched = Ruled::new(rule).branch(domain, state, 0, &mut seeded(0))?;
        let branched = branched.map(|(decision, made)| (decision.action, made));
        check_children(rule.name, rule.choose(state), branched)?;
    }
    check_observation(domain, state, &actions, choice.map(|(_, action)| action))
}

fn check_observation<D: Domain>(
    domain: &D,
    state: &D::State,
    actions: &[Action],
    choice: Option<Action>,
) -> Result<(), Violation> {
    let Some(observer) = domain.observer() else { return Ok(()) };
    let Some(observation) = observer.observe(state) else { return Ok(()) };
    let (columns, count) = (observation.columns(), actions.len());
    require!(
        columns == count || (columns > count && observer.has_context()),
        "the observation has {columns} columns for {count} actions"
    );
    require!(observation.schema() == observer.schema(), "the observation has another schema");
    observation.check()?;
    require!(
        observer.observe(state).as_ref() == Some(&observation),
        "the observation changes from call to call"
    );
    let hints = &observation.hints()[..count];
    if let Some(column) = actions.iter().position(|&action| Some(action) == choice) {
        require!(
            hints.iter().all(|&hint| hint <= hints[column]),
            "the subsolver's action {} doesn't have the highest hint: are the columns in the \
             order of the actions?",
            actions[column]
        );
        let taken = Prediction::new(hints.to_vec(), 0.0).best();
        require!(
            taken == column,
            "the hint of the subsolver's action {} ties with that of {}, which comes first, so an \
             untrained model takes that one",
            actions[column],
            actions[taken]
        );
    }
    Ok(())
}
