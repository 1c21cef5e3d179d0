//! From weights to a linear law: a linear-quadratic regulator with feed-forward and integrators,
//! behind a Kalman filter.

use std::ops::Range;

use super::Loss;
use super::algebra::{
    Mat, beside, block, diagonal, from_rows, identity, least_squares, riccati, selector, solved, stack,
};
use super::band::is_given;
use super::gauge::Subject;
use super::sampled::Push;
use super::schedule::Plan;
use super::setting::Setting;
use crate::machine::affine::{Columns, Limit};

#[derive(Clone, Debug)]
pub struct Structure {
    /// Without one, every state is measured, and is taken as it is.
    pub observer: bool,
    pub integrators: bool,
    /// Whether the way from `init` is proved by a lead-in, during which inputs may be clamped.
    pub lead_in: bool,
    pub plans: Vec<Plan>,
}

/// Where each kind of knob is in the list of them. At zero, each has its usual value.
#[derive(Clone, Debug)]
pub struct Knobs {
    /// The logarithm of a factor on the weight of each gauge, and of each integrator.
    pub gauges: Range<usize>,
    pub integrators: Range<usize>,
    /// How much of the feed-forward of the curves' speed, and of all beyond that, to leave out.
    pub feed_forward: Range<usize>,
    /// How far into the period the schedules look.
    pub lookahead: Range<usize>,
    /// How much of the feedback the argument for a steered state takes in.
    pub backstepping: Range<usize>,
    /// The logarithm of a factor on how fast the integrators give back what a clamp cuts off.
    pub unwinding: Range<usize>,
    /// The logarithm of a factor on the variance of each measurement.
    pub noises: Range<usize>,
    /// And on that of a push at the inputs, at every state, and of each disturbance and remainder.
    pub pushes: Range<usize>,
    /// The logarithm of a factor on each gain of the regulator, and then an addition to each gain
    /// of the feed-forward. These leave the family of optimal laws, as a last resort.
    pub gains: Range<usize>,
    pub trims: Range<usize>,
}

/// Its rows are over a law's vector of deviations, with each entry divided by its scale.
pub struct Design {
    pub columns: Columns,
    pub start: Mat,
    /// For each axis of each schedule, the deviation of the variable that it stands for.
    pub arguments: Mat,
    /// For each schedule and axis, what a unit of the schedule adds to that variable.
    pub feeds: Vec<Vec<f64>>,
    pub output: Mat,
    pub update: Mat,
    /// The tracked errors, as far as the law can tell.
    pub errors: Mat,
    /// The entries of the memory that estimate the plant's states.
    pub estimates: Range<usize>,
    pub integrators: usize,
    /// The scale of each entry of the memory.
    pub scales: Vec<f64>,
}

impl Knobs {
    pub fn new(setting: &Setting, structure: &Structure) -> Self {
        let (frame, mut end) = (setting.frame, 0);
        let mut next = |count: usize| {
            end += count;
            end - count..end
        };
        let (inputs, observed) = (frame.system.inputs.len(), usize::from(structure.observer));
        let integrators = if structure.integrators { setting.feed_forward.integrated.nrows() } else { 0 };
        Self {
            gauges: next(setting.gauges.len()),
            integrators: next(integrators),
            feed_forward: next(2),
            lookahead: next(usize::from(!structure.plans.is_empty())),
            backstepping: next(usize::from(structure.plans.iter().any(|plan| plan.steered.is_some()))),
            unwinding: next(usize::from(structure.lead_in && integrators > 0)),
            noises: next(observed * setting.sampled.measured.nrows()),
            pushes: next(observed * (2 + setting.sampled.pushes.ncols())),
            gains: next(inputs * (frame.physical() + integrators)),
            trims: next(inputs * setting.feed_forward.still.ncols()),
        }
    }

    pub fn count(&self) -> usize {
        self.trims.end
    }
}

/// A knob of the feed-forward turns this slowly, so that all knobs matter about alike.
const FEED_FORWARD_STEP: f64 = 0.2;

