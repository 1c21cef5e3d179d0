//! A predicate, ready to be tested at points, over boxes and over a whole grid.

use std::sync::Arc;

use crate::expr::{Id, Node, Number, Tape};
use crate::flow::BoxKernel;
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
        /// Where they are among the sides of all the curves.
        place: usize,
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
    /// The sides of all the curves, which often share most of their work.
    sides: Arc<BoxKernel>,
    /// The range of each variable of the problem, and whether it is periodic.
    ranges: Vec<(Range, bool)>,
    /// The variables that it reads.
    pub(super) variables: Vec<usize>,
}

impl Region {
    pub fn new(problem: &Problem, predicate: &Predicate) -> Self {
        let fixed =
            |side: Interval| (Range { lo: Number::exact(side.lo), hi: Number::exact(side.hi) }, false);
        let mut ranges: Vec<_> = problem.states.iter().map(|state| (state.range, state.periodic)).collect();
        ranges.extend(problem.inputs.iter().map(|input| fixed(input.values.outer())));
        ranges.extend(problem.disturbances.iter().map(|disturbance| (disturbance.range, false)));
        ranges.extend(problem.signals.iter().map(|signal| fixed(signal.values.outer())));
        let mut sides = Vec::new();
        let test = Test::new(problem, predicate, &ranges, &mut sides);
        let sides = Arc::new(BoxKernel::new(Tape::new(&problem.graph, &sides), false));
        Self { test, sides, ranges, variables: problem.graph.variables(&predicate.sides()) }
    }

    /// The same set, which gets machine code if it is tested often. Its verdicts are the same.
    pub fn compiled(&self) -> Self {
        Self { sides: Arc::new(BoxKernel::new(self.sides.tape().clone(), true)), ..self.clone() }
    }

    /// All that its verdicts depend on, as text.
    pub(super) fn definition(&self) -> String {
        format!("{:?}", (&self.test, &self.ranges))
    }

    /// Whether a point is in the set, in plain floating point.
    pub fn contains(&self, point: &[f64]) -> bool {
        self.at(point) == Overlap::Inside
    }

    /// Also true where the set's predicate is undefined.
    pub fn may_contain(&self, point: &[f64]) -> bool {
        self.at(point) != Overlap::Outside
    }

    fn at(&self, point: &[f64]) -> Overlap {
        let wrap = |(&x, &(range, periodic)): (&f64, &(Range, bool))| {
            if periodic { range.wrapped(x) } else { x }
        };
        self.test.at(&point.iter().zip(&self.ranges).map(wrap).collect::<Vec<f64>>())
    }

    /// How a closed box lies to the set.
    pub fn overlap(&self, area: &[Interval]) -> Overlap {
        self.probe().wrapped(&mut area.to_vec(), 0, PIECES)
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

    pub(super) fn probe(&self) -> Probe<'_> {
        let sides = vec![Interval::ZERO; self.sides.tape().outputs().len()];
        Probe { region: self, pieces: 0, futile: None, sides, has_sides: false, scratch: Vec::new() }
    }
}

/// Tests boxes against a region, one after another.
pub(super) struct Probe<'a> {
    region: &'a Region,
    /// How many more boxes the present test may look at.
    pieces: u32,
    /// Once a piece has this verdict, the test has its answer.
    futile: Option<Overlap>,
    /// The sides of the curves over the box at hand, once a curve has asked for them.
    sides: Vec<Interval>,
    has_sides: bool,
    scratch: Vec<Interval>,
}

