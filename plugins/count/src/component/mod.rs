//! Subproblems, and how a branching turns one into others.
//!
//! A component carries its own clauses over its own numbering of variables. Work on it therefore
//! takes time in proportion to its size, and can't depend on its siblings.

mod signature;

use std::sync::Arc;

use mcfs_cnf::{Formula, Lit, Propagator};
use mcfs_core::{Action, Error, Limit};

use crate::engine::Problem;
use crate::{cdcl, decomposition, probing};

/// Clauses of two or more literals that share no variable with the rest of the instance.
#[derive(Clone, Debug, Default)]
pub(crate) struct Component {
    pub formula: Formula,
    /// For each variable of `formula`, in ascending order of their names.
    pub variables: Vec<Variable>,
    /// For each clause of `formula`, in ascending order.
    origins: Vec<Origin>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Variable {
    /// The instance's number for it.
    pub name: Action,
    /// Whether it is counted, rather than projected away.
    pub is_shown: bool,
    /// How near the centre of the instance's tree decomposition it is, from 0 to 1.
    pub priority: f32,
    /// Its value in the last model found above. It speeds up the search for the next, and no more.
    guess: bool,
}

#[derive(Clone, Copy, Debug)]
struct Origin {
    /// The instance's number for the clause.
    clause: u32,
    is_shortened: bool,
}

/// What a consistent assignment leaves. Its count is 2^`free` times the components' counts.
#[derive(Debug)]
pub(crate) struct Remainder {
    /// The shown variables that are unassigned and in no open clause.
    pub free: u32,
    pub components: Vec<Arc<Component>>,
}

/// The part of a variable that is assigned or in no open clause.
pub(crate) const NO_PART: u32 = u32::MAX;

impl Component {
    /// What propagation and failed literals leave of an instance, or `None` if they refute it.
    /// A tree has one root, so this is at most one component, which need not be connected.
    pub fn root(
        formula: &Formula,
        projection: Option<&[u32]>,
        limit: &Limit,
    ) -> Result<Option<Remainder>, Error> {
        let shown = sorted_projection(formula, projection)?;
        let whole = Self::whole(formula, shown.as_deref());
        limit.check()?;
        let Some(mut propagator) = Propagator::new(&whole.formula) else { return Ok(None) };
        if !probing::probe_all(&mut propagator, limit)? {
            return Ok(None);
        }
        let (mut parts, count) = whole.parts(&propagator);
        parts.iter_mut().filter(|part| **part != NO_PART).for_each(|part| *part = 0);
        let mut remainder = whole.remainder(&propagator, &parts, count.min(1));
        let all_shown = shown.map_or(formula.variables(), |shown| shown.len() as u32);
        remainder.free += all_shown - whole.shown().count() as u32;
        for root in remainder.components.iter_mut().map(Arc::make_mut) {
            let priorities = decomposition::priorities(&root.formula, limit)?;
            for (variable, priority) in root.variables.iter_mut().zip(priorities) {
                variable.priority = priority;
            }
        }
        Ok(Some(remainder))
    }

    /// The normalized instance, without the variables that no clause has. Unlike any other
    /// component it may have empty and unit clauses.
    pub fn whole(formula: &Formula, shown: Option<&[u32]>) -> Self {
        let used = || formula.clauses().flatten().map(|lit| lit.variable() as usize);
        let mut is_used = vec![false; used().max().map_or(0, |highest| highest + 1)];
        used().for_each(|name| is_used[name] = true);
        let mut numbers = vec![0; is_used.len()];
        let mut variables = Vec::new();
        for name in (0..is_used.len() as u32).filter(|&name| is_used[name as usize]) {
            numbers[name as usize] = variables.len() as u32;
            let is_shown = shown.is_none_or(|shown| shown.binary_search(&name).is_ok());
            variables.push(Variable { name, is_shown, priority: 0.0, guess: false });
        }
        let mut compact = Formula::new(variables.len() as u32);
        let mut renamed = Vec::new();
        for clause in formula.clauses() {
            renamed.clear();
            renamed.extend(clause.iter().map(|&lit| renumber(lit, &numbers)));
            compact.push(&renamed);
        }
        let formula = compact.normalized();
        let clauses = 0..formula.clause_count() as u32;
        let origins = clauses.map(|clause| Origin { clause, is_shortened: false }).collect();
        Self { formula, variables, origins }
    }

    /// Its own numbers for the variables that are counted.
    pub fn shown(&self) -> impl Iterator<Item = u32> {
        (0..).zip(&self.variables).filter(|(_, variable)| variable.is_shown).map(|(own, _)| own)
    }

    /// Whether only its satisfiability matters.
    pub fn is_hidden(&self) -> bool {
        self.shown().next().is_none()
    }

    /// Its own number for the shown variable called `name`.
    pub fn find(&self, name: Action) -> Option<u32> {
        let own = self.variables.binary_search_by_key(&name, |variable| variable.name).ok()?;
        self.variables[own].is_shown.then_some(own as u32)
    }

    /// Whether it has a model. If so, its children will start from that one.
    pub fn find_model(&mut self, limit: &Limit) -> Result<bool, Error> {
        let guess = self.variables.iter().map(|variable| variable.guess).collect();
        let model = cdcl::solve(&self.formula, guess, limit)?;
        for (variable, &value) in self.variables.iter_mut().zip(model.iter().flatten()) {
            variable.guess = value;
        }
        Ok(model.is_some())
    }

