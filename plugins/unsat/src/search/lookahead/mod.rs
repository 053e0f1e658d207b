//! Look-ahead's depth-first search of one job.
//!
//! In a proof, a node writes its lemmas, its children conclude that their decisions fail, the node
//! concludes that its own do, and the rest is deleted. The root's conclusion is the empty clause.

mod in_place;
mod recursive;

use mcfs_cnf::Lit;
use mcfs_core::Error;
use mcfs_core::solve::JobContext;

use super::context::SearchContext;
use super::job::{Frontier, Job, Model};
use super::replay::PathCache;
use crate::engines::state::decision;
use crate::proof::Guard;
use recursive::{Exit, Place, Search};

/// Searches `job` until it is finished, or its rest is wanted.
pub(super) fn run(
    context: &SearchContext,
    job: &Job,
    cache: &mut PathCache,
    link: &mut JobContext,
) -> Result<Frontier, Error> {
    let root = &*context.root;
    let state = cache.follow(root, job).clone();
    let decisions: Vec<Lit> = job.path.iter().copied().map(decision).collect();
    let way = || {
        let lemmas =
            [&root.lemmas].into_iter().chain(cache.levels.iter().map(|level| &level.lemmas));
        lemmas
            .enumerate()
            .flat_map(|(depth, lemmas)| lemmas.iter().map(move |&lemma| (depth, lemma)))
    };

    let mut search = Search::new(context, job, link);
    search.prove(|proof| way().for_each(|(depth, lemma)| proof.add(&decisions[..depth], &[lemma])));
    let text: Vec<u8> = decisions.iter().flat_map(|&decision| search.negation(decision)).collect();
    let place = Place { cursor: job.cursor.clone(), is_satisfiable: job.hint.is_satisfiable };
    let outcome = search.refute(state, &[], &place, &Guard::ROOT.with(&text));
    search.prove(|proof| {
        way().for_each(|(depth, lemma)| proof.delete(&decisions[..depth], &[lemma]));
    });
    let left = search.finish();

    match outcome.map_err(|exit| *exit) {
        Ok(()) | Err(Exit::HandedBack) => left.map(Frontier::of),
        Err(Exit::Failed(error)) => Err(error),
        Err(Exit::Model(mut literals)) => {
            literals.extend(
                cache.levels.iter().flat_map(|level| &level.assigned).chain(&root.assigned),
            );
            Ok(Model(literals).into_frontier())
        }
    }
}
