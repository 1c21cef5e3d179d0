//! Whether a model means the same at the two ends of each periodic range.
//!
//! Proofs take the declared period at its word, so one that is wrong gives a controller that is
//! proved for another plant. These checks compare sampled points, and only warn.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;

use super::{Checker, Model, Spanned, Task};
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::{Graph, Id, Node, Tape, Unary};
use crate::numeric::{is_tie, rounded};
use crate::problem::{Predicate, Range, Time, Values};
use crate::syntax::ast::Kind;
use crate::wording::{self, number};

const SAMPLES: usize = 64;
/// The most operations spent on the samples of one model.
const MAX_SAMPLED: usize = 4_000_000;
/// Two values count as equal to within this share of the largest that is seen.
const TOLERANCE: f64 = 1e-9;

/// An expression that should repeat with a periodic state.
struct Formula {
    root: Id,
    span: Span,
    /// The next value of a periodic state counts only up to this, its period.
    modulus: Option<f64>,
    /// Whether a jump at the seam is likely to be a mistake. In a curve or a bound it is usual.
    must_close: bool,
}

/// One periodic state, and points at which to compare its ends.
struct Seam {
    state: usize,
    range: Range,
    points: Vec<Vec<f64>>,
}

impl Checker<'_> {
    pub(super) fn check_seams(&mut self, model: &Model) {
        let mut budget = MAX_SAMPLED;
        if self.terms > (MAX_SAMPLED / SAMPLES) as u64 {
            return;
        }
        for (state, declared) in model.plant.states.iter().enumerate().filter(|(_, state)| state.periodic) {
            let (sets, mut formulas) = (sets(model), formulas(model));
            formulas.retain(|formula| self.algebra.facts(formula.root).reads.contains(state));
            let sizes = formulas.iter().map(|formula| {
                self.algebra.facts(formula.root).written.min(model.graph.size() as u64) as usize
            });
            let Some(left) = budget.checked_sub(SAMPLES * sizes.sum::<usize>()) else { return };
            budget = left;

            let seam = Seam { state, range: declared.range, points: self.sample_points() };
            if let Some((period, span)) = seam.true_period(&mut self.algebra.graph, &formulas) {
                self.report(self.wrong_period(&seam, period, span));
                continue;
            }
            let (name, [lo, hi]) = (&declared.name, [seam.range.lo.value, seam.range.hi.value].map(number));
            let ends = format!("`{name}` = {lo} and {hi} are the same point");
            let open = |formula: &&Formula| formula.must_close && !seam.closes(&model.graph, formula);
            if let Some(formula) = formulas.iter().find(open) {
                self.report(
                    Diagnostic::warning("seam-mismatch", format!("the plant jumps at the seam of `{name}`"))
                        .label(declared.span, &ends)
                        .label(formula.span, "but this differs between them")
                        .help(format!("read `{name}` through `sin` and `cos`; if a turn does change the plant, remove `periodic`")),
                );
            }
            for set in sets.into_iter().filter(|set| seam.cuts(self, &set.value)).collect::<Vec<_>>() {
                let turn = seam.range.width();
                let scale = if is_tie(turn, TAU) {
                    String::new()
                } else {
                    format!("2*pi/{}*", wording::exact(rounded(turn, 12)))
                };
                let distance = if scale.is_empty() { "d".to_owned() } else { format!("{scale}d") };
                let angle =
                    if scale.is_empty() { format!("{name} - c") } else { format!("{scale}({name} - c)") };
                self.report(
                    Diagnostic::warning("seam-mismatch", format!("a set stops at the seam of `{name}`, and does not wrap round"))
                        .label(declared.span, &ends)
                        .label(set.span, "but this holds at only one of them")
                        .help(format!(
                            "`{name}` is read within {}; for the points within `d` of `c`, write `cos({angle}) >= cos({distance})`, or give both ends of the arc",
                            seam.range.shown()
                        )),
                );
            }
        }
    }

    /// Values for every variable. The ends of a range come often, since sets tend to meet them.
    fn sample_points(&self) -> Vec<Vec<f64>> {
        let (mut random, area) = (Rng::with_seed(1), self.variables.area());
        let mut value = |variable: usize| {
            let side = area[variable];
            let anywhere = side.lo + random.f64() * side.width();
            match self.variables.values(variable) {
                Values::Finite(list) => list[random.usize(..list.len())],
                Values::Integer => anywhere.round(),
                Values::Real => [side.lo + 1e-3 * side.width(), side.hi - 1e-3 * side.width(), anywhere]
                    [random.usize(..8).min(2)],
            }
        };
        (0..SAMPLES).map(|_| (0..area.len()).map(&mut value).collect()).collect()
    }

    fn wrong_period(&self, seam: &Seam, period: f64, place: Span) -> Diagnostic {
        let (state, lo) = (&self.variables.states[seam.state], seam.range.lo.value);
        let offered = match lo {
            _ if is_tie(-lo, seam.range.hi.value) => format!("[-{0}, {0}]", in_turns(period / 2.0)),
            0.0 => format!("[0, {}]", in_turns(period)),
            _ => format!("[{0}, {0} + {1}]", in_turns(lo), in_turns(period)),
        };
        let [given, actual] = [seam.range.width(), period].map(|period| wording::exact(rounded(period, 8)));
        let message =
            format!("`{}` wraps round after {given}, but the model repeats after {actual}", state.name);
        let warning = Diagnostic::warning("wrong-period", message)
            .label(state.span, "the width of its range is its period")
            .label(place, "this differs a period apart")
            .help(format!("declare it `in {offered}`; a periodic range needs no margin, and the proof takes it as it is written"));
        let domain = self.file.statements.iter().find_map(|statement| match &statement.kind {
            Kind::Declaration(line) if matches!(&line.targets[..], [only] if only.span == state.span && only.index.is_empty()) => {
                Some(line.domain.span)
            }
            _ => None,
        });
        domain.into_iter().fold(warning, |warning, domain| warning.fix(domain, &offered))
    }
}

