//! How far a function can be from a linear one, over a box.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::expr::{Graph, Id, Node, Tape};
use crate::numeric::Interval;

/// The boxes that the search for one end of a remainder may cut.
pub const MOST_CUTS: usize = 300;
/// It stops once that end is known to this share of the remainder's width.
const PRECISION: f64 = 0.01;

/// One expression of the stacked system.
pub struct Function {
    value: Tape,
    /// The value, and then its derivative by each variable of `bent`.
    with_slopes: Tape,
    /// The variables that it reads with a slope that is not constant, or in a switch.
    bent: Vec<usize>,
    /// The other variables that it reads, each with its constant slope.
    straight: Vec<(usize, Interval)>,
    has_switch: bool,
}

/// The linear function `slopes · (v - point)`.
#[derive(Clone, Copy)]
pub struct Linear<'a> {
    pub slopes: &'a [f64],
    pub point: &'a [f64],
}

impl Linear<'_> {
    pub fn over(self, area: &[Interval]) -> Interval {
        let terms = area.iter().zip(self.point).zip(self.slopes).filter(|(_, slope)| **slope != 0.0);
        terms.fold(Interval::ZERO, |sum, ((&side, &point), &slope)| {
            sum + (side - Interval::point(point)) * slope
        })
    }
}

impl Function {
    pub fn new(graph: &mut Graph, value: Id) -> Self {
        let conditions = graph.conditions(&[value]);
        let switched = graph.variables(&conditions);
        let (mut bent, mut straight, mut outputs) = (Vec::new(), Vec::new(), vec![value]);
        for variable in graph.variables(&[value]) {
            let slope = graph.derivatives(&[value], variable)[0];
            match graph.as_constant(slope) {
                Some(slope) if !switched.contains(&variable) => straight.push((variable, slope.bounds)),
                _ => {
                    bent.push(variable);
                    outputs.push(slope);
                }
            }
        }
        let (value, with_slopes) = (Tape::new(graph, &[value]), Tape::new(graph, &outputs));
        Self { value, with_slopes, bent, straight, has_switch: !conditions.is_empty() }
    }

    pub fn bent(&self) -> &[usize] {
        &self.bent
    }

    pub fn straight(&self) -> &[(usize, Interval)] {
        &self.straight
    }

    pub fn reads(&self) -> impl Iterator<Item = usize> {
        self.straight.iter().map(|&(variable, _)| variable).chain(self.bent.iter().copied())
    }

    /// The value at a point, in plain floating point.
    pub fn at(&self, point: &[f64], scratch: &mut Vec<f64>) -> f64 {
        self.value.at(point, scratch).next().unwrap_or(f64::NAN)
    }

    /// The plain enclosure over a box.
    pub fn over(&self, area: &[Interval]) -> Interval {
        self.value.over(area, &mut Vec::new()).next().unwrap_or(Interval::UNDEFINED)
    }

    pub fn has_switch(&self) -> bool {
        self.has_switch
    }

    pub fn is_lipschitz(&self, area: &[Interval]) -> bool {
        !self.has_switch && self.with_slopes.over(area, &mut Vec::new()).all(Interval::is_defined)
    }

    /// Encloses the function less `linear` over a box. Where the box meets a switch, that holds
    /// for either branch, and so for any mix of them.
    pub fn remainder(&self, linear: Linear, area: &[Interval], cuts: usize) -> Interval {
        if !area.iter().all(|side| side.is_defined()) {
            return Interval::UNDEFINED;
        }
        // Along a variable that is not bent, the difference is itself linear.
        let (mut core, mut along_straight) = (area.to_vec(), Interval::ZERO);
        for (variable, side) in core.iter_mut().enumerate().filter(|(v, _)| !self.bent.contains(v)) {
            let own =
                self.straight.iter().find(|(other, _)| *other == variable).map_or(Interval::ZERO, |s| s.1);
            let middle = Interval::point(side.mid());
            along_straight =
                along_straight + (own - Interval::point(linear.slopes[variable])) * (*side - middle);
            *side = middle;
        }
        // A slope can be constant though the function is not defined, as in `0*log(x)`.
        if !self.is_defined_along_straight(area) {
            return Interval::UNDEFINED;
        }
        let mut search = Search { function: self, linear, whole: &core, scratch: Vec::new(), seen: None };
        let [lo, hi] = [-1.0, 1.0].map(|sign| sign * search.greatest(sign, cuts));
        Interval::new(lo, hi) + along_straight
    }

