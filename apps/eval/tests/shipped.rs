//! The shipped models do what they are shipped for.

use mcfs_core::{GeneratorSpec, Limit};
use mcfs_eval::{Domains, Policy};

#[test]
fn the_sgen_model_saves_work_on_unseen_formulas() {
    let domain = Domains::builtin().named("unsat").unwrap().timed(1.0);
    let instance = domain.generate(&GeneratorSpec::new("sgen").with("vars", 53), 1).unwrap();
    let work = |policy| domain.measure(&instance, &policy, 0, &Limit::default()).unwrap().cost;
    assert!(work(Policy::baseline()) > 1.25 * work(Policy::named(&*domain, "sgen", None).unwrap()));
}
