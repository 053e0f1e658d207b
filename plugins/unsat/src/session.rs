//! One call of the solver: the choice of a method, the search, and its checkpoint.

use std::io::Write;
use std::path::Path;

use mcfs_cnf::Formula;
use mcfs_core::{Brancher, Coach, Error, Limit, Tunable};

use crate::checkpoint::{Checkpoint, Plan, Stored, fingerprint};
use crate::conquer::{Base, Gauge, Ground, Guide, Job, Ledger, Literals, Stop, Whole};
use crate::conquer::{conclude, work_off};
use crate::farm::{self, Farm};
use crate::forecast::{Chooser, Patience, Sampler, Size, Verdict, watched};
use crate::method::Method;
use crate::proof::{Outlet, Proof, ProofFormat};
use crate::search::{Exit, Search};
use crate::{Progress, State, Unsat};

/// A chosen look-ahead search is given up at this multiple of its estimate, and so many more nodes.
const OVERRUN: [f64; 2] = [100.0, 5000.0];
/// The microseconds of CDCL alone before a search that must be stored, which CDCL's own can't be.
const MOST_UNSTORED: f64 = 2e7;

#[derive(Clone)]
pub(crate) struct Session<'a> {
    pub domain: &'a Unsat,
    pub brancher: Option<&'a dyn Brancher<Unsat>>,
    pub coach: Option<&'a dyn Coach<State>>,
    pub cubes: Option<&'a Formula>,
    pub farm: Option<&'a dyn Farm>,
    pub chooses: bool,
    pub limit: Limit,
    pub progress: &'a Progress,
}

/// A search that is about to begin, or has ended in a trial.
enum Start<'a> {
    Ended(Method, Ledger),
    /// With its size, if it was chosen.
    Tree(Box<Ground<'a>>, Gauge, Option<Size>),
}

impl<'a> Session<'a> {
    /// Searches in memory alone.
    pub fn run(
        &self,
        formula: &Formula,
        outlet: Option<&Outlet>,
    ) -> Result<(Method, Ledger), Error> {
        let guide = self.cubes.map(Guide::new);
        let mut chooser = self.chooser(formula, outlet, f64::INFINITY);
        let is_whole = self.domain.method == Method::Cdcl && self.brancher.is_none();
        if is_whole && guide.is_none() {
            let mut whole = Whole::new(formula, outlet, &Stop::new(&self.limit));
            return Ok((Method::Cdcl, whole.run(self.limit.max_cost() * crate::domain::DEAREST)?));
        }
        loop {
            let (ground, gauge, size) = match self.start(formula, &mut chooser, false)? {
                Start::Ended(method, ledger) => return Ok((method, ledger)),
                Start::Tree(ground, gauge, size) => (*ground, gauge, size),
            };
            let ground = Ground { outlet, guide: guide.as_ref(), ..ground };
            let method = ground.rules.method;
            if ground.domain.external.is_none() && (method != Method::Lookahead || guide.is_some())
            {
                let gauge = if guide.is_some() { ground.gauge() } else { gauge };
                let ledger = Ledger::of(vec![Job::new(Vec::new(), gauge)]);
                let search = || work_off(&ground, ledger, self.progress, None);
                let ledger = watched(&ground, formula, self.progress, search)?;
                let is_refuted = ledger.open.is_empty() && ledger.model.is_none();
                outlet
                    .filter(|_| is_refuted)
                    .map(|outlet| conclude(&ledger, outlet))
                    .transpose()?;
                return Ok((method, ledger));
            }
            let cap = size.map_or(f64::INFINITY, |size| OVERRUN[0] * size.nodes + OVERRUN[1]);
            let earlier = self.progress.nodes();
            let search = || self.look_ahead(&ground, cap);
            let ledger = watched(&ground, formula, self.progress, search)?;
            let is_capped = !ledger.is_finished() && cap < self.limit.max_cost();
            match size.filter(|_| is_capped && self.limit.check().is_ok()) {
                Some(size) => chooser.doubt(cap * size.work / size.nodes),
                None => return Ok((method, ledger)),
            }
            self.progress.restart(earlier);
        }
    }

