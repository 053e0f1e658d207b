use mcfs_cnf::generate;
use mcfs_core::{Brancher, Decision, Domain, Error, Limit, Ruled, estimate, measure};
use mcfs_unsat::{State, Unsat};

use crate::run::Run;

fn drawing(brancher: &dyn Brancher<Unsat>, formula: &mcfs_cnf::Formula) -> String {
    let mut drawing = Vec::new();
    Run::on(&Unsat::default())
        .brancher(brancher)
        .output("tree", &mut drawing)
        .solve(formula)
        .unwrap();
    String::from_utf8(drawing).unwrap()
}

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
    let jw = Ruled::new(&Unsat::default().rules()[0]).to_depth(2);
    assert_eq!(
        drawing(&jw, &generate::sgen(53, 1).unwrap()),
        include_str!("../fixtures/sgen-53.dot")
    );
}

#[test]
fn every_walk_ends_at_the_last_decision() {
    let (unsat, limit) = (Unsat::default(), Limit::default());
    let formula = generate::sgen(37, 1).unwrap();
    let root = State::new(&formula);
    for (last, blue) in [(1, 3), (5, 15)] {
        let brancher = LastAt(last);
        let tree = measure(&unsat, &brancher, &root, 0, &limit).unwrap();
        let report = Run::on(&unsat).brancher(&brancher).solve(&formula).unwrap();
        assert_eq!((report.nodes, report.decisions), (tree.cost as u64, tree.decisions));
        let drawing = drawing(&brancher, &formula).replace(',', "");
        assert!(drawing.contains(&format!(" n [label=\"{}\"", report.nodes)), "{drawing}");
        assert_eq!(drawing.matches("lightskyblue").count(), blue);
        estimate(&unsat, &brancher, &root, 8, 0, &limit).unwrap();
        Run::on(&unsat)
            .brancher(&brancher)
            .output("cube", &mut Vec::new())
            .solve(&formula)
            .unwrap();
    }
}
