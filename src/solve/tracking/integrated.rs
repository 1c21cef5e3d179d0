//! The integrated method: explore only what the starts reach, and remove what blocks as it shows.
//!
//! Each pair hopefully takes its best move and waits on the pair that this leads to. When a pair
//! blocks, those that wait on it take their next move, or block in turn. Once nothing is left to
//! explore, whatever has not blocked never will. Each move is looked at once, so the work is
//! linear in what is visited.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::sensitivities::{SensitivityCache, arrange};

use super::moves::{Candidates, Finder, Want};
use super::pairing::{Blocked, Candidate, Cause, Pairing, Solution, TooLarge};
use crate::grid::{Cell, CellMap, InputId};
use crate::machine::{Move, Pair};

/// The starts that are settled together. Beyond them, memory holds only the answer.
const BATCH: usize = 1 << 15;
/// The pairs that one thread takes at a time.
const CHUNK: usize = 512;
const NONE: u32 = u32::MAX;

/// How hard to search.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// How many moves may be looked at besides the best of each pair. After that, a pair whose
    /// best move fails blocks.
    pub patience: u64,
    /// Whether to stop soon after a start blocks.
    pub all_or_nothing: bool,
}

/// What is known of a pair that some move leads to.
#[derive(Clone, Copy)]
enum Fate {
    /// It is among the pairs of the controller.
    Kept(u32),
    Blocked(Blocked),
    /// It is a node of this batch.
    Open(u32),
}

struct Node {
    plant: Cell,
    spec: Cell,
    /// The specification's next cell.
    target: Cell,
    /// The move that it hopes for: the input and the plant's next cell.
    input: InputId,
    next: Cell,
    /// The first node that waits on this one, and the next that waits on the same as this one.
    waiter: u32,
    sibling: u32,
    /// The furthest that any of its moves has got.
    furthest: Option<Blocked>,
    is_blocked: bool,
}

struct Search<'a> {
    finder: Finder<'a>,
    fates: FxHashMap<(Cell, Cell), Fate>,
    /// The starts of this batch, which no move leads to, and then the pairs that it has met.
    nodes: Vec<Node>,
    starts: usize,
    /// The moves that a node has yet to try after its first, the most preferred last.
    reserves: FxHashMap<u32, Vec<Candidate>>,
    reserved: u64,
    /// Nodes with no move yet; those whose first move blocked; and those that must move on.
    fresh: Vec<u32>,
    stuck: Vec<u32>,
    let_down: Vec<u32>,
    patience: u64,
    solution: Solution,
}

pub fn integrated(pairing: &Pairing, starts: &CellMap, effort: Effort) -> Result<Solution, TooLarge> {
    let count = starts.size();
    let (lines, hull) = (arrange(pairing, starts), starts.hull(pairing.plant.grid));
    let sensitivities = SensitivityCache::new(pairing.plant, &lines, hull, count);
    let mut search = Search {
        finder: Finder { pairing, lines: &lines, sensitivities: &sensitivities },
        fates: FxHashMap::default(),
        nodes: Vec::new(),
        starts: 0,
        reserves: FxHashMap::default(),
        reserved: 0,
        fresh: Vec::new(),
        stuck: Vec::new(),
        let_down: Vec::new(),
        patience: effort.patience,
        solution: Solution::default(),
    };
    search.solution.tracker.first_moves.reserve_exact(count as usize);
    let mut cells = starts.cells().peekable();
    let mut size = if effort.all_or_nothing { 4 } else { BATCH };
    while cells.peek().is_some() && (!effort.all_or_nothing || search.solution.blocked.is_empty()) {
        search.settle(cells.by_ref().take(size))?;
        size = BATCH.min(4 * size);
    }
    Ok(search.solution)
}

