//! A controller as constant data. C and Rust are two readers of this one layout.

mod diagram;
mod packed;
pub mod read_back;
mod transpose;

pub use diagram::Level;
pub use packed::Column;

use crate::grid::{Grid, InputId};
use crate::machine::{Action, Form, Policy, Quantiser, Strategy, Table, Tracker};
use diagram::Diagram;
use packed::Packer;

/// Generated code declares the columns and the counts under these names, with these comments.
pub struct Layout {
    pub quantisers: Vec<Quantiser>,
    pub words: Vec<u32>,
    pub counts: Vec<Named<u32>>,
    pub columns: Vec<Named<Column>>,
    pub shape: Shape,
}

pub struct Named<T> {
    pub name: &'static str,
    pub about: &'static str,
    pub value: T,
}

pub enum Shape {
    /// With a column for each state: its position in the plant cell of each pair.
    Tracker { positions: Vec<Column> },
    /// With the diagram of the modes' tables, and that of the starts if they pick the mode.
    Strategy { levels: Vec<Level>, entry: Option<Vec<Level>> },
}

fn named<T>(name: &'static str, value: T, about: &'static str) -> Named<T> {
    Named { name, about, value }
}

impl Layout {
    pub fn new(table: &Table) -> Self {
        let mut packer = Packer::default();
        let (counts, columns, shape) = match &table.policy {
            Policy::Tracker(law) => tracker(&table.grid, law, &mut packer),
            Policy::Strategy(law) => strategy(&table.grid, law, &mut packer),
        };
        Self { quantisers: Quantiser::all(table), words: packer.finish(), counts, columns, shape }
    }

    /// The size of the packed table.
    pub fn bytes(&self) -> u64 {
        4 * self.words.len() as u64
    }

    /// Whether counting pitches, over all the turns of a periodic state, needs 64 bits.
    pub fn has_wide_index(&self) -> bool {
        self.quantisers.iter().filter(|quantiser| quantiser.axis.periodic).any(|quantiser| {
            quantiser.lo.abs().max(quantiser.hi.abs()) + 2.0 * (quantiser.hi - quantiser.lo)
                >= f64::from(i32::MAX)
        })
    }
}

type Parts = (Vec<Named<u32>>, Vec<Named<Column>>, Shape);

fn tracker(grid: &Grid, tracker: &Tracker, packer: &mut Packer) -> Parts {
    let (runs, pairs) = (tracker.starts.runs().iter(), tracker.pairs.iter());
    let moves = pairs.clone().map(|pair| &pair.then).chain(&tracker.first_moves);
    let counts = vec![
        named("RUNS", runs.len() as u32, "Runs of consecutive cells to start from"),
        named("PAIRS", pairs.len() as u32, "Moves that other moves lead to. A move for each start follows"),
    ];
    let low = packer.column(runs.clone().map(|run| run.first.0 as u32));
    let high = packer.column(runs.clone().map(|run| (run.first.0 >> 32) as u32));
    let columns = vec![
        named("run_low", low, "The low 32 bits of the first cell of each run"),
        named("run_high", high, "Its high bits"),
        named("run_before", packer.bounds(runs.map(|run| run.length)), "The starts before each run"),
        named("move_input", packer.column(moves.clone().map(|step| step.input.0)), "The input of each move"),
        named("move_next", packer.column(moves.map(|step| step.next)), "The move that follows it"),
    ];
    let mut stride = 1;
    let positions = grid.axes.iter().map(|axis| {
        let count = u64::from(axis.count);
        let column = packer.column(pairs.clone().map(|pair| (pair.plant.0 / stride % count) as u32));
        stride *= count;
        column
    });
    (counts, columns, Shape::Tracker { positions: positions.collect() })
}

fn strategy(grid: &Grid, strategy: &Strategy, packer: &mut Packer) -> Parts {
    let tables: Vec<_> = strategy.modes.iter().map(|mode| &mode.table).collect();
    let Diagram { levels, roots } = Diagram::pack(grid, &tables, packer);
    let entry = match &strategy.form {
        Form::Temporal => None,
        Form::Feedback { starts: entry } => Some(Diagram::pack(grid, &[entry], packer).levels),
    };
    let actions = strategy.actions.iter().map(|action| match action {
        Action::Done => (&[][..], None),
        Action::Apply { inputs, jump } => (&inputs[..], *jump),
    });
    let holds: Vec<_> =
        actions.clone().map(|(inputs, _)| ranges(inputs.get(1..).unwrap_or_default())).collect();
    let then = packer.column(strategy.modes.iter().map(|mode| mode.then));
    let input =
        packer.column(actions.clone().map(|(inputs, _)| inputs.first().map_or(0, |input| input.0 + 1)));
    let jump = packer.column(actions.map(|(_, jump)| jump.map_or(0, |mode| mode + 1)));
    let first = packer.bounds(holds.iter().map(|ranges| ranges.len() as u32));
    let from = packer.column(holds.iter().flatten().map(|&(from, _)| from));
    let more = packer.column(holds.iter().flatten().map(|&(from, to)| to - from));
    let columns = vec![
        named("mode_root", packer.column(roots.into_iter()), "The node at which each mode's table begins"),
        named("mode_then", then, "The mode that follows it, unless the action jumps"),
        named("action_input", input, "The input of each action, plus 1; or 0 if the task has ended"),
        named("action_jump", jump, "The mode that it jumps to, plus 1; or 0"),
        named("action_holds", first, "Where its ranges of other inputs that may be held begin"),
        named("hold_from", from, "The first input of each such range"),
        named("hold_more", more, "How many follow that input"),
    ];
    (Vec::new(), columns, Shape::Strategy { levels, entry })
}

/// A set of inputs as ranges of consecutive numbers, with both ends included.
fn ranges(inputs: &[InputId]) -> Vec<(u32, u32)> {
    let mut inputs = inputs.to_vec();
    inputs.sort_unstable();
    inputs.chunk_by(|a, b| a.0 + 1 == b.0).map(|range| (range[0].0, range[range.len() - 1].0)).collect()
}