pub fn design(setting: &Setting, knobs: &Knobs, values: &[f64]) -> Result<Design, Loss> {
    let (frame, sampled, system) = (setting.frame, &setting.sampled, setting.frame.system);
    let (physical, n, m) = (frame.physical(), frame.plant(), system.inputs.len());
    let (curves, integrators) = (system.states() - n, knobs.integrators.len());
    let observed = if knobs.pushes.is_empty() { 0 } else { physical };

    // The memory is `[curves | estimates | inputs in transit | integrators]`.
    let columns = Columns::new(
        sampled.measured.nrows(),
        system.signals.len(),
        curves + observed + n - physical + integrators,
        setting.plans.len(),
        m,
    );
    let pick = |first: usize, count: usize| selector(first..first + count, columns.end);
    let (one, measured) = (pick(0, 1), pick(columns.measurements, sampled.measured.nrows()));
    let (signals, inputs) = (pick(columns.signals, system.signals.len()), pick(columns.inputs, m));
    let (curve, predicted) = (pick(columns.memory, curves), pick(columns.memory + curves, observed));
    let in_transit = pick(columns.memory + curves + observed, n - physical);
    let sums = pick(columns.schedules - integrators, integrators);

    let sensors = block(&sampled.measured, 0..sampled.measured.nrows(), 0..physical);
    let filter = if observed > 0 { Some(kalman(setting, &sensors, knobs, values)?) } else { None };
    let estimate = match &filter {
        Some(gain) => &predicted + gain * (&measured - &sensors * &predicted),
        None => measured_states(setting).transpose() * &measured,
    };
    let plant = stack(&[&estimate, &in_transit]);
    let constants = measured_states(setting).transpose().select_rows(&system.constants) * &measured;
    let given = stack(&[&signals, &constants, &pick(columns.schedules, setting.plans.len()), &one]);
    let (known, driving) = (stack(&[&plant, &curve, &inputs, &given]), stack(&[&curve, &given]));

    let integrated = block(&setting.feed_forward.integrated, 0..integrators, 0..known.nrows()) / setting.pace;
    let gain = regulator(setting, &integrated, knobs, values)?;
    let [speed, beyond] = [0, 1].map(|k| 1.0 - FEED_FORWARD_STEP * values[knobs.feed_forward.start + k]);
    let wanted = (&setting.feed_forward.still
        + &setting.feed_forward.steady * speed
        + &setting.feed_forward.exact * beyond)
        * &driving;
    let trims =
        Mat::from_column_slice(m, driving.nrows(), &values[knobs.trims.clone()]) * (FEED_FORWARD_STEP / 2.0);
    let departure = stack(&[&(&plant - block(&wanted, 0..n, 0..columns.end)), &sums]);
    let output = block(&wanted, n..n + m, 0..columns.end) + trims * &driving - &gain * &departure;

    // An output as the estimate has it, put right by what the measurements say against that.
    let seen = |outputs: &Mat| match &filter {
        Some(gain) => {
            let correction =
                unbiased(setting, &block(outputs, 0..outputs.nrows(), 0..physical), &sensors, gain);
            outputs * &known + correction * (&measured - &sensors * &estimate)
        }
        None => outputs * &known,
    };
    let mut added = seen(&integrated);
    for knob in &values[knobs.unwinding.clone()] {
        let undone = least_squares(&block(&gain, 0..m, n..n + integrators), &(&inputs - &output), 1e-9)
            .ok_or(Loss::Overflow)?;
        added -= undone / (1.0 + 4.0 * (-knob).exp());
    }
    let lookahead = values[knobs.lookahead.clone()].iter().sum::<f64>() * FEED_FORWARD_STEP;
    let taken_in = values[knobs.backstepping.clone()].iter().sum::<f64>() * FEED_FORWARD_STEP;
    let target = |plan: &Plan| {
        let state = plan.steered?;
        Some(
            block(&wanted, state..state + 1, 0..columns.end)
                + settled(setting, plan, state, &gain)? * &departure * taken_in,
        )
    };
    let targets: Vec<Option<Mat>> = setting.plans.iter().map(target).collect();
    let (arguments, feeds) =
        arguments(setting, &stack(&[&plant, &curve, &output, &given]), &targets, columns, lookahead);
    let next = &sampled.next * &known;
    let next_of = |states: Range<usize>| block(&next, states, 0..columns.end);
    let update =
        stack(&[&next_of(n..n + curves), &next_of(0..observed), &next_of(physical..n), &(&sums + added)]);
    let errors =
        setting.gauges.iter().filter(|gauge| gauge.subject == Subject::Error).map(|gauge| gauge.row.clone());
    let errors = seen(&from_rows(&errors.collect::<Vec<_>>(), known.nrows()));

    let first = first_estimate(setting, &sensors, &measured, &one).ok_or(Loss::Overflow)?;
    let first_of = |states: Range<usize>| block(&first, states, 0..columns.end);
    let start =
        stack(&[&first_of(n..n + curves), &first_of(0..observed), &first_of(physical..n), &(&sums * 0.0)]);
    let held = (n..n + curves).chain(0..observed).chain(physical..n).map(|state| frame.scales[state]);
    let scales = held.chain((0..integrators).map(|_| 1.0)).collect();
    Ok(Design {
        columns,
        start,
        arguments,
        feeds,
        output,
        update,
        errors,
        estimates: curves..curves + observed,
        integrators,
        scales,
    })
}

