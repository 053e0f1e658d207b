//! What the comparison makes of a domain that it has never seen.

use mcfs_core::rand::RngExt;
use mcfs_core::{Action, Domain, Error, Family, Generator, GeneratorSpec, Rng, toml};
use mcfs_eval::{Contest, Domains};

/// A rod breaks into a random number of shorter ones. One of length 0 is a solution.
#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Rods {
    most_pieces: usize,
}

impl Domain for Rods {
    type State = u64;

    fn name(&self) -> &'static str {
        "rods"
    }

    fn is_leaf(&self, length: &u64) -> bool {
        *length <= 1
    }

    fn is_solution(&self, length: &u64) -> bool {
        *length == 0
    }

    fn actions(&self, _: &u64) -> Vec<Action> {
        vec![0]
    }

    fn children(&self, length: &u64, _: Action, rng: &mut Rng) -> Vec<u64> {
        vec![length - 1; rng.random_range(1..=self.most_pieces)]
    }

    fn key(&self, length: &u64) -> u64 {
        *length
    }

    fn generator(&self) -> Option<&dyn Generator<u64>> {
        Some(self)
    }

    fn configured(&self, settings: &toml::Table) -> Result<Option<Self>, Error> {
        settings.clone().try_into().map(Some).map_err(Error::plugin)
    }

    fn solved(&self) -> &'static str {
        "used up"
    }
}

impl Generator<u64> for Rods {
    fn families(&self) -> Vec<Family> {
        vec![Family::new("rod", "txt")]
    }

    fn generate(&self, _: &GeneratorSpec, seed: u64) -> Result<u64, Error> {
        Ok(seed)
    }
}

fn contest(settings: &str, lengths: &[u64], seed: u64) -> mcfs_eval::Comparison {
    let domains = Domains::default().with(Rods { most_pieces: 3 });
    let domain = domains.open(None, &settings.parse().unwrap()).unwrap();
    let rod = |&length: &u64| {
        (String::new(), domain.generate(&GeneratorSpec::new("rod"), length).unwrap())
    };
    Contest::new(&*domain).seed(seed).run(&lengths.iter().map(rod).collect::<Vec<_>>()).unwrap()
}

#[test]
fn a_stochastic_domain_gets_a_seed_for_each_instance() {
    let nodes =
        |seed| contest("", &[9, 9], seed).rows.iter().map(|row| row.nodes).collect::<Vec<_>>();
    assert_eq!(nodes(1), nodes(1));
    assert_ne!(nodes(1), nodes(2));
    assert_ne!(nodes(1)[0], nodes(1)[1]);
}

#[test]
fn a_domain_has_its_own_settings_and_words() {
    let comparison = contest("most_pieces = 1", &[9, 0], 0);
    assert_eq!(comparison.rows[0].nodes, Some(9.0));
    assert!(comparison.to_string().contains("left out as used up: 1"));
}
