use mcfs_cnf::generate;
use mcfs_core::{Brancher, Decision, Domain, Error, Limit, Ruled, estimate, measure};
use mcfs_unsat::{Solver, State, Unsat, draw_tree, write_cubes};

/// Takes the first action, and says at this depth that it is the last.
struct LastAt(u32);

impl Brancher<Unsat> for LastAt {
    fn decide(&self, unsat: &Unsat, state: &State, depth: u32) -> Result<Option<Decision>, Error> {
        assert!(depth <= self.0, "asked below the last decision");
        Ok(Some(Decision::new(unsat.actions(state)[0], depth == self.0)))
    }
}

#[test]
fn a_drawing_stays_as_it_is() {
    let (unsat, root) = (Unsat::default(), State::new(&generate::sgen(53, 1).unwrap()));
    let jw = Ruled::new(&unsat.rules()[0]).to_depth(2);
    let drawing = draw_tree(&unsat, &jw, &root, &Limit::default()).unwrap();
    assert_eq!(drawing, include_str!("../fixtures/sgen-53.dot"));
}

#[test]
fn every_walk_ends_at_the_last_decision() {
    let (unsat, limit) = (Unsat::default(), Limit::default());
    let formula = generate::sgen(37, 1).unwrap();
    let root = State::new(&formula);
    for (last, blue) in [(1, 3), (5, 15)] {
        let brancher = LastAt(last);
        let tree = measure(&unsat, &brancher, &root, 0, &limit).unwrap();
        let report = Solver::new(&unsat).brancher(&brancher).solve(&formula).unwrap();
        assert_eq!((report.nodes, report.decisions), (tree.cost as u64, tree.decisions));
        let drawing = draw_tree(&unsat, &brancher, &root, &limit).unwrap().replace(',', "");
        assert!(drawing.contains(&format!(" n [label=\"{}\"", report.nodes)), "{drawing}");
        assert_eq!(drawing.matches("lightskyblue").count(), blue);
        estimate(&unsat, &brancher, &root, 8, 0, &limit).unwrap();
        write_cubes(&unsat, &brancher, &formula, 8, &limit, &mut std::io::sink()).unwrap();
    }
}
