//! A game as explicit lists, with each fixed point written as its formula.

use std::collections::BTreeSet;

use super::super::{Goals, State, Tube};
use crate::abstraction::{Abstraction, CellSet};
use crate::grid::{Cell, InputId};
use crate::machine::{Action, Strategy};

/// Whether each cell is in a set.
pub type Cells = Vec<bool>;

pub struct Explicit<'a> {
    abstraction: &'a Abstraction<'a>,
    positions: Vec<Vec<i64>>,
    /// For each cell and input; `None` if a successor is off the grid.
    successors: Vec<Vec<Option<Vec<usize>>>>,
}

/// A pair of a mode and a cell, and the pairs that its inputs can lead to.
struct Vertex {
    mode: usize,
    cell: usize,
    next: Option<usize>,
    ends: Vec<usize>,
}

fn and(a: &Cells, b: &Cells) -> Cells {
    a.iter().zip(b).map(|(a, b)| a & b).collect()
}

fn or(a: &Cells, b: &Cells) -> Cells {
    a.iter().zip(b).map(|(a, b)| a | b).collect()
}

fn fixed_point<T: PartialEq>(mut value: T, step: impl Fn(&T) -> T) -> T {
    loop {
        let next = step(&value);
        if next == value {
            return value;
        }
        value = next;
    }
}

impl<'a> Explicit<'a> {
    pub fn new(abstraction: &'a Abstraction<'a>) -> Self {
        let grid = &abstraction.gridded.grid;
        let positions: Vec<Vec<i64>> =
            (0..grid.size()).map(|cell| grid.positions(Cell(cell)).map(i64::from).collect()).collect();
        let list = |position: &[i64], input: usize| {
            let (low, high) = abstraction.successors(position, input)?;
            let mut cells = vec![0];
            for (i, axis) in grid.axes.iter().enumerate().rev() {
                let count = i64::from(axis.count);
                if !axis.periodic && (low[i] < 0 || high[i] >= count) {
                    return None;
                }
                let side = || (low[i]..=high[i]).map(|place| place.rem_euclid(count) as usize);
                cells = cells
                    .iter()
                    .flat_map(|cell| side().map(move |place| cell * count as usize + place))
                    .collect();
            }
            Some(cells)
        };
        let successors = positions
            .iter()
            .map(|p| (0..abstraction.inputs()).map(|input| list(p, input)).collect())
            .collect();
        Self { abstraction, positions, successors }
    }

    pub fn size(&self) -> usize {
        self.positions.len()
    }

    pub fn cells(&self, set: &CellSet) -> Cells {
        self.positions.iter().map(|position| set.holds(position)).collect()
    }

    pub fn forces(&self, cell: usize, input: usize, target: &Cells) -> bool {
        self.successors[cell][input].as_ref().is_some_and(|ends| ends.iter().all(|&end| target[end]))
    }

    pub fn pre(&self, target: &Cells) -> Cells {
        (0..self.size())
            .map(|cell| (0..self.abstraction.inputs()).any(|input| self.forces(cell, input, target)))
            .collect()
    }

    fn reach(&self, target: &Cells, within: &Cells) -> Cells {
        fixed_point(vec![false; self.size()], |y| or(target, &and(within, &self.pre(y))))
    }

    pub fn solve_goals(&self, goals: &Goals) -> Cells {
        let safe = self.cells(&goals.safe);
        let settle = goals.settle.as_ref().map_or(safe.clone(), |settle| self.cells(settle));
        let mut recurring: Vec<Cells> = goals.recurring.iter().map(|goal| self.cells(&goal.cells)).collect();
        if !goals.once.is_empty() && goals.settle.is_none() && recurring.is_empty() {
            return self.visit_all(goals, (0..goals.once.len()).collect(), &safe);
        }
        recurring.extend(recurring.is_empty().then(|| settle.clone()));
        // μX. νY. ⋀ μZ. (safe ∧ pre X) ∨ (settle ∧ goal ∧ pre Y) ∨ (settle ∧ pre Z)
        let last = fixed_point(vec![false; self.size()], |x| {
            let escape = and(&safe, &self.pre(x));
            fixed_point(vec![true; self.size()], |y| {
                let onward = and(&settle, &self.pre(y));
                let each =
                    recurring.iter().map(|goal| self.reach(&or(&escape, &and(goal, &onward)), &settle));
                each.reduce(|a, b| and(&a, &b)).unwrap()
            })
        });
        self.visit_all(goals, (0..goals.once.len()).collect(), &last)
    }

