//! Grids that cannot be made, or do not fit in memory.

use super::Reporter;
use crate::diagnostic::Diagnostic;
use crate::grid::GridError;
use crate::numeric::Real;
use crate::problem::Variable;
use crate::search::loss::Need;
use crate::wording::{count, number};

impl Reporter<'_> {
    pub(super) fn too_many_moves(self, moves: u64) -> Diagnostic {
        let message = format!(
            "even a coarse grid has {} pairs of a cell and an input, which is too many",
            count(moves)
        );
        Diagnostic::error("grid-too-large", message).label(self.model.plant.span, "this plant").help(
            "narrow the ranges, enlarge the targets, or use fewer states; or give each `step`, to build a grid of any size that fits in memory",
        )
    }

    pub(super) fn grid_error(self, error: GridError) -> Diagnostic {
        let input = |j: usize| self.variable(Variable::Input(j)).1;
        match error {
            GridError::TooManyCells(i) if i >= self.problem.states.len() && self.longest_delay().is_some() => {
                self.blame_delay(Diagnostic::error("grid-too-large", "the grid has too many cells"))
            }
            GridError::TooManyCells(i) if i < self.problem.states.len() && !self.problem.has_pitch(i) => {
                Diagnostic::error("grid-too-large", "the grid has too many cells")
                    .label(self.state(i).1, "this state takes it past the limit")
                    .help("give it fewer values, or number them as in `{1, 2, 3}`; `--real float` holds whole numbers up to 500,000")
            }
            GridError::TooManyCells(i) => Diagnostic::error("grid-too-large", "the grid has too many cells")
                .label(self.state(i).1, "this state takes it past the limit")
                .help(
                    "give it a larger `step` or a narrower range; where the pitch is chosen, raise `epsilon`",
                ),
            GridError::TooManyInputs(j) => {
                Diagnostic::error("grid-too-large", "the inputs have too many values")
                    .label(input(j), "this input takes them past the limit")
                    .help("give it a larger `step`")
            }
            GridError::NoInputValue(j) => {
                Diagnostic::error("no-input-value", "an input has no value on its grid")
                    .label(input(j), "no multiple of its pitch is in its range")
                    .help("give it a smaller `step`")
            }
        }
    }

    /// The input with the longest delay, if any has more than a period or two.
    fn longest_delay(self) -> Option<usize> {
        let inputs = &self.problem.inputs;
        (0..inputs.len()).filter(|&j| inputs[j].delay > 2).max_by_key(|&j| inputs[j].delay)
    }

    fn blame_delay(self, error: Diagnostic) -> Diagnostic {
        let input = self.longest_delay().unwrap_or(0);
        let label = format!(
            "each of the {} periods of its delay multiplies the cells by the number of its values",
            self.problem.inputs[input].delay
        );
        error.label(self.variable(Variable::Input(input)).1, label).help(
            "use a longer `tau`, or fewer values of it; for tracking, `always` and `eventually always`, `--method affine` takes long delays",
        )
    }

    pub(super) fn out_of_scale(self, variable: Variable, real: Real) -> Diagnostic {
        let (least, most) = real.span().into_inner();
        let label = format!("its pitch and its values must lie between {least:e} and {most:e} in size");
        Diagnostic::error(
            "out-of-scale",
            "a variable is too small or too large for the numbers of the generated code",
        )
        .label(self.variable(variable).1, label)
        .help("state it in other units; `--real double` has a wider range than `--real float`")
    }

    pub(super) fn out_of_memory(self, need: Need, bytes: u64, free: u64) -> Diagnostic {
        // How much wider each cell must be for the job to fit.
        let coarser = (bytes as f64 / free.max(1) as f64).powf(1.0 / self.problem.states.len() as f64);
        let [needed, free] = [bytes, free].map(|bytes| number(bytes as f64 / 1e9));
        let (what, help) = match need {
            Need::Starts(cells) => (
                format!("`init` holds about {} cells, which", count(cells)),
                format!(
                    "make `eta` or the steps at least {:.1} times as large, or narrow `init`; where they are chosen, raise `epsilon`",
                    1.2 * coarser.max(1.0)
                ),
            ),
            Need::SymbolicModels => (
                "the symbolic models".to_owned(),
                "use `--method integrated`, which explores only what is reached; or raise `eta`".to_owned(),
            ),
            Need::Pairs => (
                "the pairs of cells that are explored".to_owned(),
                "raise `eta` or the steps, narrow `init`, or raise `epsilon` so that fewer pairs block"
                    .to_owned(),
            ),
            Need::Game { cells, inputs, longest, length } => {
                let message = format!(
                    "the game on {} cells and {} inputs needs about {needed} GB of memory, and {free} GB is available",
                    count(cells),
                    count(inputs),
                );
                if self.longest_delay().is_some() {
                    return self.blame_delay(Diagnostic::error("out-of-memory", message));
                }
                return Diagnostic::error("out-of-memory", message)
                    .label(self.state(longest).1, format!("{} cells", count(length)))
                    .help(format!(
                        "make every state's `step` about {} times as large, narrow the ranges, or use fewer input values",
                        number((coarser * 10.0).ceil() / 10.0)
                    ));
            }
        };
        let params = &self.model.params;
        Diagnostic::error(
            "out-of-memory",
            format!("{what} need {needed} GB of memory or more, and {free} GB is free"),
        )
        .label(params.eta.as_ref().map_or(params.span, |eta| eta.span), "the grid is too fine")
        .help(help)
    }

    pub(super) fn too_fine(self, cells: u64) -> Diagnostic {
        let params = &self.model.params;
        let message = format!("proving `epsilon` takes a grid with more than {} initial cells", count(cells));
        Diagnostic::error("no-controller", message)
            .label(params.epsilon.as_ref().map_or(params.span, |epsilon| epsilon.span), "too fine for this `init`")
            .help("raise `epsilon` or `tau`, or narrow `init`; or give `eta`, to build a grid of any size that fits in memory")
    }

    pub(super) fn too_many_pairs(self, pairs: u64, inputs: u32) -> Diagnostic {
        let message = format!(
            "feedback needs a game on {} pairs of cells or more, with {} inputs, which is too large",
            count(pairs),
            count(inputs.into())
        );
        Diagnostic::error("grid-too-large", message)
            .label(self.model.params.span, "with these parameters")
            .help("raise `epsilon` or `tau`, narrow `init` and the ranges of the free states, or give larger steps")
    }
}
