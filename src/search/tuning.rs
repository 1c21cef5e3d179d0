//! The constants that steer the search, but for those of `solve/affine` and of single files. None bears on soundness: a change can alter
//! which controller is found, and how soon, but not whether it is right.

// The sampling times of tracking, where the model gives none, as shares of the curve's time constant.

/// The paper's method needs a period long enough for errors to decay.
pub const INTEGRATED_TIMES: [f64; 4] = [0.75, 1.5, 0.3, 0.12];
/// Feedback needs one too short for them to grow.
pub const FEEDBACK_TIMES: [f64; 3] = [0.15, 0.06, 0.3];

/// The affine method takes the longest of these that has a law.
pub const AFFINE_TIMES: [f64; 3] = [0.1, 0.02, 0.004];
/// It goes on to a shorter one for the sake of integral action, of this margin of gain, or of this
/// many periods of delay.
pub const COMFORTABLE_GAIN: f64 = 2.0;
pub const COMFORTABLE_DELAY: f64 = 1.0;
/// A margin of gain below this, or of delay below this many periods, gets a warning.
pub const THIN_GAIN: f64 = 1.3;
pub const THIN_DELAY: f64 = 0.25;
/// The factors on every deadline that are tried after a failure.
pub const LATER_DEADLINES: [u32; 2] = [2, 4];

// Estimates of θ.

/// The starts of the rough closed loops that show where runs go.
pub const PILOT_STARTS: usize = 16;
/// The periods of those loops whose points are kept.
pub const PILOT_PERIODS: [usize; 4] = [0, 1, 4, 24];
/// The fewest and the most inputs that a period of one tries, and the steps that it may spend.
pub const PILOT_TRIES: (u32, u32) = (12, 192);
pub const PILOT_STEPS: u32 = 1 << 14;
/// The room that a chosen θ leaves for the looseness of the proof, as a share of one period's
/// error: at first, and after each failure. Its length is the number of tries.
pub const CAUTIONS: [f64; 4] = [0.08, 0.2, 0.5, 1.5];
/// The bounds of an affine field are tight, and need less.
pub const AFFINE_CAUTION: f64 = 0.01;
/// Stands in for θ over one period's error where nothing bounds it.
pub const GUESSED_GAIN: f64 = 4.0;
/// The boxes that are compared after a failure, as multiples of the θ that failed.
pub const REACHES: [f64; 5] = [1.4, 1.0, 0.6, 0.35, 0.2];
/// A box of errors is simpler to check by hand, so a zonotope must be this many times smaller to win.
pub const ZONOTOPE_ADVANTAGE: f64 = 3.0;
/// The pairs of runs that try to contradict the `assume` lines.
pub const REFUTING_PAIRS: usize = 2048;

// The integrated and classical methods.

/// Each rung's pitches as a share of the coarsest. What they save of epsilon becomes slack.
pub const INTEGRATED_RUNGS: [f64; 13] =
    [1.0, 0.85, 0.72, 0.6, 0.5, 0.42, 0.34, 0.27, 0.21, 0.16, 0.12, 0.08, 0.05];
/// The fewest cells of a chosen axis, and the most chosen combinations of inputs.
pub const FEWEST_CELLS: f64 = 10.0;
pub const INTEGRATED_INPUTS: f64 = 65_536.0;
/// The most initial cells of a chosen grid. Each budget is tried at every sampling time before the
/// next, so that a small controller is preferred to a large one.
pub const CELL_BUDGETS: [u64; 3] = [10_000, 150_000, 3_000_000];
/// The starts that a grid must cover before all of them are tried on it.
pub const PROBES: usize = 64;
/// The moves that may be looked at besides the best: for those starts, for all of a chosen grid's,
/// and for a given grid's.
pub const PROBE_PATIENCE: u64 = 200_000;
pub const CHOSEN_PATIENCE: u64 = 1_500_000;
pub const GIVEN_PATIENCE: u64 = 50_000_000;
/// The most initial cells of a chosen grid that is known not to cover `init`; and of a second try
/// if patience runs out on that one.
pub const PARTIAL_CELLS: [u64; 2] = [50_000, 2_000];

// Tracking by feedback. Its work is counted in tests of a strip: see `Abstraction::work`.