impl Search<'_> {
    fn settle(&mut self, starts: impl Iterator<Item = Cell>) -> Result<(), TooLarge> {
        let pairing = self.finder.pairing;
        self.nodes.clear();
        for cell in starts {
            let spec = pairing.project(cell);
            let node = self.add(cell, spec.unwrap_or_default());
            if spec.is_none() {
                self.fresh.pop();
                self.block(node, Cause::SpecLeaves);
            }
        }
        self.starts = self.nodes.len();
        while !(self.fresh.is_empty() && self.stuck.is_empty()) {
            self.explore();
            self.reconsider();
            while let Some(node) = self.let_down.pop() {
                self.move_on(node);
            }
            let bytes = self.bytes();
            if bytes > pairing.memory || self.nodes.len() > NONE as usize / 2 {
                return Err(TooLarge(bytes));
            }
        }
        self.harvest();
        pairing.monitor.advance(self.starts as u64);
        Ok(())
    }

    /// Growing a table can hold two copies of it.
    fn bytes(&self) -> u64 {
        let tables = self.nodes.len() * size_of::<Node>()
            + self.fates.capacity() * size_of::<((Cell, Cell), Fate)>()
            + self.solution.tracker.pairs.len() * size_of::<Pair>();
        2 * tables as u64 + self.reserved * size_of::<Candidate>() as u64
    }

    fn add(&mut self, plant: Cell, spec: Cell) -> u32 {
        let node = self.nodes.len() as u32;
        self.nodes.push(Node {
            plant,
            spec,
            target: spec,
            input: InputId(0),
            next: plant,
            waiter: NONE,
            sibling: NONE,
            furthest: None,
            is_blocked: false,
        });
        self.fresh.push(node);
        node
    }

    /// Runs `work` on chunks of nodes. A short list stays on this thread, since a search that
    /// backs up takes very many small rounds.
    fn in_chunks<T: Send>(
        &self,
        nodes: &[u32],
        least: usize,
        work: impl Fn(&[u32]) -> Vec<T> + Sync + Send,
    ) -> Vec<Vec<T>> {
        if nodes.len() <= least {
            vec![work(nodes)]
        } else {
            nodes.par_chunks((nodes.len() / 16).clamp(least, CHUNK)).map(work).collect()
        }
    }

    /// Gives each fresh node its best move.
    fn explore(&mut self) {
        let (fresh, pairing) = (std::mem::take(&mut self.fresh), self.finder.pairing);
        let answers = self.in_chunks(&fresh, 64, |chunk| {
            let nodes = || chunk.iter().map(|&node| &self.nodes[node as usize]);
            let successors = pairing.spec_successors(&nodes().map(|node| node.spec).collect::<Vec<_>>());
            let target = |(node, successor): (&Node, Option<Cell>)| {
                if pairing.allows_cell(node.plant) {
                    successor.ok_or(Cause::SpecLeaves)
                } else {
                    Err(Cause::Forbidden)
                }
            };
            let targets: Vec<Result<Cell, Cause>> = nodes().zip(successors).map(target).collect();
            let tasks: Vec<(Cell, Cell)> =
                nodes().zip(&targets).filter_map(|(node, target)| Some((node.plant, target.ok()?))).collect();
            let mut found = self.finder.find(&tasks, Want::Best).into_iter();
            let answer = |(node, target): (&Node, Result<Cell, Cause>)| {
                let target = target?;
                let best = found.next().and_then(|found| found.first().copied()).ok_or(Cause::NoInput)?;
                Ok((target, best.input, best.cell, pairing.allows_path(node.plant, best.input)))
            };
            nodes().zip(targets).map(answer).collect()
        });
        for (node, answer) in fresh.into_iter().zip(answers.into_iter().flatten()) {
            match answer {
                Err(cause) => self.block(node, cause),
                Ok((target, input, next, is_allowed)) => {
                    self.nodes[node as usize].target = target;
                    if !(is_allowed && self.hope(node, input, next)) {
                        self.let_down.push(node);
                    }
                }
            }
        }
    }

    /// Finds the other moves of the nodes whose best one has blocked.
    fn reconsider(&mut self) {
        let stuck = self.stuck.split_off(self.stuck.len().saturating_sub(CHUNK));
        if !stuck.is_empty() && !self.is_patient() {
            return stuck.into_iter().for_each(|node| self.block(node, Cause::Forbidden));
        }
        let answers: Vec<Vec<Candidates>> = self.in_chunks(&stuck, 8, |chunk| {
            let tasks: Vec<(Cell, Cell)> = chunk
                .iter()
                .map(|&node| &self.nodes[node as usize])
                .map(|node| (node.plant, node.target))
                .collect();
            self.finder.find(&tasks, Want::All)
        });
        for (node, found) in stuck.into_iter().zip(answers.into_iter().flatten()) {
            self.reserved += found.len() as u64;
            self.patience = self.patience.saturating_sub(found.len() as u64);
            self.reserves.insert(node, found.into_iter().rev().collect());
            self.let_down.push(node);
        }
    }

    /// Lets a node wait on the pair that a move leads to, unless that is known to block.
    fn hope(&mut self, node: u32, input: InputId, next: Cell) -> bool {
        let key = (next, self.nodes[node as usize].target);
        (self.nodes[node as usize].input, self.nodes[node as usize].next) = (input, next);
        let other = match self.fates.get(&key) {
            Some(Fate::Kept(_)) => return true,
            Some(&Fate::Blocked(blocked)) => {
                self.note(node, blocked);
                return false;
            }
            Some(&Fate::Open(other)) => other,
            None => {
                let other = self.add(key.0, key.1);
                self.fates.insert(key, Fate::Open(other));
                other
            }
        };
        self.nodes[node as usize].sibling = std::mem::replace(&mut self.nodes[other as usize].waiter, node);
        true
    }

    fn note(&mut self, node: u32, next: Blocked) {
        let furthest = &mut self.nodes[node as usize].furthest;
        if furthest.is_none_or(|furthest| furthest.after <= next.after) {
            *furthest = Some(Blocked { after: next.after + 1, ..next });
        }
    }

    /// Takes the next move of a node whose present one has failed.
    fn move_on(&mut self, node: u32) {
        let pairing = self.finder.pairing;
        if let Some(mut reserve) = self.reserves.remove(&node) {
            while !self.is_doomed(node)
                && let Some(candidate) = reserve.pop()
            {
                self.reserved -= 1;
                let Node { plant, target, furthest, .. } = self.nodes[node as usize];
                // The check of a path is costly, and is not needed for a move that tells nothing new.
                let is_no_further =
                    |blocked: &Blocked| furthest.is_some_and(|furthest| blocked.after < furthest.after);
                if matches!(self.fates.get(&(candidate.cell, target)), Some(Fate::Blocked(blocked)) if is_no_further(blocked))
                {
                    continue;
                }
                if !pairing.allows_path(plant, candidate.input) {
                    if !self.is_patient() {
                        break;
                    }
                } else if self.hope(node, candidate.input, candidate.cell) {
                    self.reserves.insert(node, reserve);
                    return;
                }
            }
            self.reserved -= reserve.len() as u64;
        } else if !pairing.is_exact() && !self.is_doomed(node) && self.is_patient() {
            return self.stuck.push(node);
        }
        // If no move got any further, then each was forbidden.
        self.block(node, Cause::Forbidden);
    }

    /// Whether the specification has been seen to leave its range, which no move can mend.
    fn is_doomed(&self, node: u32) -> bool {
        self.nodes[node as usize].furthest.is_some_and(|furthest| furthest.cause == Cause::SpecLeaves)
    }

    /// Spends a unit of patience, if any is left.
    fn is_patient(&mut self) -> bool {
        self.solution.gave_up |= self.patience == 0;
        self.patience = self.patience.saturating_sub(1);
        !self.solution.gave_up
    }

    /// `cause` stands only if none of the node's moves got further.
    fn block(&mut self, node: u32, cause: Cause) {
        let this = &mut self.nodes[node as usize];
        let blocked = *this.furthest.get_or_insert(Blocked { after: 0, cause });
        this.is_blocked = true;
        let (key, mut waiter) = ((this.plant, this.spec), std::mem::replace(&mut this.waiter, NONE));
        if let Some(fate) =
            self.fates.get_mut(&key).filter(|fate| matches!(fate, Fate::Open(open) if *open == node))
        {
            *fate = Fate::Blocked(blocked);
        }
        while waiter != NONE {
            self.note(waiter, blocked);
            self.let_down.push(waiter);
            waiter = self.nodes[waiter as usize].sibling;
        }
    }

    /// Adds the batch's starts to the controller, with the pairs that they reach, and forgets the
    /// pairs that only blocked ones led to.
    fn harvest(&mut self) {
        for start in 0..self.starts {
            let Node { plant, furthest, is_blocked, .. } = self.nodes[start];
            if let Some(blocked) = furthest.filter(|_| is_blocked) {
                self.solution.block(plant, blocked);
            } else {
                let first = self.keep(start);
                self.solution.tracker.starts.insert(plant, 0);
                self.solution.tracker.first_moves.push(first);
            }
        }
        for node in &self.nodes[self.starts..] {
            if matches!(self.fates.get(&(node.plant, node.spec)), Some(Fate::Open(_))) {
                self.fates.remove(&(node.plant, node.spec));
            }
        }
        self.reserves.clear();
        self.reserved = 0;
    }

    /// Numbers the pairs that follow a start, in the order in which it meets them.
    fn keep(&mut self, start: usize) -> Move {
        let pairs = &mut self.solution.tracker.pairs;
        let (mut node, mut first, mut last) = (&self.nodes[start], Move::default(), None::<usize>);
        loop {
            let new = pairs.len() as u32;
            let fate = self.fates.get_mut(&(node.next, node.target));
            let (next, onward) = match fate {
                Some(&mut Fate::Kept(kept)) => (kept, None),
                Some(fate @ &mut Fate::Open(open)) => {
                    *fate = Fate::Kept(new);
                    (new, Some(open))
                }
                _ => unreachable!("a node that has not blocked waits on a pair that has not"),
            };
            *last.map_or(&mut first, |last| &mut pairs[last].then) = Move { input: node.input, next };
            let Some(onward) = onward else { return first };
            pairs.push(Pair { plant: node.next, spec: node.target, then: Move::default() });
            (node, last) = (&self.nodes[onward as usize], Some(new as usize));
        }
    }
}