    /// Searches with a checkpoint in `folder`, and gives the proof only at the end.
    pub fn run_stored(
        &self,
        formula: &Formula,
        folder: &Path,
        proof: Option<(&mut (dyn Write + Send), ProofFormat)>,
    ) -> Result<(Method, Ledger), Error> {
        let format = proof.as_ref().map(|&(_, format)| format);
        let (checkpoint, plan) = Checkpoint::open(folder, fingerprint(formula), format)?;
        let outlet = checkpoint.outlet();
        let mut plan = match plan {
            Some(plan) => plan,
            None => self.plan(formula, outlet.as_ref())?,
        };
        if self.limit.check().is_ok() || plan.ledger.is_finished() {
            checkpoint.save(Some(plan.clone()))?;
            match self.go_on(formula, &checkpoint, &mut plan) {
                Err(Error::Stopped) => {}
                outcome => outcome?,
            }
        }
        let (ledger, _) = farm::joined(folder, &plan)?;
        if let Some((sink, format)) =
            proof.filter(|_| ledger.open.is_empty() && ledger.model.is_none())
        {
            Stored::read(folder)?.iter().try_for_each(|own| own.copy_proof(folder, sink))?;
            for (_, own, stored) in farm::begun(folder, plan.tasks.len())? {
                stored.copy_proof(&own, sink)?;
            }
            Outlet::stream(sink, format, |outlet| conclude(&ledger, outlet))?;
        }
        Ok((plan.method, ledger))
    }

    fn plan(&self, formula: &Formula, outlet: Option<&Outlet>) -> Result<Plan, Error> {
        let mut chooser = self.chooser(formula, outlet, MOST_UNSTORED);
        let (method, settings, ledger) = match self.start(formula, &mut chooser, true)? {
            Start::Ended(method, ledger) => (method, self.domain.settings.clone(), ledger),
            Start::Tree(ground, gauge, _) => {
                let guide = self.cubes.map(Guide::new);
                let guided =
                    guide.as_ref().map(|guide| Ground { guide: Some(guide), ..(*ground).clone() });
                let job = Job::new(Vec::new(), guided.map_or(gauge, |ground| ground.gauge()));
                (ground.rules.method, ground.domain.settings.clone(), Ledger::of(vec![job]))
            }
        };
        Ok(Plan { method, settings: (*settings).clone(), ledger, tasks: Vec::new() })
    }

    /// Takes a stored `plan` as far as it can, here or on the farm.
    fn go_on(
        &self,
        formula: &Formula,
        checkpoint: &Checkpoint,
        plan: &mut Plan,
    ) -> Result<(), Error> {
        let folder = &checkpoint.folder;
        if !plan.ledger.is_finished() {
            let (outlet, guide) = (checkpoint.outlet(), self.cubes.map(Guide::new));
            let domain = self.domain.tuned(&plan.settings).over(plan.method);
            let ground = self.ground(&domain, formula);
            let ground = Ground { outlet: outlet.as_ref(), guide: guide.as_ref(), ..ground };
            self.progress.restart(plan.ledger.nodes);
            if let Some(farm) = self.farm {
                let mut dealt = plan.clone();
                farm::deal(&ground, &mut dealt, farm.tasks())?;
                farm::publish(folder, formula, self.cubes)?;
                checkpoint.save(Some(dealt.clone()))?;
                *plan = dealt;
            } else {
                let keep = |ledger: &Ledger| {
                    checkpoint.save(Some(Plan { ledger: ledger.clone(), ..plan.clone() }))
                };
                let search = || work_off(&ground, plan.ledger.clone(), self.progress, Some(&keep));
                plan.ledger = watched(&ground, formula, self.progress, search)?;
            }
        }
        let pending = || {
            let (ledger, pending) = farm::joined(folder, plan)?;
            self.progress.restart(ledger.nodes);
            Ok(pending)
        };
        if let Some(farm) = self.farm.filter(|_| !plan.tasks.is_empty()) {
            return farm.run(folder, &pending);
        }
        while let Some(&task) = pending()?.first() {
            farm::do_task(folder, task, &self.limit)?;
        }
        Ok(())
    }