/// For each rung, the share of `epsilon` that θq and half a cell take.
pub const FEEDBACK_RUNGS: [f64; 9] = [0.7, 0.5, 0.36, 0.25, 0.18, 0.125, 0.09, 0.06, 0.04];
/// The most combinations of input values that are chosen.
pub const FEEDBACK_INPUTS: f64 = 4096.0;
/// The work of all the games at one sampling time: a few seconds' worth.
pub const FEEDBACK_WORK: u64 = 60_000_000;
/// Until some game has been played, one of this much work is worth the wait.
pub const FIRST_GAME_WORK: u64 = 20 * FEEDBACK_WORK;
/// One test usually settles this many pairs of cells for one input, or makes their other inputs needless.
pub const PAIRS_A_STRIP: u64 = 12;
/// The work of following one cell of the curve, and of a proof for it that fails.
pub const CURVE_CELL_WORK: u64 = 200;
pub const FAILED_PROOF_WORK: u64 = 30_000_000;
/// The most initial cells, and the most pairs, of a game. Merely listing more would outlast the budget.
pub const FEEDBACK_STARTS: u64 = 5_000_000;
pub const FEEDBACK_PAIRS: u64 = 100_000_000;
/// By how many pitches a block's bound may exceed a single cell's, while blocks are few.
pub const FEEDBACK_TOLERANCE: f64 = 0.08;
/// A finer grid, with its larger table, replaces a coarser one only if it covers all of the initial
/// cells, or this share more of them: of a written `init`, and of the whole range.
pub const WORTHWHILE: (f64, f64) = (0.02, 0.06);

// Temporal specifications.

/// As [`FEEDBACK_TOLERANCE`].
pub const GAME_TOLERANCE: f64 = 0.01;
/// An enclosure takes about as long as solving the game for this many pairs of a cell and an input.
pub const PAIRS_AN_ENCLOSURE: u64 = 4_000;
/// The fewest and the most pairs of a block and an input before the tolerance grows.
pub const AMPLE_BLOCKS: (u64, u64) = (500, 20_000);
/// A game that is lost under loosened bounds is played again with this many times the blocks.
pub const SECOND_TRY_BLOCKS: u64 = 12;
/// Finding the sets and painting the tables takes one test of a strip for this many cells.
pub const CELLS_A_STRIP: u64 = 4;
/// A game takes one such test for this many pairs of a cell and an input, at best.
pub const MOVES_A_STRIP: u64 = 64;
/// With no `init`, a strategy that wins less than this share of the safe cells wins only a sliver.
pub const SLIVER: f64 = 0.02;
/// How many cells are looked at for the obstacle to a set.
pub const OBSTACLE_SAMPLES: u64 = 200;

// Chosen grids for temporal specifications.

/// The most grids that are tried. Each has about `GAME_GROWTH` times the cells of the one before,
/// but no pitch shrinks by more than `MOST_SHRINKING` at once.
pub const GAME_RUNGS: i32 = 24;
pub const GAME_GROWTH: f64 = 3.0;
pub const MOST_SHRINKING: f64 = 1.7;
/// The first has about this many cells at most, unless a target would then hold no cell.
pub const FIRST_GAME_CELLS: f64 = 20_000.0;
/// The fewest cells across a state's range, and across a target.
pub const LEAST_CELLS: (f64, f64) = (8.0, 2.5);
/// A pitch below this share of what noise and disturbances leave uncertain gains next to nothing.
pub const FINEST_BESIDE_DOUBT: f64 = 1.0 / 12.0;
/// The most combinations of the inputs whose pitch is chosen, and the most steps across one's range.
pub const GAME_INPUTS: f64 = 100.0;
pub const INPUT_STEPS: f64 = 16.0;
/// The most combinations of an input and of the values of it that a controller remembers.
pub const REMEMBERED_INPUTS: f64 = 700.0;
/// A move that is nearer than this to a whole number of cells counts as a tie.
pub const TIE: f64 = 0.02;
/// The work of all the games. While each wins `PROMISING_GROWTH` times the share that the one before
/// did, they may take `PROMISING_WORK`.
pub const GAME_WORK: u64 = 100_000_000;
pub const PROMISING_WORK: u64 = 600_000_000;
pub const PROMISING_GROWTH: f64 = 1.5;
/// A finer grid must win this much more, as a share of what a coarser one did, to count as growth.
pub const GAME_WORTHWHILE: f64 = 0.02;

// Necessary conditions.

