//! The framework's solver on a formula to count, in few words.

use mcfs_cnf::{Formula, Rational, Weights};
use mcfs_core::solve::{Answer, Resources, Solver};
use mcfs_core::{Brancher, Error, Limit, Settings};
use mcfs_count::{Count, CountInstance};
use num_bigint::BigUint;

#[derive(Clone, Default)]
pub struct Run<'a> {
    domain: Count,
    brancher: Option<&'a dyn Brancher<Count>>,
    settings: Settings,
    resources: Resources<'a>,
}

#[derive(Debug, PartialEq)]
pub struct Counted {
    pub count: Option<BigUint>,
    pub weight: Option<Rational>,
    pub has_model: bool,
    pub nodes: u64,
    pub decisions: u64,
}

pub fn instance(formula: &Formula, projection: Option<&[u32]>) -> CountInstance {
    let all = CountInstance::new(formula.clone());
    projection.map_or(all.clone(), |shown| all.projected(shown.to_vec()))
}

impl<'a> Run<'a> {
    pub fn brancher(self, brancher: &'a dyn Brancher<Count>) -> Self {
        Self { brancher: Some(brancher), ..self }
    }

    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    pub fn cache_bytes(self, bytes: usize) -> Self {
        Self { domain: self.domain.counting_within(bytes), ..self }
    }

    pub fn resources(self, resources: Resources<'a>) -> Self {
        Self { resources, ..self }
    }

    pub fn threads(self, threads: usize) -> Self {
        Self { resources: self.resources.threads(threads), ..self }
    }

    pub fn limit(self, limit: Limit) -> Self {
        Self { resources: self.resources.limit(limit), ..self }
    }

    pub fn count(&self, formula: &Formula, projection: Option<&[u32]>) -> Result<Counted, Error> {
        self.run(&instance(formula, projection))
    }

    pub fn weigh(
        &self,
        formula: &Formula,
        projection: Option<&[u32]>,
        weights: &Weights,
    ) -> Result<Counted, Error> {
        self.run(&instance(formula, projection).weighted(weights.clone()))
    }

    fn run(&self, instance: &CountInstance) -> Result<Counted, Error> {
        let mut solver = Solver::new(&self.domain)
            .settings(self.settings.clone())
            .resources(self.resources.clone());
        solver.brancher = self.brancher;
        let report = solver.run(instance)?;
        let text = report.count.as_deref();
        Ok(Counted {
            count: text.and_then(|text| text.parse().ok()),
            weight: text.map(|text| text.parse().unwrap()),
            has_model: report.answer == Answer::Counted,
            nodes: report.nodes,
            decisions: report.decisions,
        })
    }
}