    pub fn ground(&self, domain: &Unsat, formula: &Formula) -> Ground<'a> {
        let ground =
            Ground::new(domain, Base::of(formula, &domain.settings), &Stop::new(&self.limit));
        Ground { brancher: self.brancher, ..ground }
    }

    fn chooser<'b>(
        &self,
        formula: &'b Formula,
        outlet: Option<&'b Outlet>,
        most: f64,
    ) -> Chooser<'b>
    where
        'a: 'b,
    {
        let patience = Patience { factor: 1.0, most };
        Chooser::new(self.domain, formula, outlet, Stop::new(&self.limit), patience)
    }

    /// The method, and what a coach makes of it. The coach of a look-ahead search in memory is
    /// asked on the way instead.
    fn start(
        &self,
        formula: &Formula,
        chooser: &mut Chooser,
        is_stored: bool,
    ) -> Result<Start<'a>, Error> {
        if !self.chooses || self.cubes.is_some() {
            let is_split = self.chooses
                || (is_stored && self.domain.method == Method::Cdcl && self.brancher.is_none());
            let domain =
                if is_split { self.domain.over(Method::Cubes) } else { self.domain.clone() };
            let ground = self.ground(&domain, formula);
            let gauge = ground.gauge();
            return Ok(Start::Tree(Box::new(ground), gauge, None));
        }
        let sampler: Box<Sampler> = match chooser.choose()? {
            Verdict::Ended(method, ledger) => return Ok(Start::Ended(method, ledger)),
            Verdict::Tree(sampler) => sampler,
        };
        let (Ground { domain, base, rules, .. }, size) = (sampler.ground.clone(), sampler.mean());
        let work = if is_stored || rules.method == Method::Cubes { size.work } else { 0.0 };
        let ground = self.prepared(&sampler.ground, formula, work)?.unwrap_or_else(|| {
            let stop = Stop::new(&self.limit);
            Ground { domain, base, rules, stop, brancher: None, guide: None, outlet: None }
        });
        Ok(Start::Tree(Box::new(ground), sampler.gauge(), Some(size)))
    }

    /// The `chosen` ground under what the coach learns before so much `work`, if it learns anything.
    pub fn prepared(
        &self,
        chosen: &Ground,
        formula: &Formula,
        work: f64,
    ) -> Result<Option<Ground<'a>>, Error> {
        let Some(coach) = self.coach else { return Ok(None) };
        let root = chosen.base.state.clone().with_input(formula);
        match coach.prepare(&root, &chosen.domain.settings, work) {
            Ok(advice) => {
                Ok(advice.map(|settings| self.ground(&chosen.domain.tuned(&settings), formula)))
            }
            Err(Error::Stopped | Error::Solution) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Look-ahead's own search, over an outside subsolver if there is one, for up to `cap` nodes.
    pub fn look_ahead(&self, ground: &Ground, cap: f64) -> Result<Ledger, Error> {
        let limit = self.limit.clone().with_max_cost(cap.min(self.limit.max_cost()));
        let threads = rayon::current_num_threads();
        let proof = ground.outlet.map(|outlet| Proof::new(outlet, threads));
        let mut search =
            Search::new(&ground.domain, self.brancher, &limit, proof, self.progress, threads);
        search.coach = self.coach;
        let outcome = search.run(Base::clone(&ground.base));
        let (nodes, decisions) = search.totals();
        let mut ledger = Ledger { nodes, decisions, ..Ledger::default() };
        match outcome.map_err(|exit| *exit) {
            Ok(()) => {}
            Err(Exit::Halted | Exit::Failed(Error::Stopped)) => ledger.open.push(Job::default()),
            Err(Exit::Failed(error)) => return Err(error),
            Err(Exit::Model(literals)) => ledger.model = Some(Literals(literals)),
        }
        Ok(ledger)
    }
}