/// Where the regulator takes a steered state, once it and the states that drive it have settled: as a
/// row over the departures of all the others and the integrators.
fn settled(setting: &Setting, plan: &Plan, state: usize, gain: &Mat) -> Option<Mat> {
    let (frame, next, n) = (setting.frame, &setting.sampled.next, setting.frame.plant());
    let mut inner = vec![state];
    for k in 0..n {
        let Some(&driven) = inner.get(k) else { break };
        let drives = |v: &usize| *v < n && *v != plan.function && !is_given(frame, *v) && !inner.contains(v);
        let drivers: Vec<usize> = frame.system.functions[driven].reads().filter(drives).collect();
        inner.extend(drivers);
    }
    let open = (block(next, 0..n, 0..n) - identity(n)) * selector(0..n, gain.ncols());
    let motion = (open - block(next, 0..n, frame.system.inputs.clone()) * gain).select_rows(&inner);
    let mut row = -block(&solved(&motion.select_columns(&inner), &motion)?, 0..1, 0..gain.ncols());
    row[state] = 0.0;
    Some(row)
}

/// What each axis of each schedule reads, and its feed. `known` is the law's view of a sample, and
/// `targets` has what it wants of each schedule's steered state.
fn arguments(
    setting: &Setting,
    known: &Mat,
    targets: &[Option<Mat>],
    columns: Columns,
    lookahead: f64,
) -> (Mat, Vec<Vec<f64>>) {
    let (frame, system) = (setting.frame, setting.frame.system);
    let (mut rows, mut feeds) = (Vec::<Vec<f64>>::new(), vec![Vec::new(); targets.len()]);
    for (k, (plan, target)) in setting.plans.iter().zip(targets).enumerate() {
        for &v in &plan.variables {
            let source = system.constants.binary_search(&v).map_or(v, |place| system.signals.end + place);
            let mut row = block(known, source..source + 1, 0..columns.end);
            if let Some(target) = target.as_ref().filter(|_| plan.steered == Some(v)) {
                row.copy_from(target);
            } else if setting.period.flowing.contains(&v) {
                row += (block(&setting.sampled.next, v..v + 1, 0..known.nrows()) * known - &row) * lookahead;
            }
            rows.push((0..columns.end).map(|j| if j < columns.schedules { row[j] } else { 0.0 }).collect());
            let feed = row[columns.schedules + k] * frame.scales[v] / setting.bend_scales[k];
            feeds[k].push(if plan.is_fed(frame, v) { feed } else { 0.0 });
        }
    }
    (from_rows(&rows, columns.end), feeds)
}

/// For each entry of the measurement, the row that picks its state, or zeros for a sensor.
fn measured_states(setting: &Setting) -> Mat {
    let measured = &setting.sampled.measured;
    Mat::from_fn(measured.nrows(), setting.frame.physical(), |entry, i| {
        if setting.sensor(entry).is_none() { measured[(entry, i)] } else { 0.0 }
    })
}