    fn visit_all(&self, goals: &Goals, left: Vec<usize>, last: &Cells) -> Cells {
        let first = |&goal: &usize| {
            let rest = left.iter().copied().filter(|&other| other != goal).collect();
            and(&self.cells(&goals.once[goal].cells), &self.visit_all(goals, rest, last))
        };
        left.iter()
            .map(first)
            .reduce(|a, b| or(&a, &b))
            .map_or(last.clone(), |any| self.reach(&any, &self.cells(&goals.safe)))
    }

    pub fn solve_automaton(&self, states: &[State]) -> Vec<Cells> {
        let safe: Vec<Cells> = states.iter().map(|state| self.cells(&state.safe)).collect();
        fixed_point(vec![vec![true; self.size()]; states.len()], |z| {
            let into_z: Vec<Cells> = z.iter().map(|z| self.pre(z)).collect();
            fixed_point(vec![vec![false; self.size()]; states.len()], |y| {
                let into_y: Vec<Cells> = y.iter().map(|y| self.pre(y)).collect();
                let wins = |q: usize, cell: usize| {
                    let by_edge = states[q].edges.iter().any(|edge| {
                        let (to, onward) =
                            (&states[edge.to], if states[edge.to].accepting { &into_z } else { &into_y });
                        edge.guard.holds(&self.positions[cell])
                            && safe[edge.to][cell]
                            && (to.is_final || onward[edge.to][cell])
                    });
                    safe[q][cell] && (states[q].is_final || into_y[q][cell] || by_edge)
                };
                (0..states.len()).map(|q| (0..self.size()).map(|cell| wins(q, cell)).collect()).collect()
            })
        })
    }

    pub fn solve_pairs(&self, tubes: &[Tube], safe: &Cells) -> Vec<Cells> {
        let near = |tube: &Tube, cell: usize| {
            let mut sides = tube.sides.iter().zip(&self.positions[cell]);
            sides.all(|(side, &place)| {
                (0..side.count).any(|k| (side.first + k) % side.period.unwrap_or(i64::MAX) == place)
            })
        };
        let allowed =
            tubes.iter().map(|tube| (0..self.size()).map(|cell| safe[cell] && near(tube, cell)).collect());
        fixed_point(allowed.collect(), |won: &Vec<Cells>| {
            let keep = |(tube, cells): (&Tube, &Cells)| {
                tube.next.map_or(vec![false; self.size()], |next| and(cells, &self.pre(&won[next])))
            };
            tubes.iter().zip(won).map(keep).collect()
        })
    }

    fn ends(&self, cell: usize, input: InputId) -> &[usize] {
        let input = self.abstraction.gridded.inputs.iter().position(|&id| id == input).unwrap();
        self.successors[cell][input].as_ref().expect("a move leaves the grid")
    }

    /// The closed loop as a graph. It panics if a move leads out of the tables.
    fn graph(&self, strategy: &Strategy) -> Vec<Vertex> {
        let modes = strategy.modes.iter().enumerate();
        let pairs: Vec<(usize, Cell)> =
            modes.flat_map(|(i, mode)| mode.table.cells().map(move |cell| (i, cell))).collect();
        let vertex = |&(mode, cell): &(usize, Cell)| {
            let mut vertex = Vertex { mode, cell: cell.0 as usize, next: None, ends: Vec::new() };
            if let Action::Apply { inputs, jump } =
                &strategy.actions[strategy.modes[mode].table.get(cell).unwrap() as usize]
            {
                let next = jump.unwrap_or(strategy.modes[mode].then) as usize;
                let ends = inputs.iter().flat_map(|&input| self.ends(vertex.cell, input));
                vertex.ends = ends
                    .map(|&end| pairs.binary_search(&(next, Cell(end as u64))).expect("a move loses"))
                    .collect();
                vertex.next = Some(next);
            }
            vertex
        };
        pairs.iter().map(vertex).collect()
    }

