//! A predicate, ready to be tested at points, over boxes and over a whole grid.

use crate::expr::{Node, Number, Tape};
use crate::numeric::{Interval, is_tie};
use crate::problem::{Observation, Predicate, Problem, Range, StateValues};

/// How many boxes one test may look at before it settles for [`Overlap::Partly`].
const PIECES: u32 = 96;
/// A bound that is known to within this share of its size and its state's range counts as exact.
const SHARP: f64 = 1e-14;
/// Among numbers below this, that share is far less than the gap between whole numbers.
const LARGEST_TIE: f64 = 1e10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Overlap {
    /// No point of the box is in the set.
    Outside,
    /// Neither of the others could be shown.
    Partly,
    /// Every point of the box is in the set.
    Inside,
}

#[derive(Clone, Debug)]
enum Test {
    /// A state is at most, or else at least, a constant. Ties go as the decimals say.
    Bound {
        state: usize,
        limit: f64,
        upper: bool,
        strict: bool,
    },
    /// The first output of the tape is at most the second.
    Curve {
        sides: Tape,
        states: Vec<usize>,
        strict: bool,
        /// Whether it reads only inputs, and states that take single values.
        is_discrete: bool,
    },
    Not(Box<Test>),
    All(Vec<Test>),
    Any(Vec<Test>),
}

/// Where to cut a box, so that a test that is undecided on it may be decided on both parts.
#[derive(Clone, Copy)]
enum Cut {
    At(usize, f64),
    Halve(usize),
}

/// A set of states; or of states and inputs, where each point and box goes on with the inputs. It
/// reads periodic states wrapped into their ranges.
#[derive(Clone, Debug)]
pub struct Region {
    test: Test,
    /// The range of each variable of the problem, and whether it is periodic.
    ranges: Vec<(Range, bool)>,
}

impl Region {
    pub fn new(problem: &Problem, predicate: &Predicate) -> Self {
        let fixed =
            |side: Interval| (Range { lo: Number::exact(side.lo), hi: Number::exact(side.hi) }, false);
        let mut ranges: Vec<_> = problem.states.iter().map(|state| (state.range, state.periodic)).collect();
        ranges.extend(problem.inputs.iter().map(|input| fixed(input.values.outer())));
        ranges.extend(problem.disturbances.iter().map(|disturbance| (disturbance.range, false)));
        ranges.extend(problem.signals.iter().map(|signal| fixed(signal.values.outer())));
        Self { test: Test::new(problem, predicate, &ranges), ranges }
    }

    /// Whether a point is in the set, in plain floating point.
    pub fn contains(&self, point: &[f64]) -> bool {
        let wrap = |(&x, &(range, periodic)): (&f64, &(Range, bool))| {
            if periodic { range.wrapped(x) } else { x }
        };
        self.test.at(&point.iter().zip(&self.ranges).map(wrap).collect::<Vec<f64>>()) == Overlap::Inside
    }

    /// How a closed box lies to the set.
    pub fn overlap(&self, area: &[Interval]) -> Overlap {
        self.wrapped(&mut area.to_vec(), 0, PIECES)
    }

    /// Shrinks a box from each side, for as long as what is cut off is outside the set.
    pub fn hull(&self, mut area: Vec<Interval>) -> Vec<Interval> {
        for (i, from_below) in (0..area.len()).flat_map(|i| [(i, true), (i, false)]) {
            let whole = area[i];
            let (edge, mut inner) = if from_below { (whole.lo, whole.hi) } else { (whole.hi, whole.lo) };
            let mut outer = edge;
            for _ in 0..40 {
                let middle = outer.midpoint(inner);
                area[i] = Interval::point(edge).hull(Interval::point(middle));
                (outer, inner) =
                    if self.overlap(&area) == Overlap::Outside { (middle, inner) } else { (outer, middle) };
            }
            area[i] =
                if from_below { Interval::new(outer, whole.hi) } else { Interval::new(whole.lo, outer) };
        }
        area
    }

