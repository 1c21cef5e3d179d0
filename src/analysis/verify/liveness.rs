//! Goals, checked on a graph of moves that were really seen. Every path in it is one that the
//! strategy claims to win, so a cycle that misses a goal is a counterexample. Nothing here knows
//! what the modes of a conjunction of goals stand for.

use smallvec::SmallVec;

use crate::analysis::probe::automaton_state;
use crate::analysis::simulate::{Watched, broken};
use crate::diagnostic::{Diagnostic, Span};
use crate::machine::{SavedTable, Strategy};
use crate::model::Task;

const ENDLESS: &str = "the controller answers DONE, but the task has no end";

/// A pair of a mode and a cell.
#[derive(Debug, Default)]
pub struct Node {
    /// The nodes that it was seen to lead to.
    pub ends: SmallVec<[u32; 4]>,
    /// The number of its inputs; none if the task ends here.
    pub moves: u32,
    /// For each goal, whether the cell meets it. For an automaton, whether the move accepts.
    meets: SmallVec<[bool; 8]>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Once,
    Settle,
    Recurring,
}

pub enum Obligations {
    Goals(Vec<(Kind, Watched)>),
    Automaton {
        span: Span,
        modes: Vec<Stage>,
    },
    /// Closed loops watch a formula. Here there is only whether its task can end.
    Formula {
        ends: bool,
    },
}

/// A mode as a state of the automaton.
pub struct Stage {
    state: usize,
    accepting: bool,
    is_final: bool,
    edges: Vec<Exit>,
}

struct Exit {
    to: usize,
    /// The guard; and if the edge ends the task, what the final state asks.
    needs: Vec<Watched>,
    ends: bool,
}

impl Obligations {
    pub fn new(saved: SavedTable, strategy: &Strategy) -> Result<Self, Diagnostic> {
        let automaton = match &saved.model.spec.task {
            Task::Tracking(_) => return Ok(Self::Goals(Vec::new())),
            Task::Formula(_) => return Ok(Self::Formula { ends: saved.problem.may_end() }),
            Task::Automaton(automaton) => automaton,
            Task::Goals(goals) => {
                let lists = [
                    (Kind::Once, &goals.eventually),
                    (Kind::Settle, &goals.eventually_always),
                    (Kind::Recurring, &goals.always_eventually),
                ];
                let watch = |(kind, sets): (Kind, &Vec<_>)| {
                    Watched::all(&saved, sets).into_iter().map(move |set| (kind, set))
                };
                return Ok(Self::Goals(lists.into_iter().flat_map(watch).collect()));
            }
        };
        let mut modes = Vec::new();
        for mode in &strategy.modes {
            let state = automaton_state(saved, &mode.name)
                .filter(|&state| !modes.is_empty() || state == automaton.start);
            let state = state
                .ok_or_else(|| broken(format!("the mode `{}` does not fit the automaton", mode.name)))?;
            let edges = automaton.edges.iter().filter(|edge| edge.from == state).map(|edge| {
                let (to, mut needs) = (&automaton.states[edge.to], vec![edge.guard.clone()]);
                needs.extend(to.always.iter().filter(|_| to.is_final).cloned());
                Exit { to: edge.to, needs: Watched::all(&saved, &needs), ends: to.is_final }
            });
            let (accepting, is_final) = (automaton.states[state].accepting, automaton.states[state].is_final);
            modes.push(Stage { state, accepting, is_final, edges: edges.collect() });
        }
        Ok(Self::Automaton { span: saved.model.spec.span, modes })
    }

    pub fn has_goals(&self) -> bool {
        match self {
            Self::Goals(goals) => !goals.is_empty(),
            Self::Automaton { .. } => true,
            Self::Formula { .. } => false,
        }
    }

