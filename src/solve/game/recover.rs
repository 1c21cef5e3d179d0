//! Ranks for a strategy that comes with none, as one from a file of format 1 does.
//!
//! The moves whose rank must fall, or not rise, make a graph. Each of its strongly connected
//! components gets the least rank that the components after it allow. Nothing here is trusted: if a
//! goal can be missed, the checker finds a rank that does not fall.

use crate::check::strategy::{Claim, Fall, Flaw, Game, Handover, Measure, Objective, Position, Successors};
use crate::grid::{Cell, CellMap, InputId};
use crate::machine::{Action, Ranking, Ranks, Stage, Strategy, StrategyCertificate};
use crate::problem::{Problem, Task};

/// For each of the checker's efforts, the most entries that are worth bounds so tight.
const MOST_TIGHTENED: [usize; 3] = [200_000, 20_000, 2_000];

/// The certificate, for the blocks that `cuts` gives.
pub fn recover_certificate(
    game: &Game,
    claim: Claim,
    cuts: Vec<Option<u32>>,
    handover: &Handover,
) -> Result<StrategyCertificate, Flaw> {
    if game.problem.tracking().is_some() {
        return Ok(StrategyCertificate { cuts, modes: Vec::new() });
    }
    let strategy = claim.strategy;
    let stages: Option<Vec<Stage>> =
        strategy.modes.iter().map(|mode| stage(&game.problem, &mode.name)).collect();
    let stages = stages.ok_or(Flaw::Certificate)?;
    let tables: Vec<Ranks> = strategy.modes.iter().map(|mode| Ranks::new(&mode.table)).collect();
    let mut firsts = vec![0];
    tables.iter().for_each(|table| firsts.push(firsts[firsts.len() - 1] + table.size() as usize));
    if u32::try_from(firsts[tables.len()]).is_err() {
        return Err(Flaw::TooLarge);
    }
    let (objective, successors) =
        (Objective::new(game, strategy, stages.clone(), handover)?, Successors::new(game, &cuts, handover)?);
    let graph = Graph { game, strategy, objective, successors, tables, firsts };
    let [progress, settling] = [Measure::Progress, Measure::Settling].map(|measure| graph.ranks(measure));
    let ranking =
        |(stage, (progress, settling))| Ranking { stage, progress, settling, by_priority: Vec::new() };
    let modes = stages.into_iter().zip(progress.into_iter().zip(settling)).map(ranking).collect();
    Ok(StrategyCertificate { cuts, modes })
}

/// The stage that a mode's name stands for.
fn stage(problem: &Problem, name: &str) -> Option<Stage> {
    let number = |text: &str| text.parse::<u32>().ok()?.checked_sub(1);
    match &problem.task {
        Task::Automaton(automaton) => automaton
            .states
            .iter()
            .position(|state| state.name == name)
            .map(|state| Stage::State(state as u32)),
        Task::Goals(goals) => match name.strip_prefix("reach ") {
            Some(list) => {
                let listed: Option<Vec<u32>> =
                    list.split(", ").map(|goal| number(goal.strip_prefix("goal ")?)).collect();
                let (listed, count) = (listed?, goals.eventually.len());
                let is_ordered = count > super::goals::UNORDERED_GOALS;
                Some(Stage::Reach(if is_ordered { (listed[0]..count as u32).collect() } else { listed }))
            }
            None => name.strip_prefix("visit recurring goal ").map_or(Some(0), number).map(Stage::Recur),
        },
        Task::Tracking(_) | Task::Formula(_) => None,
    }
}

/// The entries of all tables, numbered in order.
struct Graph<'a> {
    game: &'a Game,
    strategy: &'a Strategy,
    objective: Objective<'a>,
    successors: Successors<'a>,
    tables: Vec<Ranks<'a>>,
    /// The number of each mode's first entry, and then the count of all.
    firsts: Vec<usize>,
}

