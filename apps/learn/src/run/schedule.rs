//! How a budget in time is divided. It is planned anew for each round, from what the earlier
//! ones took, so time that one phase leaves goes to the next.

use crate::config::tables::{Config, Rounds};
use crate::run::checkpoint::State;

/// What a validation with the network is expected to take, in passes of the baseline.
const POLICY_PASS: f64 = 2.0;
/// What picking the cut-off is expected to take, in validations.
const CUT_OFF_PASSES: f64 = 3.0;

/// The times at which a round's self-play and its fit end.
#[derive(Clone, Copy, Debug)]
pub struct Deadlines {
    pub self_play: f64,
    pub fit: f64,
}

/// The seconds for the baseline's pass, such that all passes fit validation's share.
pub fn baseline_seconds(config: &Config, end: f64) -> f64 {
    let passes = 1.0 + POLICY_PASS * (f64::from(config.rounds.total()) + CUT_OFF_PASSES);
    config.validation.share * end / passes
}

/// The most seconds for the pass that settles the instances. A network that is worth keeping is no
/// slower than the baseline, so this may take what is planned for a pass of the network.
pub fn first_pass_seconds(config: &Config, end: f64) -> f64 {
    POLICY_PASS * baseline_seconds(config, end)
}

/// The most seconds for one validation.
pub fn validation_seconds(config: &Config, end: f64) -> f64 {
    1.5 * POLICY_PASS * baseline_seconds(config, end)
}

/// The next round's deadlines, unless the run is over.
pub fn next_round(rounds: &Rounds, state: &State, end: f64) -> Option<Deadlines> {
    let first_guess =
        state.baseline.as_ref().map_or(0.0, |baseline| POLICY_PASS * baseline.seconds);
    let validation = state.rounds.last().map_or(first_guess, |round| round.seconds.validation);
    let validation = validation.min(end / f64::from(rounds.total()) / 4.0);
    let left = end - state.seconds - CUT_OFF_PASSES * validation;
    let rounds_left = match rounds.total().saturating_sub(state.done()) {
        // Without a count, a run goes on for as long as there is time for half a round.
        0 if rounds.count.is_none() => (left / end * f64::from(rounds.total())).round(),
        planned => planned.into(),
    };
    let seconds = left / rounds_left - validation;
    (rounds_left >= 1.0 && seconds > 0.0).then(|| Deadlines {
        self_play: state.seconds + self_play_seconds(rounds, state, seconds),
        fit: state.seconds + seconds,
    })
}

/// Self-play's share of `seconds`, or more if the fit will be through its epochs early.
fn self_play_seconds(rounds: &Rounds, state: &State, seconds: f64) -> f64 {
    let played = |window: u32| -> f64 {
        state.rounds.iter().rev().take(window as usize).map(|round| round.seconds.self_play).sum()
    };
    let last_fit = state.rounds.last().filter(|round| round.losses.is_some());
    let balanced = last_fit.map_or(0.0, |last| {
        let fit_per_play = last.seconds.fit / played(rounds.replay);
        (seconds - fit_per_play * played(rounds.replay - 1)) / (1.0 + fit_per_play)
    });
    balanced.max(rounds.self_play_share * seconds)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::run::checkpoint::{Phases, Round};

    fn after(rounds: u32, self_play: f64, fit: f64) -> State {
        let losses = mcfs_net::Losses::default();
        let seconds = Phases { self_play, fit, validation: 0.0 };
        let round = |number| Round { number, seconds, losses: Some(losses), ..Round::default() };
        let seconds = f64::from(rounds) * (self_play + fit);
        State { seconds, rounds: (1..=rounds).map(round).collect(), ..State::default() }
    }

    #[test]
    fn self_play_gets_its_share_of_a_round() {
        let rounds = Rounds { self_play_share: 0.8, ..Rounds::default() };
        let first = next_round(&rounds, &State::default(), 400.0).unwrap();
        assert_relative_eq!(first.self_play, 80.0);
        assert_relative_eq!(first.fit, 100.0);
    }

    #[test]
    fn time_that_the_fit_leaves_goes_to_later_self_play() {
        let rounds = Rounds { replay: 1, ..Rounds::default() };
        let second = next_round(&rounds, &after(1, 30.0, 10.0), 400.0).unwrap();
        assert_relative_eq!(second.self_play, 40.0 + 90.0);
        assert_relative_eq!(second.fit, 40.0 + 120.0);
    }

    #[test]
    fn only_a_run_without_a_count_adds_rounds_to_fill_its_time() {
        let (state, counted) =
            (after(4, 25.0, 25.0), Rounds { count: Some(4), ..Rounds::default() });
        assert!(next_round(&Rounds::default(), &state, 400.0).is_some());
        assert!(next_round(&Rounds::default(), &state, 210.0).is_none());
        assert!(next_round(&counted, &state, 400.0).is_none());
    }

    #[test]
    fn the_planned_passes_fill_the_share_of_validation() {
        let mut config = Config::default();
        config.validation.share = 0.3;
        assert_relative_eq!(baseline_seconds(&config, 1000.0), 20.0);
    }
}
