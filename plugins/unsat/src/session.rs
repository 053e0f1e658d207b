//! One call of the solver: the choice of a method, the search, and its checkpoint.

use std::io::Write;
use std::path::Path;

use mcfs_cnf::Formula;
use mcfs_core::{Brancher, Coach, Error, Limit, Tunable};

use crate::checkpoint::{Checkpoint, Plan, Stored, fingerprint};
use crate::conquer::{Base, Gauge, Ground, Guide, Job, Ledger, Literals, Stop, Whole};
use crate::conquer::{conclude, work_off};
use crate::domain::DEAREST;
use crate::farm::{self, Farm};
use crate::forecast::{Chooser, Patience, Sampler, Size, Verdict, watched};
use crate::method::Method;
use crate::proof::{Outlet, Proof, ProofFormat};
use crate::search::{Exit, Referee, Search, referee};
use crate::{Progress, State, Unsat};

/// A chosen look-ahead search is given up at this multiple of its estimate, and so many more nodes.
const OVERRUN: [f64; 2] = [100.0, 5000.0];
/// It is first reviewed at this multiple, and not before so many microseconds of work.
const REVIEW: [f64; 2] = [3.0, 2e5];
/// Each later attempt gets at least this multiple of the nodes of the one before.
const RETRY: f64 = 8.0;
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
        if !self.chooses && self.is_whole() && guide.is_none() {
            let (stop, most) = (Stop::new(&self.limit), DEAREST * self.limit.max_cost());
            let search = || Whole::new(formula, outlet, &stop).run(most);
            return Ok((Method::Cdcl, Whole::guess(formula, &stop).map_or_else(search, Ok)?));
        }
        let mut cap = 0.0;
        loop {
            let start = self.start(formula, &mut chooser, guide.as_ref(), false)?;
            let (ground, gauge, size) = match start {
                Start::Ended(method, ledger) => return Ok((method, ledger)),
                Start::Tree(ground, gauge, size) => (*ground, gauge, size),
            };
            let ground = Ground { outlet, ..ground };
            let method = ground.rules.method;
            if ground.domain.external.is_none() && (method != Method::Lookahead || guide.is_some())
            {
                let ledger = Ledger::of(vec![Job::new(Vec::new(), gauge)]);
                let search = || work_off(&ground, ledger, self.progress, None);
                let ledger = watched(&ground, formula, self.progress, search)?;
                if let Some(outlet) = outlet.filter(|_| ledger.is_refuted()) {
                    conclude(&ledger, outlet)?;
                }
                return Ok((method, ledger));
            }
            let Some(size) = size else {
                let search = || self.look_ahead(&ground, f64::INFINITY, None);
                return Ok((method, watched(&ground, formula, self.progress, search)?));
            };
            cap = (OVERRUN[0] * size.nodes + OVERRUN[1]).max(RETRY * cap);
            if let Some(ledger) = self.attempt(&ground, formula, &mut chooser, size, cap)? {
                return Ok((method, ledger));
            }
        }
    }

    /// Look-ahead's search of a tree of this estimated `size`, unless it passes `cap` nodes or a
    /// review gives it up. The `chooser` then knows better.
    fn attempt(
        &self,
        ground: &Ground,
        formula: &Formula,
        chooser: &mut Chooser,
        size: Size,
        cap: f64,
    ) -> Result<Option<Ledger>, Error> {
        let due = (REVIEW[0] * size.work.max(chooser.trees.at_least)).max(REVIEW[1]);
        let (earlier, mut gave_way) = (self.progress.nodes(), false);
        let ledger = {
            let review = |work| chooser.trees.review(work).inspect(|&verdict| gave_way = verdict);
            let referee = referee(due, review);
            watched(ground, formula, self.progress, || {
                self.look_ahead(ground, cap, Some(&referee))
            })?
        };
        let nodes = ledger.nodes as f64;
        let is_given_up = (gave_way || nodes > cap) && self.limit.check_cost(nodes).is_ok();
        if ledger.is_finished() || !is_given_up {
            return Ok(Some(ledger));
        }
        if !gave_way {
            chooser.trees.outran(cap * size.work / size.nodes);
        }
        self.progress.restart(earlier);
        Ok(None)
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
        if let Some((sink, format)) = proof.filter(|_| ledger.is_refuted()) {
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
        let guide = self.cubes.map(Guide::new);
        let (method, settings, ledger) =
            match self.start(formula, &mut chooser, guide.as_ref(), true)? {
                Start::Ended(method, ledger) => (method, self.domain.settings.clone(), ledger),
                Start::Tree(ground, gauge, _) => {
                    let job = Job::new(Vec::new(), gauge);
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

    /// Whether the domain asks for CDCL alone, with no policy above it.
    fn is_whole(&self) -> bool {
        self.domain.method == Method::Cdcl && self.brancher.is_none()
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
    fn start<'b>(
        &self,
        formula: &Formula,
        chooser: &mut Chooser,
        guide: Option<&'b Guide>,
        is_stored: bool,
    ) -> Result<Start<'b>, Error>
    where
        'a: 'b,
    {
        if !self.chooses || guide.is_some() {
            let is_split = self.chooses || (is_stored && self.is_whole());
            let domain =
                if is_split { self.domain.over(Method::Cubes) } else { self.domain.clone() };
            let ground = Ground { guide, ..self.ground(&domain, formula) };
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
    pub fn look_ahead(
        &self,
        ground: &Ground,
        cap: f64,
        referee: Option<&Referee>,
    ) -> Result<Ledger, Error> {
        let limit = self.limit.clone().with_max_cost(cap.min(self.limit.max_cost()));
        let threads = rayon::current_num_threads();
        let proof = ground.outlet.map(|outlet| Proof::new(outlet, threads));
        let mut search =
            Search::new(&ground.domain, self.brancher, &limit, proof, self.progress, threads);
        (search.coach, search.referee) = (self.coach, referee);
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