    /// Splits the box at the seam of each periodic state from `state` on.
    fn wrapped(&self, area: &mut [Interval], state: usize, pieces: u32) -> Overlap {
        let Some(state) = (state..area.len()).find(|&i| self.ranges[i].1) else {
            return self.refined(area, &mut { pieces });
        };
        let whole = area[state];
        let mut verdicts = self.ranges[state].0.wrap(whole).map(|piece| {
            area[state] = piece;
            self.wrapped(area, state + 1, pieces)
        });
        let first = verdicts.next().unwrap_or(Overlap::Partly);
        let verdict = if verdicts.all(|other| other == first) { first } else { Overlap::Partly };
        drop(verdicts);
        area[state] = whole;
        verdict
    }

    /// Cuts an undecided box, so that one that lies in a union of sets is found to be inside.
    fn refined(&self, area: &mut [Interval], pieces: &mut u32) -> Overlap {
        let (verdict, cut) = self.test.over(area, &self.ranges);
        let Some(cut) = cut.filter(|_| verdict == Overlap::Partly && *pieces >= 2) else {
            return verdict;
        };
        *pieces -= 2;
        let (state, at) = match cut {
            Cut::At(state, at) => (state, at),
            Cut::Halve(state) => (state, area[state].mid()),
        };
        let whole = area[state];
        area[state] = Interval::new(whole.lo, at);
        let mut verdict = self.refined(area, pieces);
        area[state] = Interval::new(at, whole.hi);
        if verdict != Overlap::Partly && self.refined(area, pieces) != verdict {
            verdict = Overlap::Partly;
        }
        area[state] = whole;
        verdict
    }

    /// Like [`Self::overlap`], but quicker and more often [`Overlap::Partly`]: it cuts the box at
    /// seams only.
    pub(super) fn rough_overlap(&self, area: &mut [Interval]) -> Overlap {
        self.wrapped(area, 0, 0)
    }
}

impl Overlap {
    fn negated(self) -> Self {
        match self {
            Self::Outside => Self::Inside,
            Self::Partly => Self::Partly,
            Self::Inside => Self::Outside,
        }
    }

    /// How `left <= right`, or `left < right`, fares over two intervals.
    fn of_comparison(left: Interval, right: Interval, strict: bool) -> Self {
        if left.hi < right.lo || !strict && left.hi == right.lo {
            Self::Inside
        } else if left.lo > right.hi || strict && left.lo == right.hi {
            Self::Outside
        } else {
            Self::Partly
        }
    }
}

/// Compares two expressions at a point whose coordinates stand for decimals, as in `0.3 - 0.2 <= 0.1`.
/// Sides that only rounding keeps apart are equal, unless cancellation has made that rounding large.
fn compare_decimals(sides: &Tape, point: &[Interval], strict: bool) -> Overlap {
    let decimal = |x: &Interval| if x.lo.fract() == 0.0 { *x } else { x.grown(f64::EPSILON * x.magnitude()) };
    let mut steps = Vec::new();
    let values: Vec<Interval> =
        sides.over(&point.iter().map(decimal).collect::<Vec<_>>(), &mut steps).collect();
    let largest = steps.iter().map(|step| step.magnitude()).fold(0.0, f64::max);
    match Overlap::of_comparison(values[0], values[1], strict) {
        Overlap::Partly if largest < LARGEST_TIE && values[0].hull(values[1]).width() <= SHARP * largest => {
            Overlap::of_comparison(Interval::ZERO, Interval::ZERO, strict)
        }
        verdict => verdict,
    }
}

impl Test {
    fn new(problem: &Problem, predicate: &Predicate, ranges: &[(Range, bool)]) -> Self {
        let graph = &problem.graph;
        let each = |parts: &[Predicate]| parts.iter().map(|part| Self::new(problem, part, ranges)).collect();
        // A constant that has lost its digits to cancellation is compared by its bounds.
        let is_sharp = |limit: Number, state: usize| {
            limit.bounds.width() <= SHARP * (limit.value.abs() + ranges[state].0.width())
        };
        let is_discrete = |&index: &usize| match problem.states.get(index) {
            Some(state) => {
                state.values != StateValues::Real || matches!(state.observation, Observation::Memory { .. })
            }
            None => index < problem.states.len() + problem.inputs.len(),
        };
        match *predicate {
            Predicate::AtMost { left, right, strict } => match (graph.node(left), graph.node(right)) {
                (Node::Var(state), Node::Const(limit)) if is_sharp(limit, state) => {
                    Self::Bound { state, limit: limit.value, upper: true, strict }
                }
                (Node::Const(limit), Node::Var(state)) if is_sharp(limit, state) => {
                    Self::Bound { state, limit: limit.value, upper: false, strict }
                }
                _ => {
                    let states = graph.variables(&[left, right]);
                    let is_discrete = !states.is_empty() && states.iter().all(is_discrete);
                    Self::Curve { sides: Tape::new(graph, &[left, right]), states, strict, is_discrete }
                }
            },
            Predicate::Not(ref inner) => Self::Not(Box::new(Self::new(problem, inner, ranges))),
            Predicate::All(ref parts) => Self::All(each(parts)),
            Predicate::Any(ref parts) => Self::Any(each(parts)),
        }
    }

