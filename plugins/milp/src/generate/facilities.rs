//! Capacitated facility location, after Cornuéjols, Sridharan and Thizy, where one site serves a customer.

use mcfs_core::Rng;
use mcfs_core::rand::RngExt;

use super::binary_program::{BinaryProgram, ones};
use crate::program::Program;

/// All capacities together are this many times the demand.
const SUPPLY: f64 = 5.0;

/// There are as many customers as sites.
pub(super) fn generate(sites: usize, rng: &mut Rng) -> Program {
    let mut points = || (0..sites).map(|_| rng.random::<(f64, f64)>()).collect::<Vec<_>>();
    let (homes, places) = (points(), points());
    let mut draw = |low: u32, high: u32| -> Vec<f64> {
        (0..sites).map(|_| f64::from(rng.random_range(low..=high))).collect()
    };
    let (demands, volumes, rates, rents) =
        (draw(5, 35), draw(10, 160), draw(100, 110), draw(0, 90));
    let total_demand: f64 = demands.iter().sum();
    let scale = SUPPLY * total_demand / volumes.iter().sum::<f64>();
    let capacity = |site: usize| (scale * volumes[site]).floor();

    let serves = |customer: usize, site: usize| customer * sites + site;
    let is_open = |site: usize| sites * sites + site;
    let pairs = || (0..sites).flat_map(|customer| (0..sites).map(move |site| (customer, site)));
    let mut program = BinaryProgram::new(is_open(sites));
    for customer in 0..sites {
        program.at_least(1.0, ones((0..sites).map(|site| serves(customer, site))));
    }
    for site in 0..sites {
        let load = (0..sites).map(|customer| (serves(customer, site), demands[customer]));
        program.at_most(0.0, load.chain([(is_open(site), -capacity(site))]));
    }
    // The others imply these rows, but the relaxation is far weaker without them.
    program.at_least(total_demand, (0..sites).map(|site| (is_open(site), capacity(site))));
    for (customer, site) in pairs() {
        program.at_most(0.0, [(serves(customer, site), 1.0), (is_open(site), -1.0)]);
    }

    let distance = |(x, y): (f64, f64), (u, v): (f64, f64)| (x - u).hypot(y - v);
    let serving = pairs()
        .map(|(customer, site)| 10.0 * distance(homes[customer], places[site]) * demands[customer]);
    let opening = (0..sites).map(|site| (rates[site] * volumes[site].sqrt() + rents[site]).floor());
    program.minimizing(serving.chain(opening))
}