impl Graph<'_> {
    /// The ranks of each mode's cells. A cycle may come only from loose bounds, so those of its
    /// entries are tightened for as long as that is cheap.
    fn ranks(&self, measure: Measure) -> Vec<CellMap> {
        let mut efforts = vec![0_u8; self.firsts[self.tables.len()]];
        let mut ranking = rank_components(efforts.len(), |entry| self.edges(entry, measure, 0));
        for (effort, most) in (1..).zip(MOST_TIGHTENED) {
            if !(1..=most).contains(&ranking.stuck.len()) {
                break;
            }
            ranking.stuck.iter().for_each(|&entry| efforts[entry as usize] = effort);
            ranking =
                rank_components(efforts.len(), |entry| self.edges(entry, measure, efforts[entry].into()));
        }
        let of_mode = |(mode, &first): (&crate::machine::Mode, &usize)| {
            let mut map = CellMap::default();
            let ranked = mode.table.cells().zip(&ranking.ranks[first..]).filter(|&(_, &rank)| rank > 0);
            ranked.for_each(|(cell, &rank)| map.insert(cell, rank));
            map
        };
        self.strategy.modes.iter().zip(&self.firsts).map(of_mode).collect()
    }

    fn edges(&self, entry: usize, measure: Measure, effort: u32) -> Edges {
        let mode = self.firsts.partition_point(|&first| first <= entry) - 1;
        let cell = self.tables[mode].cell((entry - self.firsts[mode]) as u64);
        let mut edges = Edges::default();
        let Some(action) = self.strategy.modes[mode].table.get(cell) else { return edges };
        let next = self
            .strategy
            .next_mode(mode, action)
            .filter(|&next| self.objective.measures(next).contains(&measure));
        let (Some(next), Action::Apply { inputs, .. }) = (next, &self.strategy.actions[action as usize])
        else {
            return edges;
        };
        let falls = self
            .objective
            .judge(mode, Some(next), &mut |set| self.objective.sets[set].cells().get(cell).is_some());
        let fall = falls.map_or(Fall::Not, |falls| falls.of(measure));
        edges.is_strict = fall == Fall::Strictly;
        for &input in inputs.iter().filter(|_| fall != Fall::Not) {
            let ends = (effort..=MOST_TIGHTENED.len() as u32)
                .find_map(|effort| self.ends(cell, input, next, effort));
            edges.ends.extend(ends.into_iter().flatten());
        }
        edges.ends.sort_unstable();
        edges.ends.dedup();
        edges
    }

    /// The entries of the mode `next` that can follow, unless some cell that can has none.
    fn ends(&self, cell: Cell, input: InputId, next: usize, effort: u32) -> Option<Vec<u32>> {
        let grid = &self.game.cells.grid;
        let at: Position = grid.positions(cell).map(i64::from).collect();
        let (low, high) = self.successors.of(self.successors.block_of(&at, 0), (&at, &at), input, effort)?;
        let mut cells = vec![0];
        for (i, axis) in grid.axes.iter().enumerate().rev() {
            let count = i64::from(axis.count);
            if !axis.periodic && (low[i] < 0 || high[i] >= count) {
                return None;
            }
            let side = (low[i]..=high[i].min(low[i] + count - 1)).map(|place| place.rem_euclid(count) as u64);
            cells = cells
                .iter()
                .flat_map(|cell| side.clone().map(move |place| cell * count as u64 + place))
                .collect();
        }
        cells
            .into_iter()
            .map(|cell| Some(self.firsts[next] as u32 + self.tables[next].of(Cell(cell))? as u32))
            .collect()
    }
}

#[derive(Default)]
struct Edges {
    ends: Vec<u32>,
    /// Whether the rank must fall along them. If not, it must not rise.
    is_strict: bool,
}

struct Ranked {
    ranks: Vec<u32>,
    /// The nodes on a cycle whose rank must fall, and those that lead to one on their cycle.
    stuck: Vec<u32>,
}

/// Gabow's path-based search for strongly connected components, without recursion. It completes
/// each component after all that it leads to.
fn rank_components(count: usize, edges: impl Fn(usize) -> Edges) -> Ranked {
    const UNSEEN: u32 = u32::MAX;
    const FINISHED: u32 = u32::MAX - 1;
    // A node's place in `open`, while its component is not complete.
    let mut places = vec![UNSEEN; count];
    let mut ranked = Ranked { ranks: vec![0; count], stuck: Vec::new() };
    let (mut open, mut roots, mut way): (Vec<(usize, Edges)>, Vec<u32>, _) =
        (Vec::new(), Vec::new(), Vec::new());
    for start in 0..count {
        way.extend((places[start] == UNSEEN).then_some((start, 0)));
        while let Some((node, tried)) = way.pop() {
            if tried == 0 {
                places[node] = open.len() as u32;
                roots.push(places[node]);
                open.push((node, edges(node)));
            }
            if let Some(&end) = open[places[node] as usize].1.ends.get(tried) {
                way.push((node, tried + 1));
                match places[end as usize] {
                    UNSEEN => way.push((end as usize, 0)),
                    place => while roots.pop_if(|root| *root > place).is_some() {},
                }
            } else if let Some(root) = roots.pop_if(|root| *root == places[node]) {
                let mut rank = 0;
                for (member, own) in &open[root as usize..] {
                    let mut is_stuck = false;
                    for &end in &own.ends {
                        match places[end as usize] {
                            FINISHED => {
                                rank = rank.max(ranked.ranks[end as usize] + u32::from(own.is_strict))
                            }
                            place => is_stuck |= own.is_strict || open[place as usize].1.is_strict,
                        }
                    }
                    ranked.stuck.extend(is_stuck.then_some(*member as u32));
                }
                for (member, _) in open.drain(root as usize..) {
                    (ranked.ranks[member], places[member]) = (rank, FINISHED);
                }
            }
        }
    }
    ranked
}
