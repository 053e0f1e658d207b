use crate::run::Run;
use mcfs_cnf::generate;
use mcfs_core::conformance::check_domain;
use mcfs_core::{
    Brancher, Domain, Error, Evaluator, GeneratorSpec, Learned, Limit, Observation, Prediction,
    Reach, Ruled, Uniform, measure, seeded,
};
use mcfs_count::{Count, State};

use crate::{colouring, random_formula, random_projection};

/// Goes against the hints, and predicts that a tree has a node for each column.
struct Contrary;

impl Evaluator for Contrary {
    fn evaluate(&self, observation: &Observation) -> Result<Prediction, Error> {
        observation.check()?;
        let logits = observation.hints().iter().map(|hint| -hint).collect();
        Ok(Prediction::new(logits, (observation.columns() as f32).log2()))
    }
}

fn nodes(domain: &Count, brancher: &dyn Brancher<Count>, root: &State) -> u64 {
    measure(domain, brancher, root, 0, &Limit::default()).unwrap().cost as u64
}

#[test]
fn the_domain_keeps_the_contract() {
    let shown: Vec<u32> = (0..20).collect();
    let roots = [
        State::new(&colouring(14, 1), None).unwrap(),
        State::new(&colouring(14, 2), Some(&shown)).unwrap(),
        State::new(&generate::r3sat(30, 1).unwrap(), None).unwrap(),
        State::new(&generate::pigeonhole(4).unwrap(), None).unwrap(),
    ];
    check_domain(&Count::default(), &roots).unwrap();
    check_domain(&Count::with_cache(1 << 20), &roots[..1]).unwrap();
}

#[test]
fn without_its_cache_the_counter_builds_the_domains_tree() {
    let domain = Count::default();
    let rules = domain.rules();
    let branchers: [&dyn Brancher<Count>; 8] = [
        &Ruled::subsolver(0),
        &Ruled::subsolver(u32::MAX),
        &Ruled::new(&rules[0]),
        &Ruled::new(&rules[1]).to_depth(2),
        &Uniform::new(1),
        &Uniform::new(2).to_depth(3),
        &Learned::new(&Contrary, Reach::Depth(2)),
        &Learned::new(&Contrary, Reach::CutOff(12.0)),
    ];
    let mut rng = seeded(1);
    for seed in 0..60 {
        let formula = match seed % 3 {
            0 => colouring(10, seed),
            1 => generate::r3sat(30, seed).unwrap(),
            _ => random_formula(&mut rng, 16),
        };
        let projection = random_projection(&mut rng, formula.variables());
        let root = State::new(&formula, projection.as_deref()).unwrap();
        for brancher in branchers {
            let tree = measure(&domain, brancher, &root, 0, &Limit::default()).unwrap();
            let counter = Run::default().brancher(brancher).threads(1 + seed as usize % 2);
            let report = counter.cache_bytes(0).count(&formula, projection.as_deref()).unwrap();
            assert_eq!((report.nodes, report.decisions), (tree.cost as u64, tree.decisions));
        }
    }
}

#[test]
fn the_subsolver_is_the_best_built_in_heuristic() {
    let domain = Count::default();
    let roots: Vec<_> =
        (0..12).map(|seed| State::new(&colouring(30, seed), None).unwrap()).collect();
    let total = |brancher: &dyn Brancher<Count>| -> u64 {
        roots.iter().map(|root| nodes(&domain, brancher, root)).sum()
    };
    let baseline = total(&Ruled::subsolver(0));
    for rule in domain.rules() {
        assert!(baseline < total(&Ruled::new(&rule)), "{}", rule.name);
    }
}

#[test]
fn the_subsolvers_cache_saves_nodes_and_starts_empty() {
    let root = State::new(&colouring(24, 1), None).unwrap();
    let (cached, baseline) = (Count::with_cache(1 << 20), Ruled::subsolver(0));
    let first = nodes(&cached, &baseline, &root);
    assert!(first < nodes(&Count::default(), &baseline, &root));
    assert_eq!(first, nodes(&cached, &baseline, &root));
}

#[test]
fn a_large_component_has_no_observation() {
    let root = State::new(&colouring(1000, 1), None).unwrap();
    assert!(!Count::default().is_leaf(&root));
    assert!(Count::default().observer().unwrap().observe(&root).is_none());
}

#[test]
fn each_generator_option_has_its_effect() {
    let domain = Count::default();
    let text =
        |spec: GeneratorSpec| domain.own_solver().unwrap().generator().unwrap().text(&spec, 1);
    let spec =
        GeneratorSpec::new("colouring").with("vars", 24).with("colours", 4).with("degree", 2);
    assert_eq!(text(spec.clone()).unwrap(), generate::colouring(6, 6, 4, 1).unwrap().to_string());
    assert!(text(spec.clone().with("degree", -1)).is_err());
    assert!(text(spec.clone().with("colours", 0)).is_err());
    assert!(text(spec.with("colors", 3)).unwrap_err().to_string().contains("`colours`"));
    assert!(text(GeneratorSpec::new("sgen")).unwrap_err().to_string().contains("colouring"));
}

#[test]
fn the_reader_projects_and_skips_weights() {
    let domain = Count::default();
    let folder = tempfile::tempdir().unwrap();
    let read = |comment: &str| {
        let path = folder.path().join("instance.cnf");
        std::fs::write(&path, format!("p cnf 3 1\n{comment}\n1 2 3 0\n")).unwrap();
        let loaded = domain.own_solver().unwrap().reader().read(&path);
        loaded.map(|loaded| domain.actions(&loaded.state.root(&domain, &Limit::default()).unwrap()))
    };
    assert_eq!(read("c p show 1 3 0").unwrap(), [0, 2]);
    assert_eq!(read("w 1 0.25").unwrap(), [0, 1, 2]);
}