impl Probe<'_> {
    /// Whether [`Region::overlap`] gives `least` or more, which is [`Overlap::Partly`] or more.
    pub fn reaches(&mut self, area: &mut [Interval], least: Overlap) -> bool {
        self.futile = Some(if least == Overlap::Inside { Overlap::Outside } else { Overlap::Inside });
        self.wrapped(area, 0, PIECES) >= least
    }

    /// Like [`Region::overlap`], but quicker and more often [`Overlap::Partly`]: it cuts the box at
    /// seams only.
    pub fn rough_overlap(&mut self, area: &mut [Interval]) -> Overlap {
        self.wrapped(area, 0, 0)
    }

    /// Splits the box at the seam of each periodic state from `state` on.
    fn wrapped(&mut self, area: &mut [Interval], state: usize, pieces: u32) -> Overlap {
        let ranges = &self.region.ranges;
        let Some(state) = (state..area.len()).find(|&i| ranges[i].1) else {
            self.pieces = pieces;
            return self.refined(area);
        };
        let whole = area[state];
        let mut verdicts = ranges[state].0.wrap(whole).map(|piece| {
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
    fn refined(&mut self, area: &mut [Interval]) -> Overlap {
        self.has_sides = false;
        let (verdict, cut) = self.region.test.over(area, self);
        let Some(cut) = cut.filter(|_| verdict == Overlap::Partly && self.pieces >= 2) else {
            return verdict;
        };
        self.pieces -= 2;
        let (state, at) = match cut {
            Cut::At(state, at) => (state, at),
            Cut::Halve(state) => (state, area[state].mid()),
        };
        let whole = area[state];
        area[state] = Interval::new(whole.lo, at);
        let first = self.refined(area);
        area[state] = Interval::new(at, whole.hi);
        let agree = first != Overlap::Partly && Some(first) != self.futile && self.refined(area) == first;
        area[state] = whole;
        if agree { first } else { Overlap::Partly }
    }

    /// The two sides of a curve, from their first place among all.
    fn sides(&mut self, area: &[Interval], place: usize) -> (Interval, Interval) {
        if !std::mem::replace(&mut self.has_sides, true) {
            self.region.sides.over(area, &mut self.sides, &mut self.scratch);
        }
        (self.sides[place], self.sides[place + 1])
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
    fn new(problem: &Problem, predicate: &Predicate, ranges: &[(Range, bool)], sides: &mut Vec<Id>) -> Self {
        let graph = &problem.graph;
        let mut each =
            |parts: &[Predicate]| parts.iter().map(|part| Self::new(problem, part, ranges, sides)).collect();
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
                    let place = sides.len();
                    sides.extend([left, right]);
                    Self::Curve {
                        sides: Tape::new(graph, &[left, right]),
                        place,
                        states,
                        strict,
                        is_discrete,
                    }
                }
            },
            Predicate::Not(ref inner) => Self::Not(Box::new(Self::new(problem, inner, ranges, sides))),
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

    fn over(&self, area: &[Interval], probe: &mut Probe) -> (Overlap, Option<Cut>) {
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
            Self::Curve { sides, states, strict, is_discrete: true, .. }
                if states.iter().all(|&i| area[i].lo == area[i].hi) =>
            {
                (compare_decimals(sides, area, *strict), None)
            }
            Self::Curve { place, states, strict, .. } => {
                let (left, right) = probe.sides(area, *place);
                let verdict = Overlap::of_comparison(left, right, *strict);
                if verdict != Overlap::Partly || probe.pieces < 2 {
                    return (verdict, None);
                }
                let share = |state: usize| area[state].width() / probe.region.ranges[state].0.width();
                let widest = states
                    .iter()
                    .copied()
                    .filter(|&i| area[i].lo < area[i].hi)
                    .max_by(|&a, &b| share(a).total_cmp(&share(b)));
                (verdict, widest.map(Cut::Halve))
            }
            Self::Not(inner) => {
                let (verdict, cut) = inner.over(area, probe);
                (verdict.negated(), cut)
            }
            Self::All(parts) => Self::combined(parts, Overlap::Outside, area, probe),
            Self::Any(parts) => Self::combined(parts, Overlap::Inside, area, probe),
        }
    }

    /// A conjunction or a disjunction, which one part with the verdict `decisive` settles.
    fn combined(
        parts: &[Self],
        decisive: Overlap,
        area: &[Interval],
        probe: &mut Probe,
    ) -> (Overlap, Option<Cut>) {
        let mut result = (decisive.negated(), None);
        for part in parts {
            match part.over(area, probe) {
                (verdict, _) if verdict == decisive => return (decisive, None),
                (Overlap::Partly, cut @ Some(Cut::At(..))) => result = (Overlap::Partly, cut),
                (Overlap::Partly, cut) => result = (Overlap::Partly, result.1.or(cut)),
                _ => {}
            }
        }
        result
    }
}