    /// Whether every step that reads a straight variable and no bent one is defined over a box.
    fn is_defined_along_straight(&self, area: &[Interval]) -> bool {
        let mut values = Vec::new();
        self.value.over(area, &mut values).for_each(drop);
        let mut is_bent: Vec<bool> = Vec::new();
        self.value.steps().iter().zip(values).all(|(step, value)| {
            let bends = matches!(step, Node::Var(index) if self.bent.contains(index))
                || step.operands().any(|operand| is_bent[operand.index()]);
            is_bent.push(bends);
            bends || value.is_defined()
        })
    }
}

/// Branch and bound, which always cuts the box with the highest bound.
struct Search<'a> {
    function: &'a Function,
    linear: Linear<'a>,
    whole: &'a [Interval],
    scratch: Vec<Interval>,
    /// The hull of the values at the centres so far. It only says when to stop.
    seen: Option<Interval>,
}

struct Part {
    /// Infinite where the function may be undefined.
    bound: f64,
    area: Vec<Interval>,
    /// The variable to cut along, unless the box is a point.
    cut: Option<usize>,
}

impl Search<'_> {
    /// An upper bound on `sign` times the difference.
    fn greatest(&mut self, sign: f64, cuts: usize) -> f64 {
        crate::progress::checkpoint();
        let mut parts = BinaryHeap::from([self.bounded(self.whole.to_vec(), sign)]);
        for _ in 0..cuts {
            let reached = self.seen.map_or(f64::NAN, |seen| (seen * sign).hi + PRECISION * seen.width());
            let Some(cut) =
                parts.peek().filter(|top| reached.is_nan() || top.bound > reached).and_then(|top| top.cut)
            else {
                break;
            };
            let Some(Part { area, .. }) = parts.pop() else { break };
            for half in
                [Interval::new(area[cut].lo, area[cut].mid()), Interval::new(area[cut].mid(), area[cut].hi)]
            {
                let mut area = area.clone();
                area[cut] = half;
                parts.push(self.bounded(area, sign));
            }
        }
        parts.peek().map_or(f64::INFINITY, |top| top.bound)
    }

    fn bounded(&mut self, mut area: Vec<Interval>, sign: f64) -> Part {
        let Function { value, with_slopes, bent, has_switch, .. } = self.function;
        let mut values = with_slopes.over(&area, &mut self.scratch);
        let direct = values.next().unwrap_or(Interval::UNDEFINED) - self.linear.over(&area);
        let slopes: Vec<Interval> =
            values.zip(bent).map(|(slope, &v)| slope - Interval::point(self.linear.slopes[v])).collect();
        let is_smooth = direct.is_defined() && slopes.iter().all(|slope| slope.is_defined());

        // Where the difference is monotone, its extreme lies on a face. A face may miss a switch.
        let before = area.clone();
        for (&v, &slope) in bent.iter().zip(&slopes).filter(|_| is_smooth && !has_switch) {
            match slope * sign {
                rise if rise.lo >= 0.0 => area[v].lo = area[v].hi,
                rise if rise.hi <= 0.0 => area[v].hi = area[v].lo,
                _ => {}
            }
        }
        if area != before {
            return self.bounded(area, sign);
        }

        let centre: Vec<Interval> = area.iter().map(|side| Interval::point(side.mid())).collect();
        let at_centre =
            value.over_branches(&centre, &area, &mut self.scratch).next().unwrap_or(Interval::UNDEFINED)
                - self.linear.over(&centre);
        if at_centre.is_defined() {
            let middle = Interval::point(at_centre.mid());
            self.seen = Some(self.seen.map_or(middle, |seen| seen.hull(middle)));
        }
        let mean_value =
            bent.iter().zip(&slopes).fold(at_centre, |sum, (&v, &slope)| sum + slope * (area[v] - centre[v]));
        let range = if is_smooth { direct.tightened(mean_value) } else { direct } * sign;

        let gain = |k: usize| match bent[k] {
            v if is_smooth && !has_switch => slopes[k].magnitude() * area[v].width(),
            v => area[v].width() / self.whole[v].width(),
        };
        let wide = (0..bent.len()).filter(|&k| area[bent[k]].width() > 0.0);
        let cut = wide.max_by(|&a, &b| gain(a).total_cmp(&gain(b))).map(|k| bent[k]);
        Part { bound: if range.is_defined() { range.hi } else { f64::INFINITY }, area, cut }
    }
}

impl Ord for Part {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound)
    }
}

impl PartialOrd for Part {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Part {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Part {}