/// The gain on the plant's states and the integrators.
fn regulator(setting: &Setting, integrated: &Mat, knobs: &Knobs, values: &[f64]) -> Result<Mat, Loss> {
    let (frame, next) = (setting.frame, &setting.sampled.next);
    let (n, inputs, integrators) = (frame.plant(), frame.system.inputs.clone(), integrated.nrows());
    let moves = stack(&[&block(next, 0..n, 0..next.ncols()), integrated]);
    let states = n + integrators;
    let a = beside(&[&block(&moves, 0..states, 0..n), &selector(n..states, states).transpose()]);
    let b = block(&moves, 0..states, inputs.clone());

    let tracked = frame.system.tracked();
    let weighed = setting.gauges.iter().zip(&values[knobs.gauges.clone()]).map(|(gauge, knob)| {
        let is_doubled = matches!(gauge.limit, Some(Limit::State(i)) if tracked.contains(&i));
        let factor = if is_doubled { 0.0 } else { (knob / 2.0).exp() / gauge.size };
        gauge.row.iter().map(|x| x * factor).collect()
    });
    let costs = from_rows(&weighed.collect::<Vec<Vec<f64>>>(), next.ncols());
    let by_state = beside(&[&block(&costs, 0..costs.nrows(), 0..n), &Mat::zeros(costs.nrows(), integrators)]);
    let by_input = block(&costs, 0..costs.nrows(), inputs.clone());
    let of_sums: Vec<f64> =
        (0..n).map(|_| 0.0).chain(values[knobs.integrators.clone()].iter().map(|knob| knob.exp())).collect();
    let (q, r, cross) = (
        by_state.transpose() * &by_state + diagonal(&of_sums),
        by_input.transpose() * &by_input,
        by_input.transpose() * &by_state,
    );

    let over_r = |matrix: &Mat| solved(&r, matrix).ok_or(Loss::Overflow);
    let (shift, turned) = (over_r(&cross)?, b.transpose());
    let cost = riccati(&(&a - &b * &shift), &(&b * over_r(&turned)?), &(q - cross.transpose() * shift))
        .map_err(|state| Loss::Unsteered(state.min(frame.physical() - 1)))?;
    let ahead = turned * cost;
    let mut gain = solved(&(&r + &ahead * b), &(ahead * a + cross)).ok_or(Loss::Overflow)?;
    let free = (0..frame.physical()).chain(n..states).flat_map(|j| (0..inputs.len()).map(move |i| (i, j)));
    free.zip(&values[knobs.gains.clone()]).for_each(|(entry, knob)| gain[entry] *= (knob / 2.0).exp());
    Ok(gain)
}

/// The gain of the filter: from the surprise in a measurement to the estimate at the same sample.
fn kalman(setting: &Setting, sensors: &Mat, knobs: &Knobs, values: &[f64]) -> Result<Mat, Loss> {
    let (frame, sampled, n) = (setting.frame, &setting.sampled, setting.frame.physical());
    let factors: Vec<f64> = values[knobs.pushes.clone()].iter().map(|knob| (knob / 2.0).exp()).collect();
    let at_inputs = block(&sampled.next, 0..n, n..frame.plant());
    let at_inputs =
        beside(&[&at_inputs, &block(&sampled.next, 0..n, frame.system.inputs.clone())]) * (0.03 * factors[0]);
    let everywhere = identity(n) * (0.003 / setting.pace * factors[1]);
    let pushes = beside(&[&at_inputs, &everywhere, &(sized_pushes(setting) * diagonal(&factors[2..]))]);

    let variance = |(entry, knob): (usize, &f64)| {
        let bend = setting
            .sensor(entry)
            .map_or(0.0, |f| setting.remainders[f].radius() / sampled.measured_scales[entry]);
        (setting.noise(entry) + bend + 1e-4).powi(2) * knob.exp()
    };
    let variances: Vec<f64> = values[knobs.noises.clone()].iter().enumerate().map(variance).collect();
    let trust =
        sensors.transpose() * diagonal(&variances.iter().map(|x| 1.0 / x).collect::<Vec<f64>>()) * sensors;
    let a = block(&sampled.next, 0..n, 0..n);
    let covariance =
        riccati(&a.transpose(), &trust, &(&pushes * pushes.transpose())).map_err(Loss::Unrevealed)?;
    blend(&covariance, sensors, &variances).ok_or(Loss::Overflow)
}

