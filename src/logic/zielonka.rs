//! Priorities for a Boolean condition on marks, from its Zielonka tree.
//!
//! The root holds all the marks. The children of a node are its largest subsets with the other verdict.
//! A run remembers a leaf. Each transition climbs from there to the first node that holds its marks, has
//! that node's priority, and goes down again through the next child. The highest node that is reached
//! again and again then holds all the marks that recur, and none of its children does. So they have its verdict.

use rustc_hash::FxHashMap;

use super::terms::{Join, Node, Term, Terms};
use super::{Bounded, MOST_STATES, TooLarge};

pub struct Trees {
    /// See [`super::marked::Translator::transient`].
    transient: u64,
    nodes: Vec<Branch>,
    first_leaves: FxHashMap<Term, u32>,
}

struct Branch {
    /// The marks of its tree that it lacks.
    lacks: u64,
    /// Even if its marks are accepted, and higher than those below it.
    priority: u32,
    parent: u32,
    /// The first leaf under its parent's next child, or after the last under the first.
    turn: u32,
}

impl Trees {
    pub fn new(transient: u64) -> Self {
        Self { transient, nodes: Vec::new(), first_leaves: FxHashMap::default() }
    }

    pub fn first_leaf(&mut self, terms: &mut Terms, condition: Term) -> Bounded<u32> {
        if let Some(&leaf) = self.first_leaves.get(&condition) {
            return Ok(leaf);
        }
        let leaf = self.grow(terms, (condition, terms.atoms(condition)), 0)?.1;
        self.first_leaves.insert(condition, leaf);
        Ok(leaf)
    }

    /// The next leaf, and the priority of a transition with these marks.
    pub fn step(&self, leaf: u32, marks: u64) -> (u32, u32) {
        let (mut node, mut next) = (&self.nodes[leaf as usize], leaf);
        while marks & node.lacks != 0 {
            (next, node) = (node.turn, &self.nodes[node.parent as usize]);
        }
        (next, node.priority)
    }

    /// Adds a node and all below it. It gives the node, and its first leaf.
    fn grow(&mut self, terms: &mut Terms, (condition, all): (Term, u64), lacks: u64) -> Bounded<(u32, u32)> {
        if self.nodes.len() > MOST_STATES {
            return Err(TooLarge::States);
        }
        let (node, marks) = (self.nodes.len() as u32, all & !lacks);
        let accepts = self.removals(terms, condition, marks, true)? == [0];
        self.nodes.push(Branch { lacks, priority: u32::from(!accepts), parent: node, turn: node });
        let mut children = Vec::new();
        for removed in self.removals(terms, condition, marks, !accepts)? {
            children.push(self.grow(terms, (condition, all), lacks | removed)?);
        }
        for (k, &(child, _)) in children.iter().enumerate() {
            let branch = &mut self.nodes[child as usize];
            (branch.parent, branch.turn) = (node, children[(k + 1) % children.len()].1);
            let above = branch.priority + 1;
            self.nodes[node as usize].priority = self.nodes[node as usize].priority.max(above);
        }
        Ok((node, children.first().map_or(node, |child| child.1)))
    }

    /// The least sets whose removal from `marks` gives a condition the verdict `wanted`. Each mark works
    /// for one verdict only, so a set has only those that work against this one.
    fn removals(&self, terms: &mut Terms, condition: Term, marks: u64, wanted: bool) -> Bounded<Vec<u64>> {
        let (join, parts) = match terms.node(condition) {
            Node::Junction(join, parts) => (join, parts),
            Node::Atom(mark) if ((marks ^ self.transient) >> mark & 1 == 1) == wanted => return Ok(vec![0]),
            Node::Atom(mark) => return Ok(Vec::from_iter(Some(marks & 1 << mark).filter(|&bit| bit != 0))),
            Node::Temporal(..) => unreachable!("a condition is Boolean"),
        };
        let needs_all = (join == Join::All) == wanted;
        let mut sets = if needs_all { vec![0] } else { Vec::new() };
        for &part in parts.iter() {
            let own = self.removals(terms, part, marks, wanted)?;
            for outer in if needs_all { std::mem::take(&mut sets) } else { vec![0] } {
                for set in own.iter().map(|inner| outer | inner) {
                    terms.spend(sets.len() + 1)?;
                    if sets.iter().all(|kept| kept & !set != 0) {
                        sets.retain(|kept| set & !kept != 0);
                        sets.push(set);
                    }
                }
            }
        }
        Ok(sets)
    }
}
