//! Self-play at the top of a large tree, and among many actions.

use crate::online::{LADDER, Ladder, ROOT};
use crate::run;

#[test]
fn self_play_searches_the_top_only_with_rollouts_that_end_early() {
    let depths = |tables: &str| {
        let episode = run(&LADDER, &ROOT, tables, 0);
        let searched = || {
            episode
                .samples
                .iter()
                .filter(|sample| !sample.trials.is_empty())
                .map(|sample| sample.depth)
        };
        (searched().min().unwrap(), searched().max().unwrap())
    };
    assert_eq!(depths("").0, 0);
    for tables in ["search.max_cost = 1000.0", "rollout.type = 'probe'"] {
        assert!(depths(tables).0 > 4, "{tables}");
    }
}

#[test]
fn a_sample_of_a_large_state_holds_the_shortlist_and_knows_the_whole() {
    let wide = Ladder { actions: 200, ..LADDER };
    for (shortlist, columns) in [(20, 20), (50, 200), (0, 200)] {
        let episode =
            run(&wide, &ROOT, &format!("search = {{ paths = 1, shortlist = {shortlist} }}"), 0);
        for sample in &episode.samples {
            sample.check().unwrap();
            assert_eq!(
                (sample.observation.columns(), sample.observation.whole_size()[0]),
                (columns, 200)
            );
        }
        assert_eq!(episode.samples[0].trials.len(), 16);
    }
}