    /// The node of a cell with these corners, which goes on in the mode `next`, or ends the task.
    pub fn node(&self, mode: usize, next: Option<usize>, corners: &[Vec<f64>]) -> Result<Node, Diagnostic> {
        let holds = |set: &Watched| corners.iter().all(|x| set.holds(x));
        let meets = match self {
            Self::Formula { ends: false } if next.is_none() => return Err(broken(ENDLESS)),
            Self::Formula { .. } => SmallVec::new(),
            Self::Goals(goals) => {
                if next.is_none() && (goals.is_empty() || goals.iter().any(|(kind, _)| *kind != Kind::Once)) {
                    return Err(broken(ENDLESS));
                }
                goals.iter().map(|(_, set)| holds(set)).collect()
            }
            Self::Automaton { span, modes } => {
                let mut enabled = modes[mode].edges.iter().filter(|edge| edge.needs.iter().all(holds));
                let is_edge = enabled.any(|edge| next.map_or(edge.ends, |next| edge.to == modes[next].state));
                if !(is_edge || next.map_or(modes[mode].is_final, |next| next == mode)) {
                    return Err(broken("the controller takes an edge whose guard does not hold")
                        .label(*span, "this automaton"));
                }
                [is_edge && next.is_some_and(|next| modes[next].accepting)].into_iter().collect()
            }
        };
        Ok(Node { meets, ..Node::default() })
    }

    /// A node at which a goal can be missed. Runs begin at the first `starts` nodes.
    pub fn unmet(&self, nodes: &[Node], starts: usize) -> Option<(usize, Diagnostic)> {
        let goals: Vec<(Kind, Span)> = match self {
            Self::Goals(goals) => goals.iter().map(|(kind, set)| (*kind, set.span)).collect(),
            Self::Formula { .. } => Vec::new(),
            Self::Automaton { span, .. } => vec![(Kind::Recurring, *span)],
        };
        goals.into_iter().enumerate().find_map(|(goal, (kind, span))| {
            let misses = |node: usize| !nodes[node].meets[goal];
            let (found, what) = match kind {
                Kind::Once => {
                    let fails = |node: usize, on_cycle: bool| on_cycle || nodes[node].moves == 0;
                    (
                        search(nodes, starts, misses, fails),
                        "a run can end, or go round in a circle, before it meets a goal",
                    )
                }
                Kind::Recurring => (
                    search(nodes, nodes.len(), misses, |_, on_cycle| on_cycle),
                    "a run can go round in a circle that makes no progress",
                ),
                Kind::Settle => {
                    let fails = |node: usize, on_cycle: bool| on_cycle && misses(node);
                    (
                        search(nodes, nodes.len(), |_| true, fails),
                        "a run can come back here for ever, and so never settle",
                    )
                }
            };
            Some((found?, broken(what).label(span, "this may never be met")))
        })
    }
}

/// Walks the nodes that `passes` admits from the first `starts` nodes, until one `fails`, which is
/// told whether the node lies on a cycle of admitted nodes. This is Gabow's path-based search for
/// strongly connected components, without recursion.
fn search(
    nodes: &[Node],
    starts: usize,
    passes: impl Fn(usize) -> bool,
    fails: impl Fn(usize, bool) -> bool,
) -> Option<usize> {
    const UNSEEN: u32 = u32::MAX;
    const FINISHED: u32 = u32::MAX - 1;
    // A node's place in `open`, while its component is not complete.
    let mut places = vec![UNSEEN; nodes.len()];
    let (mut open, mut roots, mut way) = (Vec::new(), Vec::new(), Vec::new());
    for start in (0..starts).filter(|&start| passes(start)) {
        way.extend((places[start] == UNSEEN).then_some((start, 0)));
        while let Some((node, tried)) = way.pop() {
            if tried == 0 {
                places[node] = open.len() as u32;
                roots.push(places[node]);
                open.push(node);
            }
            if let Some(&end) = nodes[node].ends.get(tried) {
                way.push((node, tried + 1));
                match places[end as usize] {
                    UNSEEN => way.extend(passes(end as usize).then_some((end as usize, 0))),
                    place => while roots.pop_if(|root| *root > place).is_some() {},
                }
            } else if let Some(root) = roots.pop_if(|root| *root == places[node]) {
                let on_cycle = open.len() - root as usize > 1 || nodes[node].ends.contains(&(node as u32));
                for member in open.drain(root as usize..) {
                    if fails(member, on_cycle) {
                        return Some(member);
                    }
                    places[member] = FINISHED;
                }
            }
        }
    }
    None
}