    /// Its plain count, for the engine.
    pub fn problem(&self) -> Problem<'_> {
        let is_shown = self.variables.iter().map(|variable| variable.is_shown).collect();
        Problem { formula: &self.formula, is_shown, weights: None }
    }

    /// The empty assignment.
    pub fn propagator(&self) -> Propagator {
        Propagator::new(&self.formula).expect("a component has no empty or unit clause")
    }

    /// What each sign of `variable` leaves, or `None` for a conflict. Pure literals stay, since
    /// assigning one would lose models.
    pub fn branch(
        &self,
        mut propagator: Propagator,
        variable: u32,
        limit: &Limit,
    ) -> Result<[Option<Remainder>; 2], Error> {
        let mut side = |negative| self.side(&mut propagator, Lit::new(variable, negative), limit);
        Ok([side(false)?, side(true)?])
    }

    /// The same for one `literal`. The propagator's trail is then all that it implies.
    pub fn side(
        &self,
        propagator: &mut Propagator,
        literal: Lit,
        limit: &Limit,
    ) -> Result<Option<Remainder>, Error> {
        propagator.backtrack(0);
        let is_consistent = propagator.assign(literal) && probing::probe_nearby(propagator, limit)?;
        Ok(is_consistent.then(|| {
            let (parts, count) = self.parts(propagator);
            self.remainder(propagator, &parts, count)
        }))
    }

    /// Each variable's connected part of the open clauses, and how many parts there are.
    pub fn parts(&self, propagator: &Propagator) -> (Vec<u32>, usize) {
        // Union-find in which the lower variable leads, so that one ascending pass labels all.
        let mut links = vec![NO_PART; self.variables.len()];
        for (_, clause) in self.open_clauses(propagator) {
            let mut leader = NO_PART;
            for lit in clause.iter().filter(|&&lit| propagator.value(lit).is_none()) {
                let other = find_leader(&mut links, lit.variable());
                if leader != NO_PART {
                    links[leader.max(other) as usize] = leader.min(other);
                }
                leader = leader.min(other);
            }
        }
        let mut count = 0;
        for variable in 0..links.len() {
            if links[variable] == variable as u32 {
                links[variable] = count;
                count += 1;
            } else if links[variable] != NO_PART {
                links[variable] = links[links[variable] as usize];
            }
        }
        (links, count as usize)
    }

    fn remainder(&self, propagator: &Propagator, parts: &[u32], count: usize) -> Remainder {
        let mut components: Vec<Self> = (0..count).map(|_| Self::default()).collect();
        let mut numbers = vec![0; parts.len()];
        let mut free = 0;
        for (own, (&variable, &part)) in self.variables.iter().zip(parts).enumerate() {
            if part != NO_PART {
                let variables = &mut components[part as usize].variables;
                numbers[own] = variables.len() as u32;
                variables.push(variable);
            } else if variable.is_shown && propagator.value(Lit::new(own as u32, false)).is_none() {
                free += 1;
            }
        }
        let mut rest = Vec::new();
        for (origin, clause) in self.open_clauses(propagator) {
            let mut part = NO_PART;
            rest.clear();
            for &lit in clause.iter().filter(|lit| parts[lit.variable() as usize] != NO_PART) {
                part = parts[lit.variable() as usize];
                rest.push(renumber(lit, &numbers));
            }
            let is_shortened = origin.is_shortened || rest.len() < clause.len();
            components[part as usize].formula.push(&rest);
            components[part as usize].origins.push(Origin { is_shortened, ..origin });
        }
        // Small ones first: they are the cheapest way to find that the product is zero.
        components.sort_by_key(|component| component.variables.len());
        Remainder { free, components: components.into_iter().map(Arc::new).collect() }
    }

    fn open_clauses(&self, propagator: &Propagator) -> impl Iterator<Item = (Origin, &[Lit])> {
        let clauses = (0..).zip(self.origins.iter().copied().zip(self.formula.clauses()));
        clauses.filter(|&(index, _)| !propagator.is_satisfied(index)).map(|(_, clause)| clause)
    }
}

/// In ascending order and each once, if all are variables of `formula`.
pub(crate) fn sorted_projection(
    formula: &Formula,
    projection: Option<&[u32]>,
) -> Result<Option<Vec<u32>>, Error> {
    let Some(mut shown) = projection.map(<[u32]>::to_vec) else { return Ok(None) };
    shown.sort_unstable();
    shown.dedup();
    if let Some(last) = shown.last().filter(|&&last| last >= formula.variables()) {
        let known = formula.variables();
        return Err(Error::Invalid(format!(
            "the projection has index {last}, of only {known} variables"
        )));
    }
    Ok(Some(shown))
}

fn renumber(lit: Lit, numbers: &[u32]) -> Lit {
    Lit::new(numbers[lit.variable() as usize], lit.is_negative())
}

fn find_leader(links: &mut [u32], mut variable: u32) -> u32 {
    if links[variable as usize] == NO_PART {
        links[variable as usize] = variable;
    }
    while links[variable as usize] != variable {
        links[variable as usize] = links[links[variable as usize] as usize];
        variable = links[variable as usize];
    }
    variable
}