    /// A comparison that is undefined at the point is neither true nor false.
    fn at(&self, point: &[f64]) -> Overlap {
        let compare = |left: f64, right: f64, strict: bool| {
            Overlap::of_comparison(Interval::point(left), Interval::point(right), strict)
        };
        match self {
            &Self::Bound { state, limit, upper: true, strict } => compare(point[state], limit, strict),
            &Self::Bound { state, limit, upper: false, strict } => compare(limit, point[state], strict),
            Self::Curve { sides, strict, is_discrete: true, .. } => compare_decimals(
                sides,
                &point.iter().map(|&x| Interval::point(x)).collect::<Vec<_>>(),
                *strict,
            ),
            Self::Curve { sides, strict, .. } => {
                let sides: Vec<f64> = sides.at(point, &mut Vec::new()).collect();
                compare(sides[0], sides[1], *strict)
            }
            Self::Not(inner) => inner.at(point).negated(),
            Self::All(parts) => parts.iter().map(|part| part.at(point)).min().unwrap_or(Overlap::Inside),
            Self::Any(parts) => parts.iter().map(|part| part.at(point)).max().unwrap_or(Overlap::Outside),
        }
    }

    fn over(&self, area: &[Interval], ranges: &[(Range, bool)]) -> (Overlap, Option<Cut>) {
        match self {
            &Self::Bound { state, limit, upper, strict } => {
                let snap = |edge: f64| if is_tie(edge, limit) { limit } else { edge };
                let (side, bound) =
                    (Interval::new(snap(area[state].lo), snap(area[state].hi)), Interval::point(limit));
                let (left, right) = if upper { (side, bound) } else { (bound, side) };
                (
                    Overlap::of_comparison(left, right, strict),
                    (side.lo < limit && limit < side.hi).then_some(Cut::At(state, limit)),
                )
            }
            Self::Curve { sides, states, strict, is_discrete: true }
                if states.iter().all(|&i| area[i].lo == area[i].hi) =>
            {
                (compare_decimals(sides, area, *strict), None)
            }
            Self::Curve { sides, states, strict, .. } => {
                let sides: Vec<Interval> = sides.over(area, &mut Vec::new()).collect();
                let share = |state: usize| area[state].width() / ranges[state].0.width();
                let widest = states
                    .iter()
                    .copied()
                    .filter(|&i| area[i].lo < area[i].hi)
                    .max_by(|&a, &b| share(a).total_cmp(&share(b)));
                (Overlap::of_comparison(sides[0], sides[1], *strict), widest.map(Cut::Halve))
            }
            Self::Not(inner) => {
                let (verdict, cut) = inner.over(area, ranges);
                (verdict.negated(), cut)
            }
            Self::All(parts) => Self::combined(parts, Overlap::Outside, area, ranges),
            Self::Any(parts) => Self::combined(parts, Overlap::Inside, area, ranges),
        }
    }

    /// A conjunction or a disjunction, which one part with the verdict `decisive` settles.
    fn combined(
        parts: &[Self],
        decisive: Overlap,
        area: &[Interval],
        ranges: &[(Range, bool)],
    ) -> (Overlap, Option<Cut>) {
        let mut result = (decisive.negated(), None);
        for part in parts {
            match part.over(area, ranges) {
                (verdict, _) if verdict == decisive => return (decisive, None),
                (Overlap::Partly, cut @ Some(Cut::At(..))) => result = (Overlap::Partly, cut),
                (Overlap::Partly, cut) => result = (Overlap::Partly, result.1.or(cut)),
                _ => {}
            }
        }
        result
    }
}