impl Seam {
    /// The period of the formulas that read the state through a wave, if the declared one is not
    /// theirs; and the place of a formula that shows that.
    fn true_period(&self, graph: &mut Graph, formulas: &[Formula]) -> Option<(f64, Span)> {
        let width = self.range.width();
        formulas.iter().find_map(|formula| {
            let waves = self.wave_periods(graph, formula.root);
            if waves.is_empty() || self.repeats(graph, formula, width) {
                return None;
            }
            let multiples = waves.into_iter().flat_map(|wave| {
                [-1.0, 0.0, 1.0].map(|more| wave * ((width / wave).round() + more).max(1.0))
            });
            let mut periods: Vec<f64> = multiples.collect();
            periods.sort_by(|a, b| (a - width).abs().total_cmp(&(b - width).abs()));
            Some((periods.into_iter().find(|&period| self.repeats(graph, formula, period))?, formula.span))
        })
    }

    /// The periods, in the state, of the first few sines, cosines and tangents in an expression.
    fn wave_periods(&self, graph: &mut Graph, root: Id) -> Vec<f64> {
        let wave = |id: Id| match graph.node(id) {
            Node::Unary(Unary::Sin | Unary::Cos, angle) => Some((angle, TAU)),
            Node::Unary(Unary::Tan, angle) => Some((angle, PI)),
            _ => None,
        };
        let (angles, turns): (Vec<Id>, Vec<f64>) =
            graph.reachable(&[root]).into_iter().filter_map(wave).unzip();
        let slopes = graph.derivatives(&angles, self.state).into_iter().zip(turns);
        let periods = slopes.filter_map(|(slope, turn)| Some(turn / graph.as_constant(slope)?.value.abs()));
        let mut periods: Vec<f64> = periods.filter(|period| period.is_finite()).collect();
        periods.sort_by(|a, b| b.total_cmp(a));
        periods.dedup();
        periods.truncate(3);
        periods
    }

    fn repeats(&self, graph: &Graph, formula: &Formula, period: f64) -> bool {
        // A state's own next value moves on with it, by whatever period is tried.
        let modulus = formula.modulus.map(|own| if is_tie(own, self.range.width()) { period } else { own });
        self.agree(graph, formula.root, modulus, |here| [here, here + period])
    }

    fn closes(&self, graph: &Graph, formula: &Formula) -> bool {
        self.agree(graph, formula.root, formula.modulus, |_| self.ends())
    }

    /// Just inside the range, since a switch may lie on the seam itself.
    fn ends(&self) -> [f64; 2] {
        let inset = 1e-3 * TOLERANCE * self.range.width();
        [self.range.lo.value + inset, self.range.hi.value - inset]
    }

    /// Whether an expression is the same at each pair of values of the state.
    fn agree(&self, graph: &Graph, root: Id, modulus: Option<f64>, pair: impl Fn(f64) -> [f64; 2]) -> bool {
        let (tape, mut scratch) = (Tape::new(graph, &[root]), Vec::new());
        let (mut size, mut gap) = (0.0_f64, 0.0_f64);
        for mut point in self.points.iter().cloned() {
            let [first, second] = pair(point[self.state]);
            let [here, a, b] = [point[self.state], first, second].map(|value| {
                point[self.state] = value;
                tape.at(&point, &mut scratch).sum::<f64>()
            });
            let apart = modulus.map_or(a - b, |modulus| a - b - modulus * ((a - b) / modulus).round());
            (size, gap) = (size.max(here.abs()).max(a.abs()), gap.max(apart.abs()));
        }
        gap <= TOLERANCE * size
    }

