//! Regional station repacking, as a spectrum auction meets it: stations join one by one.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use mcfs_core::rand::seq::SliceRandom;
use mcfs_core::seeded;

use super::classic::{exclude, pairs};
use super::{Error, Stations};
use crate::{Formula, Lit};

/// A station with this many co-channel neighbours is crowded.
const CROWD: usize = 41;

/// A crowded station, followed by its co-channel neighbours in random order.
#[derive(Clone, Debug)]
pub struct Region {
    /// Each station's first variable, and at the end the number of variables.
    starts: Vec<u32>,
    /// Pairs of variables that exclude each other, the lower first, in ascending order.
    exclusions: Vec<(u32, u32)>,
}

impl Stations {
    /// A region around a random station with over 40 co-channel neighbours on `channels`, or, if
    /// there is none, around one with the most.
    ///
    /// # Errors
    /// If no station can use any of `channels`.
    pub fn region(&self, channels: RangeInclusive<u32>, seed: u64) -> Result<Region, Error> {
        let (lowest, highest) = channels.into_inner();
        let mut domains = BTreeMap::new();
        for (&id, station) in &self.by_id {
            let usable = &station.channels[station.channels.partition_point(|&c| c < lowest)..];
            let usable = &usable[..usable.partition_point(|&c| c <= highest)];
            if !usable.is_empty() {
                domains.insert(id, usable);
            }
        }
        let mut rng = seeded(seed);
        let mut ids: Vec<u32> = domains.keys().copied().collect();
        ids.shuffle(&mut rng);
        let mut members: Vec<u32> = Vec::new();
        for id in ids {
            let mut neighbours = self.neighbours(id, &domains);
            if neighbours.len() >= members.len() {
                neighbours.shuffle(&mut rng);
                members = [vec![id], neighbours].concat();
            }
            if members.len() > CROWD {
                break;
            }
        }
        if members.is_empty() {
            let message = format!("no station can use a channel from {lowest} to {highest}");
            return Err(Error::Invalid(message));
        }
        Ok(self.encode(&members, &domains))
    }

    fn neighbours(&self, id: u32, domains: &BTreeMap<u32, &[u32]>) -> Vec<u32> {
        let mut peers = Vec::new();
        for conflict in self.by_id[&id].conflicts.iter().filter(|conflict| conflict.offset == 0) {
            if domains[&id].iter().any(|channel| conflict.channels.contains(channel)) {
                peers.extend_from_slice(&conflict.peers);
            }
        }
        peers.sort_unstable();
        peers.dedup();
        peers.retain(|peer| *peer != id && domains.contains_key(peer));
        peers
    }

    fn encode(&self, members: &[u32], domains: &BTreeMap<u32, &[u32]>) -> Region {
        let mut starts = vec![0];
        for (index, id) in members.iter().enumerate() {
            starts.push(starts[index] + domains[id].len() as u32);
        }
        let placed: BTreeMap<u32, (u32, &[u32])> =
            members.iter().zip(&starts).map(|(&id, &start)| (id, (start, domains[&id]))).collect();
        let mut exclusions = Vec::new();
        for (id, &(start, domain)) in &placed {
            exclusions.extend(pairs(domain.len() as u32).map(|(x, y)| (start + x, start + y)));
            for conflict in &self.by_id[id].conflicts {
                let peers = conflict.peers.iter().filter(|&peer| peer != id);
                for &(peer_start, peer_domain) in peers.filter_map(|peer| placed.get(peer)) {
                    for (own, channel) in (start..).zip(domain) {
                        if conflict.channels.contains(channel)
                            && let Some(excluded) = channel.checked_add_signed(conflict.offset)
                            && let Ok(index) = peer_domain.binary_search(&excluded)
                        {
                            let other = peer_start + index as u32;
                            exclusions.push((own.min(other), own.max(other)));
                        }
                    }
                }
            }
        }
        exclusions.sort_unstable();
        exclusions.dedup();
        Region { starts, exclusions }
    }
}

impl Region {
    /// The number of stations.
    #[expect(clippy::len_without_is_empty, reason = "a region has at least one station")]
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Says that the first `stations` stations, or all if there are fewer, each get one channel
    /// without interference. There is a variable for each station and channel, in that order.
    pub fn formula(&self, stations: usize) -> Formula {
        let stations = stations.min(self.len());
        let variables = self.starts[stations];
        let mut formula = Formula::new(variables);
        for ends in self.starts[..=stations].windows(2) {
            let options = (ends[0]..ends[1]).map(|variable| Lit::new(variable, false));
            formula.push(&options.collect::<Vec<_>>());
        }
        for &(one, other) in self.exclusions.iter().filter(|&&(_, other)| other < variables) {
            exclude(&mut formula, one, other);
        }
        formula
    }
}
