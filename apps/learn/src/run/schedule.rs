//! How a budget in time is divided. It is planned anew for each round, from what the earlier
//! ones took, so time that one phase leaves goes to the next.

use crate::config::tables::Config;
use crate::run::checkpoint::State;

/// The share of validation's time that the rounds' checks take. The rest decides the model.
const CHECKS: f64 = 0.25;

/// The times at which a round's self-play and its fit end.
#[derive(Clone, Copy, Debug)]
pub struct Deadlines {
    pub self_play: f64,
    pub fit: f64,
}

/// The share of a run that is kept back for the comparisons at its end.
pub fn final_share(config: &Config) -> f64 {
    config.validation.share * if config.tuning.network { 1.0 - CHECKS } else { 1.0 }
}

/// The seconds of one round's check, in a run that ends at `end`.
pub fn check_seconds(config: &Config, end: f64) -> f64 {
    CHECKS * config.validation.share * end / f64::from(config.total_rounds())
}

/// The deadlines of a round that begins `now`, unless the rounds are over. They must be by `end`.
pub fn next_round(config: &Config, state: &State, now: f64, end: f64) -> Option<Deadlines> {
    let (rounds, left) = (&config.rounds, end - now);
    let rounds_left = match config.total_rounds().saturating_sub(state.done()) {
        // Without a count, a run goes on for as long as there is time for half a round.
        0 if rounds.count.is_none() => (left / end * f64::from(config.total_rounds())).round(),
        planned => planned.into(),
    };
    let round = left / rounds_left;
    let seconds = round - check_seconds(config, end).min(round / 4.0);
    (rounds_left >= 1.0 && seconds > 0.0).then(|| Deadlines {
        self_play: now + self_play_seconds(config, state, seconds),
        fit: now + seconds,
    })
}

/// Self-play's share of `seconds`, or more if the fit will be through its epochs early.
fn self_play_seconds(config: &Config, state: &State, seconds: f64) -> f64 {
    let replayed = config.replayed_rounds();
    let played = |window: u32| -> f64 {
        state.rounds.iter().rev().take(window as usize).map(|round| round.seconds.self_play).sum()
    };
    let last_fit = state.rounds.last().filter(|round| round.losses.is_some());
    let balanced = last_fit.map_or(0.0, |last| {
        let fit_per_play = last.seconds.fit / played(replayed);
        (seconds - fit_per_play * played(replayed - 1)) / (1.0 + fit_per_play)
    });
    balanced.max(config.rounds.self_play_share * seconds)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::run::checkpoint::{Phases, Round};

    /// The next round of a run of 400 s with no validation, after so many `rounds`.
    fn after(rounds: u32, (self_play, fit): (f64, f64), keys: &str) -> Option<Deadlines> {
        let mut config: Config = keys.parse().unwrap();
        config.validation.share = 0.0;
        let losses = Some(mcfs_net::Losses::default());
        let seconds = Phases { self_play, fit, validation: 0.0 };
        let round = |number| Round { number, losses, seconds, ..Round::default() };
        let state = State { rounds: (1..=rounds).map(round).collect(), ..State::default() };
        next_round(&config, &state, f64::from(rounds) * (self_play + fit), 400.0)
    }

    #[test]
    fn self_play_gets_its_share_of_a_round() {
        let first = after(0, (0.0, 0.0), "rounds.self_play_share = 0.8").unwrap();
        assert_relative_eq!(first.self_play, 80.0);
        assert_relative_eq!(first.fit, 100.0);
    }

    #[test]
    fn time_that_the_fit_leaves_goes_to_later_self_play() {
        let second = after(1, (30.0, 10.0), "").unwrap();
        assert_relative_eq!(second.self_play, 40.0 + 82.5);
        assert_relative_eq!(second.fit, 40.0 + 120.0);
    }

    #[test]
    fn only_a_run_without_a_count_adds_rounds_to_fill_its_time() {
        assert!(after(4, (25.0, 25.0), "").is_some());
        assert!(after(4, (49.0, 49.0), "").is_none());
        assert!(after(4, (25.0, 25.0), "rounds.count = 4").is_none());
    }
}