/// The effect of each push at its full size on the plant's own states.
fn sized_pushes(setting: &Setting) -> Mat {
    let sampled = &setting.sampled;
    let size = |kind: &Push| match *kind {
        Push::Remainder(f) if setting.plans.iter().any(|plan| plan.function == f) => {
            0.1 * setting.remainders[f].radius()
        }
        Push::Remainder(f) => setting.remainders[f].radius(),
        Push::Disturbance | Push::Drift => 1.0,
    };
    let sizes: Vec<f64> = sampled.push_kinds.iter().map(size).collect();
    block(&sampled.pushes, 0..setting.frame.physical(), 0..sizes.len()) * diagonal(&sizes)
}

/// The best gain from measurements with these variances to states with this covariance.
fn blend(covariance: &Mat, sensors: &Mat, variances: &[f64]) -> Option<Mat> {
    let seen = sensors * covariance;
    Some(solved(&(&seen * sensors.transpose() + diagonal(variances)), &seen)?.transpose())
}

/// A constant push leaves a constant error in the estimate. This gain on what is left of the
/// surprise takes that error out of some outputs, as far as the measurements show it.
fn unbiased(setting: &Setting, outputs: &Mat, sensors: &Mat, filter: &Mat) -> Mat {
    let (n, p) = (sensors.ncols(), sensors.nrows());
    let corrected = identity(n) - filter * sensors;
    let moved = block(&setting.sampled.next, 0..n, 0..n) * &corrected;
    let bias = solved(&(identity(n) - moved), &sized_pushes(setting)).map(|bias| corrected * bias);
    let direct = least_squares(&sensors.transpose(), &outputs.transpose(), 1e-9)
        .map_or(Mat::zeros(outputs.nrows(), p), |x| x.transpose());
    let unseen = outputs - &direct * sensors;
    let indirect = bias.and_then(|bias| {
        let covariance = &bias * bias.transpose();
        blend(&covariance, sensors, &vec![1e-4 * covariance.norm(); p])
    });
    indirect.map_or(direct.clone(), |gain| direct + unseen * gain)
}

/// Every state of the system at the start: the middle of `init`, put right by the measurement.
fn first_estimate(setting: &Setting, sensors: &Mat, measured: &Mat, one: &Mat) -> Option<Mat> {
    let (frame, system, n) = (setting.frame, setting.frame.system, setting.frame.physical());
    let middle =
        Mat::from_fn(frame.plant(), 1, |i, _| (system.init[i].mid() - frame.point[i]) / frame.scales[i])
            * one;
    let spreads: Vec<f64> =
        (0..n).map(|i| (system.init[i].radius() / frame.scales[i] + 1e-6).powi(2)).collect();
    let variance =
        |entry: usize| (setting.sensor(entry).map_or(0.0, |_| setting.noise(entry)) + 1e-9).powi(2);
    let gain =
        blend(&diagonal(&spreads), sensors, &(0..sensors.nrows()).map(variance).collect::<Vec<f64>>())?;
    let guess = block(&middle, 0..n, 0..one.ncols());
    let physical = &guess + gain * (measured - sensors * &guess);

    let curve = |state: usize| {
        let tracked = system.plant_state(state);
        if system.is_rate(state) {
            one * (-frame.point[state] / frame.scales[state])
        } else {
            block(&physical, tracked..tracked + 1, 0..one.ncols())
                + one * ((frame.point[tracked] - frame.point[state]) / frame.scales[state])
        }
    };
    let curves: Vec<Mat> = (frame.plant()..system.states()).map(curve).collect();
    let in_transit = block(&middle, n..frame.plant(), 0..one.ncols());
    Some(stack(&[&physical, &in_transit].into_iter().chain(&curves).collect::<Vec<&Mat>>()))
}
