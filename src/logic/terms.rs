//! Formulas with shared parts, and what is left of one after a letter.
//!
//! A deadline is shorthand: `a until b within 1` is `b`, or `a` and then `b`. So only operators with no
//! deadline count as looking at the long run, and those are never merged or dropped unless Boolean
//! algebra alone allows it. The monitors rely on that: `eventually always a` must not absorb
//! `always a`, though it follows from it.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Bounded, Letter, MOST_WORK, TooLarge};
use crate::problem::Formula;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(u32);

pub const FALSE: Term = Term(0);
pub const TRUE: Term = Term(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Join {
    All,
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Until,
    Release,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Atom(u32),
    Junction(Join, Rc<[Term]>),
    Temporal(Operator, [Term; 2], Option<u32>),
}

/// A conjunction of terms that are no junctions, in ascending order.
type Cube = Vec<Term>;

pub struct Terms {
    nodes: Vec<Node>,
    known: FxHashMap<Node, Term>,
    normal_forms: FxHashMap<Term, Term>,
    work: u64,
}

impl Join {
    /// The value of an empty junction.
    pub fn neutral(self) -> Term {
        if self == Self::All { TRUE } else { FALSE }
    }

    /// The value that decides a junction.
    pub fn decisive(self) -> Term {
        self.dual().neutral()
    }

    fn dual(self) -> Self {
        if self == Self::All { Self::Any } else { Self::All }
    }
}

impl Operator {
    /// How the second side joins the rest: `a until b` is `b or (a and next ...)`.
    pub fn join(self) -> Join {
        if self == Self::Until { Join::Any } else { Join::All }
    }

    pub fn dual(self) -> Self {
        if self == Self::Until { Self::Release } else { Self::Until }
    }
}

impl Terms {
    pub fn new() -> Self {
        let nodes = vec![Node::Junction(Join::Any, [].into()), Node::Junction(Join::All, [].into())];
        Self { nodes, known: FxHashMap::default(), normal_forms: FxHashMap::default(), work: 0 }
    }

    pub fn spend(&mut self, work: usize) -> Bounded<()> {
        self.work += work as u64;
        if self.work > MOST_WORK { Err(TooLarge::Work) } else { Ok(()) }
    }

    pub fn node(&self, term: Term) -> Node {
        self.nodes[term.0 as usize].clone()
    }

    fn intern(&mut self, node: Node) -> Term {
        *self.known.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            Term(self.nodes.len() as u32 - 1)
        })
    }

    pub fn atom(&mut self, atom: u32) -> Term {
        self.intern(Node::Atom(atom))
    }

    pub fn junction(&mut self, join: Join, parts: impl IntoIterator<Item = Term>) -> Term {
        let mut flat = Vec::new();
        for part in parts {
            match &self.nodes[part.0 as usize] {
                _ if part == join.decisive() => return part,
                Node::Junction(own, inner) if *own == join => flat.extend_from_slice(inner),
                _ => flat.push(part),
            }
        }
        self.work += flat.len() as u64;
        flat.sort_unstable();
        flat.dedup();
        match flat[..] {
            [] => join.neutral(),
            [only] => only,
            _ => self.intern(Node::Junction(join, flat.into())),
        }
    }

    pub fn temporal(&mut self, operator: Operator, sides: [Term; 2], deadline: Option<u32>) -> Term {
        if sides[1] <= TRUE || sides[0] == operator.join().neutral() {
            return sides[1];
        }
        self.intern(Node::Temporal(operator, sides, deadline))
    }

    /// `eventually` or `always`, with no deadline.
    pub fn modal(&mut self, operator: Operator, operand: Term) -> Term {
        if self.modal_operand(operator, operand).is_some() {
            return operand;
        }
        self.temporal(operator, [operator.join().decisive(), operand], None)
    }

    /// The inverse of [`Self::modal`].
    pub fn modal_operand(&self, operator: Operator, term: Term) -> Option<Term> {
        let Node::Temporal(own, [first, operand], None) = self.node(term) else { return None };
        (own == operator && first == operator.join().decisive()).then_some(operand)
    }

    pub fn add(&mut self, formula: &Formula) -> Term {
        let parts: Vec<Term> = formula.parts().iter().map(|part| self.add(part)).collect();
        match *formula {
            Formula::Atom(atom) => self.atom(atom as u32),
            Formula::All(_) => self.junction(Join::All, parts),
            Formula::Any(_) => self.junction(Join::Any, parts),
            Formula::Until(_, deadline) => self.temporal(Operator::Until, [parts[0], parts[1]], deadline),
            Formula::Release(_, deadline) => self.temporal(Operator::Release, [parts[0], parts[1]], deadline),
        }
    }

    /// Some terms and all their parts, each once.
    fn below(&self, roots: &[Term]) -> Vec<Term> {
        let (mut seen, mut found, mut stack) = (FxHashSet::default(), Vec::new(), roots.to_vec());
        while let Some(term) = stack.pop() {
            if seen.insert(term) {
                found.push(term);
                match &self.nodes[term.0 as usize] {
                    Node::Atom(_) => {}
                    Node::Junction(_, parts) => stack.extend_from_slice(parts),
                    Node::Temporal(_, sides, _) => stack.extend(sides),
                }
            }
        }
        found
    }

    /// Those of them that have this operator and no deadline.
    pub fn unbounded(&self, operator: Operator, roots: &[Term]) -> Vec<Term> {
        let mut found = self.below(roots);
        found.retain(|&term| matches!(self.node(term), Node::Temporal(own, _, None) if own == operator));
        found
    }

    /// A bit for each atom that a term reads.
    pub fn atoms(&self, term: Term) -> u64 {
        let bit = |term: Term| if let Node::Atom(atom) = self.node(term) { 1 << atom } else { 0 };
        self.below(&[term]).into_iter().map(bit).sum()
    }

    /// What the rest of a word must satisfy, for the word to satisfy `term` if it begins with `letter`.
    pub fn after(&mut self, term: Term, letter: Letter) -> Bounded<Term> {
        let rest = self.unfolded(term, letter)?;
        self.normal(rest)
    }

    fn unfolded(&mut self, term: Term, letter: Letter) -> Bounded<Term> {
        self.spend(1)?;
        Ok(match self.node(term) {
            Node::Atom(atom) => {
                if letter >> atom & 1 == 1 {
                    TRUE
                } else {
                    FALSE
                }
            }
            Node::Junction(join, parts) => {
                let parts: Bounded<Vec<Term>> =
                    parts.iter().map(|&part| self.unfolded(part, letter)).collect();
                self.junction(join, parts?)
            }
            Node::Temporal(operator, sides, deadline) => {
                let join = operator.join();
                let later = match deadline {
                    None => term,
                    Some(0) => join.neutral(),
                    Some(samples) => self.temporal(operator, sides, Some(samples - 1)),
                };
                let (first, second) = (self.unfolded(sides[0], letter)?, self.unfolded(sides[1], letter)?);
                let waits = self.junction(join.dual(), [first, later]);
                self.junction(join, [second, waits])
            }
        })
    }

    /// A term with no unbounded `operator`. Each one in `listed` gives way to its weak form and any other
    /// to false, if that is `Until`. If it is `Release`, each one listed gives way to true, and any other
    /// to its strong form.
    pub fn without(&mut self, operator: Operator, term: Term, listed: &[Term]) -> Bounded<Term> {
        self.spend(1)?;
        Ok(match self.node(term) {
            Node::Atom(_) => term,
            Node::Junction(join, parts) => {
                let parts: Bounded<Vec<Term>> =
                    parts.iter().map(|&part| self.without(operator, part, listed)).collect();
                self.junction(join, parts?)
            }
            Node::Temporal(own, _, None)
                if own == operator && listed.contains(&term) == (own == Operator::Release) =>
            {
                own.join().neutral()
            }
            Node::Temporal(own, [first, second], deadline) => {
                let sides = [self.without(operator, first, listed)?, self.without(operator, second, listed)?];
                if own == operator && deadline.is_none() {
                    let either = self.junction(own.join(), sides);
                    self.temporal(own.dual(), [sides[1], either], None)
                } else {
                    self.temporal(own, sides, deadline)
                }
            }
        })
    }

    /// A disjunction of conjunctions with nothing to spare. A formula has finitely many of these after it.
    pub fn normal(&mut self, term: Term) -> Bounded<Term> {
        if let Some(&known) = self.normal_forms.get(&term) {
            return Ok(known);
        }
        let cubes: Vec<Term> =
            self.cubes(term)?.into_iter().map(|cube| self.junction(Join::All, cube)).collect();
        let normal = self.junction(Join::Any, cubes);
        self.normal_forms.insert(term, normal);
        Ok(normal)
    }

    fn cubes(&mut self, term: Term) -> Bounded<Vec<Cube>> {
        let Node::Junction(join, parts) = self.node(term) else { return Ok(vec![vec![term]]) };
        let mut cubes: Vec<Cube> = if join == Join::All { vec![Vec::new()] } else { Vec::new() };
        for &part in parts.iter() {
            let own = self.cubes(part)?;
            for outer in if join == Join::All { std::mem::take(&mut cubes) } else { vec![Vec::new()] } {
                for inner in &own {
                    let cube = self.conjoined(&outer, inner);
                    self.spend((cubes.len() + 1) * (cube.len() + 1))?;
                    if !cubes.iter().any(|kept| self.cube_implies(&cube, kept)) {
                        cubes.retain(|kept| !self.cube_implies(kept, &cube));
                        cubes.push(cube);
                    }
                }
            }
        }
        Ok(cubes)
    }

    fn conjoined(&self, first: &Cube, second: &Cube) -> Cube {
        let mut cube = first.clone();
        for &term in second {
            if !cube.iter().any(|&kept| self.implies(kept, term)) {
                cube.retain(|&kept| !self.implies(term, kept));
                cube.push(term);
            }
        }
        cube.sort_unstable();
        cube
    }

    fn cube_implies(&self, strong: &Cube, weak: &Cube) -> bool {
        weak.iter().all(|&wanted| strong.iter().any(|&given| self.implies(given, wanted)))
    }

    /// Whether one term implies another by Boolean algebra, with their deadlines written out.
    fn implies(&self, strong: Term, weak: Term) -> bool {
        use Node::Temporal;
        match (&self.nodes[strong.0 as usize], &self.nodes[weak.0 as usize]) {
            (Temporal(own, sides, Some(first)), Temporal(other, same, Some(second)))
                if (own, sides) == (other, same) =>
            {
                if *own == Operator::Until {
                    first <= second
                } else {
                    first >= second
                }
            }
            (_, Temporal(Operator::Until, [_, goal], Some(_))) if *goal == strong => true,
            (Temporal(Operator::Release, [_, kept], Some(_)), _) if *kept == weak => true,
            _ => strong == weak,
        }
    }
}