    /// Whether a set has an edge on the seam that is not written as a bound.
    fn cuts(&self, checker: &mut Checker, set: &Predicate) -> bool {
        let Some(own) = self.own_part(checker, set) else { return false };
        let graph = &checker.algebra.graph;
        let sides = own.sides();
        let names_seam = |pair: &[Id]| match (graph.node(pair[0]), graph.node(pair[1])) {
            (Node::Var(_), Node::Const(bound)) | (Node::Const(bound), Node::Var(_)) => {
                let [lo, hi] = self.ends();
                !(lo..=hi).contains(&bound.value)
            }
            _ => false,
        };
        let (tape, mut scratch) = (Tape::new(graph, &sides), Vec::new());
        !sides.chunks(2).any(names_seam)
            && self.points.iter().cloned().any(|mut point| {
                let [a, b] = self.ends().map(|end| {
                    point[self.state] = end;
                    holds(&own, &mut tape.at(&point, &mut scratch))
                });
                a != b
            })
    }

    /// A set without the comparisons that do not read the state, which samples would seldom satisfy.
    fn own_part(&self, checker: &mut Checker, set: &Predicate) -> Option<Predicate> {
        let mut each = |parts: &[Predicate]| {
            let parts: Vec<Predicate> =
                parts.iter().filter_map(|part| self.own_part(checker, part)).collect();
            (!parts.is_empty()).then(|| parts.into())
        };
        match set {
            Predicate::All(parts) => each(parts).map(Predicate::All),
            Predicate::Any(parts) => each(parts).map(Predicate::Any),
            Predicate::Not(inner) => self.own_part(checker, inner).map(|inner| Predicate::Not(inner.into())),
            &Predicate::AtMost { left, right, .. } => {
                checker.algebra.reads(&[left, right]).contains(self.state).then(|| set.clone())
            }
        }
    }
}

/// `sides` gives values in the order of [`Predicate::sides`]. Sides that all but tie are equal, so
/// that an edge which only touches the seam decides nothing.
fn holds(set: &Predicate, sides: &mut impl Iterator<Item = f64>) -> bool {
    match set {
        Predicate::AtMost { .. } => {
            let [left, right] = [(); 2].map(|()| sides.next().unwrap_or(f64::NAN));
            left <= right + TOLERANCE * (1.0 + right.abs())
        }
        Predicate::Not(inner) => !holds(inner, sides),
        Predicate::All(parts) => parts.iter().filter(|part| holds(part, sides)).count() == parts.len(),
        Predicate::Any(parts) => parts.iter().filter(|part| holds(part, sides)).count() > 0,
    }
}

fn sets(model: &Model) -> Vec<&Spanned<Predicate>> {
    let mut sets: Vec<_> = model.plant.init.iter().chain(&model.spec.always).collect();
    match &model.spec.task {
        Task::Tracking(tracking) => sets.extend(&tracking.init),
        Task::Goals(goals) => sets
            .extend(goals.eventually.iter().chain(&goals.eventually_always).chain(&goals.always_eventually)),
        Task::Formula(logic) => sets.extend(&logic.atoms),
        Task::Automaton(automaton) => {
            sets.extend(automaton.states.iter().flat_map(|state| &state.always));
            sets.extend(automaton.edges.iter().map(|edge| &edge.guard));
        }
    }
    sets
}

fn formulas(model: &Model) -> Vec<Formula> {
    let plain = |root: Id, span: Span, must_close: bool| Formula { root, span, modulus: None, must_close };
    let equations = model.plant.equations.iter().zip(&model.plant.states).map(|(equation, state)| Formula {
        modulus: (model.time == Time::Discrete && state.periodic).then(|| state.range.width()),
        ..plain(equation.value, equation.span, true)
    });
    let sensors = model.plant.sensors.iter().map(|sensor| plain(sensor.value, sensor.span, false));
    let curves = model.tracking().into_iter().flat_map(|tracking| &tracking.states);
    let curves = curves.map(|curve| plain(curve.equation.value, curve.equation.span, false));
    let sides = sets(model)
        .into_iter()
        .flat_map(|set| set.value.sides().into_iter().map(|side| plain(side, set.span, false)));
    equations.chain(sensors).chain(curves).chain(sides).collect()
}

/// A number as it would be written: as a multiple or a part of `pi`, if it is one.
fn in_turns(value: f64) -> String {
    let is_whole = |x: f64| x != 0.0 && (x - x.round()).abs() < 1e-9 && x.abs() < 1e3;
    let sign = if value < 0.0 { "-" } else { "" };
    match (1..=24).map(f64::from).find(|parts| is_whole(parts * value / PI)) {
        Some(parts) => {
            let times = (parts * value / PI).abs().round();
            let times = if times == 1.0 { String::new() } else { format!("{times}*") };
            format!("{sign}{times}pi{}", if parts == 1.0 { String::new() } else { format!("/{parts}") })
        }
        None => wording::exact(rounded(value, 13)),
    }
}
