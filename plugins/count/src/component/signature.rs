//! A component in about a byte a variable: its variables, and its shortened clauses. Its other
//! clauses are just those of the instance that lie within its variables.

use super::{Component, NO_PART, Origin, renumber};
use crate::gaps::{ascending, push_ascending};

impl Component {
    /// Bytes that tell it from every other component of the instance.
    pub fn signature(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.variables.len() + 8);
        push_ascending(&mut bytes, self.variables.iter().map(|variable| variable.name));
        bytes.push(0);
        let shortened = self.origins.iter().filter(|origin| origin.is_shortened);
        push_ascending(&mut bytes, shortened.map(|origin| origin.clause));
        bytes
    }

    /// The descendant that has this signature.
    pub fn restore(&self, signature: &[u8]) -> Self {
        let mut lists = signature.split(|&byte| byte == 0);
        let [mut names, mut shortened] =
            [(); 2].map(|()| ascending(lists.next().unwrap_or_default()).peekable());
        let mut descendant = Self::default();
        let mut numbers = vec![NO_PART; self.variables.len()];
        for (number, &variable) in numbers.iter_mut().zip(&self.variables) {
            if names.next_if_eq(&variable.name).is_some() {
                *number = descendant.variables.len() as u32;
                descendant.variables.push(variable);
            }
        }
        let mut rest = Vec::new();
        for (origin, clause) in self.origins.iter().zip(self.formula.clauses()) {
            let within = clause.iter().filter(|lit| numbers[lit.variable() as usize] != NO_PART);
            rest.clear();
            rest.extend(within.map(|&lit| renumber(lit, &numbers)));
            let is_shortened = shortened.next_if_eq(&origin.clause).is_some();
            if is_shortened || rest.len() == clause.len() {
                descendant.formula.push(&rest);
                descendant.origins.push(Origin { is_shortened, ..*origin });
            }
        }
        descendant
    }
}

#[cfg(test)]
mod tests {
    use mcfs_core::Limit;

    use super::*;

    #[test]
    fn every_descendant_is_restored_from_its_signature() {
        let limit = Limit::default();
        let formula = mcfs_cnf::generate::r3sat(200, 1).unwrap();
        let mut open = Component::root(&formula, None, &limit).unwrap().unwrap().components;
        let root = open[0].clone();
        for _ in 0..200 {
            let component = open.pop().unwrap();
            assert_eq!(
                format!("{:?}", root.restore(&component.signature())),
                format!("{component:?}")
            );
            let sides = component.branch(component.propagator(), 0, &limit).unwrap();
            open.extend(sides.into_iter().flatten().flat_map(|side| side.components));
        }
    }
}