    /// The vertices from which every path comes to one that is `good`.
    fn bound_for(graph: &[Vertex], good: impl Fn(&Vertex) -> bool) -> Cells {
        fixed_point(graph.iter().map(good).collect(), |sure: &Cells| {
            graph
                .iter()
                .zip(sure)
                .map(|(v, &known)| known || v.next.is_some() && v.ends.iter().all(|&end| sure[end]))
                .collect()
        })
    }

    pub fn assert_meets_goals(&self, strategy: &Strategy, goals: &Goals) {
        let graph = self.graph(strategy);
        let is_in = |set: &CellSet, vertex: &Vertex| set.holds(&self.positions[vertex.cell]);
        assert!(graph.iter().all(|vertex| is_in(&goals.safe, vertex)));
        for goal in &goals.once {
            let sure = Self::bound_for(&graph, |vertex| is_in(&goal.cells, vertex));
            assert!(graph.iter().zip(sure).all(|(vertex, sure)| sure || vertex.mode > 0));
        }
        for goal in &goals.recurring {
            assert!(!Self::bound_for(&graph, |vertex| is_in(&goal.cells, vertex)).contains(&false));
        }
        let ends = !goals.once.is_empty() && goals.settle.is_none() && goals.recurring.is_empty();
        assert!(Self::bound_for(&graph, |vertex| vertex.next.is_none()).iter().all(|&sure| sure == ends));
        if let Some(settle) = &goals.settle {
            // μX. νY. all successors in X, or in `settle` with all successors in Y.
            let all = |vertex: &Vertex, set: &Cells| vertex.ends.iter().all(|&end| set[end]);
            let settles = fixed_point(vec![false; graph.len()], |x| {
                fixed_point(vec![true; graph.len()], |y| {
                    graph.iter().map(|v| all(v, x) || is_in(settle, v) && all(v, y)).collect()
                })
            });
            assert!(!settles.contains(&false));
        }
    }

    pub fn assert_follows_automaton(&self, strategy: &Strategy, states: &[State]) {
        let graph = self.graph(strategy);
        let state = |mode: usize| strategy.modes[mode].name.parse::<usize>().unwrap();
        let can_enter = |vertex: &Vertex, to: usize| {
            let position = &self.positions[vertex.cell];
            let mut edges = states[state(vertex.mode)].edges.iter();
            edges.any(|edge| edge.to == to && edge.guard.holds(position)) && states[to].safe.holds(position)
        };
        for vertex in &graph {
            assert!(states[state(vertex.mode)].safe.holds(&self.positions[vertex.cell]));
            assert!(match vertex.next {
                Some(next) => next == vertex.mode || can_enter(vertex, state(next)),
                None => (0..states.len()).any(|to| states[to].is_final && can_enter(vertex, to)),
            });
        }
        let accepts =
            |v: &Vertex| v.next.map(state).is_none_or(|to| states[to].accepting && can_enter(v, to));
        assert!(!Self::bound_for(&graph, accepts).contains(&false));
    }

    /// The tables hold winning pairs only, and just those that their own moves reach from `starts`.
    pub fn assert_reaches_exactly(
        &self,
        tubes: &[Tube],
        won: &[Cells],
        mut starts: Vec<(usize, Cell)>,
        tables: &[Vec<(Cell, InputId)>],
    ) {
        let mut reached = BTreeSet::new();
        while let Some((tube, cell)) = starts.pop() {
            if reached.insert((tube, cell)) {
                assert!(won[tube][cell.0 as usize]);
                let input =
                    tables[tube][tables[tube].binary_search_by_key(&cell, |entry| entry.0).unwrap()].1;
                let ends = self.ends(cell.0 as usize, input);
                starts.extend(ends.iter().map(|&end| (tubes[tube].next.unwrap(), Cell(end as u64))));
            }
        }
        assert_eq!(reached.len(), tables.iter().map(Vec::len).sum::<usize>());
    }
}