/// A game of more pairs of a cell and an input than this is first played on its `eventually always`
/// sets alone, if they hold no more than `SMALL_PART` of its cells.
pub const LARGE_GAME: u64 = 20_000_000;
pub const SMALL_PART: f64 = 0.05;
/// Beyond this much work, feedback first asks whether the plant can rest where the curve does.
pub const HOPELESS_WORK: u64 = 1_000_000;
/// To tell, each side of a box is cut into so many slabs, so many times over.
pub const REST_SLABS: u32 = 8;
pub const REST_ROUNDS: u32 = 24;

// Advice.

/// Given steps that win less than this share of `init` are worth a search for better ones.
pub const SHORT_COVERAGE: f64 = 0.9;
/// That search may do this much work, or else most of what the given steps took.
pub const ADVICE_WORK: u64 = 25_000_000;
/// A trajectory of the paper's method counts as this much work, and bounding the flow under one
/// input as this much.
pub const TRAJECTORY_WORK: u64 = 8;
pub const INPUT_WORK: u64 = 9_000;
/// The experiments on a chosen grid are on the finest one that leaves room for this many.
pub const TRIALS_ON_A_RUNG: u64 = 5;
/// The grids near given steps that are tried.
pub const NEAR_RUNGS: i32 = 7;
/// The work of one move of a game without the edges of ranges. That game counts as won if it keeps this
/// share of the starts safe: of a written `init`, and of the whole range.
pub const EDGELESS_MOVE_WORK: u64 = 2;
pub const EDGELESS_SHARE: (f64, f64) = (0.5, 0.1);
/// An edge is not to blame if this share of what wins still does with it.
pub const EDGELESS_KEPT: f64 = 0.9;
/// The most `always` clauses that are each left out in turn.
pub const CLAUSES_TRIED: usize = 4;
/// The most times that a disturbance's range is halved to find one that works.
pub const DISTURBANCE_HALVINGS: i32 = 10;
/// The most periods for which one run is followed, to see where it ends.
pub const FOLLOWED_PERIODS: u32 = 4000;
/// The multiples of epsilon that are tried when it cannot be met.
pub const RELAXATIONS: [f64; 7] = [1.5, 2.0, 3.0, 5.0, 8.0, 15.0, 40.0];

/// A limit that is offered in place of one that an affine law passes is wider than needed by this share.
pub const AFFINE_HEADROOM: f64 = 0.2;
/// The experiments after the affine method fails, times the plant's states.
pub const AFFINE_EXPERIMENT_WORK: usize = 30;

// Memory. A job that needs more than is free is refused.

/// What a start takes, from the search to the written files; and a pair of feedback's game.
pub const BYTES_A_START: u64 = 32;
pub const BYTES_A_PAIR: u64 = 64;

// Set points on grids.

/// The work of all the games for one box of starts.
pub const SET_POINT_WORK: u64 = FEEDBACK_WORK / 4;
/// The most grids, and the factor by which each has smaller pitches than the last.
pub const SET_POINT_RUNGS: i32 = 16;
pub const SET_POINT_SHRINKING: f64 = 1.4;
/// The first grid is the finest with no more cells than this.
pub const FIRST_SET_POINT_CELLS: f64 = 30_000.0;
/// The fewest cells across the range of a state, and as many across `epsilon` either way as are of use.
pub const ERROR_CELLS: (f64, f64) = (8.0, 150.0);
/// With no `tau`, the shares of `epsilon` that a period may move a tracked state by, in the order tried.
pub const SET_POINT_STRIDES: [f64; 2] = [0.4, 0.1];
/// The share of its range by which the bound on a curve may overhang it.
pub const CURVE_OVERHANG: f64 = 0.01;
/// A free state is measured from the curve if that moves it by more than this share of its range.
pub const LEAST_OFFSET: f64 = 0.05;
/// The steps of the bisection for the widest box of starts.
pub const START_HALVINGS: u32 = 3;

// Conflicts and preferences in temporal specifications.

/// The search for clauses that conflict may take the work of so many lost games, and play this many in all.
pub const CONFLICT_GAMES: (u64, usize) = (6, 400);
/// Under `prefer`, a grid that covers `init` is refined while the share of moves that it allows grows by this
/// much, and within this work.
pub const FREEDOM_WORTHWHILE: f64 = 0.06;
pub const FREEDOM_WORK: u64 = GAME_WORK / 4;
