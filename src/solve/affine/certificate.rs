//! Finds the regions that make a certificate, by growing each until it holds the runs.

use super::fit;
use super::setting::Setting;
use super::table::relinked;
use super::tuning::Candidate;
use crate::check::affine::{
    Applies, Bounds, Layout, MOST_LEAD_IN, Period, Subject, Tube, area, excursions, is_inside, walled,
};
use crate::machine::affine::{Affine, Certificate, Excursion, Linearisation, Link, Stage};
use crate::numeric::Interval;

const MOST_GROWTHS: usize = 20;
const MOST_LATER_REGIONS: usize = 24;
/// A lead-in gives up after so many times the pace.
const LONGEST_LEAD_IN: f64 = 12.0;

/// Why there is no certificate.
pub enum Shortfall {
    /// How far runs go at the least, by this method of proof. That may be within every limit.
    Bounds(Vec<Excursion>),
    /// The same, at a sample where a clamp may or may not act. The proof is loose there.
    Straddling(Vec<Excursion>),
    Seam(usize),
}

struct Fitter<'a> {
    setting: &'a Setting<'a>,
    subject: Subject<'a>,
    links: &'a [Link],
    /// For each entry of a region: its scale, and whether its size matters much.
    entries: Vec<(f64, bool)>,
}

/// Fills in the law's monitors.
pub fn certificate(
    setting: &Setting,
    candidate: &Candidate,
    links: &[Link],
    law: &mut Affine,
) -> Result<Certificate, Shortfall> {
    let fitter = Fitter::new(setting, candidate, links, law);
    let guess = fitter.guess(&candidate.estimate.area, Some(&candidate.estimate.bands));
    let (certificate, ever) = if setting.has_lead_in {
        fitter.with_lead_in(&guess)?
    } else {
        fitter.for_ever(Linearisation { links: links.to_vec(), ..setting.linear.clone() }, guess, None)?
    };
    let mut regions = certificate.lead_in.iter().map(|stage| &stage.region).chain(&certificate.regions);
    if let Some(state) = regions.find_map(|region| fitter.subject.meets_seam(region)) {
        return Err(Shortfall::Seam(state));
    }
    for (monitor, reached) in law.monitors.iter_mut().zip(&ever.monitors) {
        monitor.bounds = law.real.outward(reached.grown(1e-3 * reached.radius()));
    }
    Ok(certificate)
}

impl<'a> Fitter<'a> {
    fn new(setting: &'a Setting, candidate: &Candidate, links: &'a [Link], law: &'a Affine) -> Self {
        let (frame, system) = (setting.frame, setting.frame.system);
        let matters = |v: usize| {
            let is_cut_short = v < frame.physical() && setting.gauges[setting.gauge_of(v)].is_at_an_end();
            system.bends_with(v) || system.is_periodic(v) || is_cut_short || system.inputs.contains(&v)
        };
        let axes = || links.iter().flat_map(|link| &link.axes);
        let entries = (0..system.inputs.end).map(|v| (frame.scales[v], matters(v)));
        let entries = entries
            .chain(candidate.design.scales.iter().map(|&scale| (scale, false)))
            .chain(axes().map(|_| (1.0, true)))
            .chain(axes().map(|axis| (axis.pitch, true)))
            .chain(axes().map(|_| (1.0, true)));
        Self { setting, subject: Subject { system, law }, links, entries: entries.collect() }
    }

    /// A first region, from a box of the variables and any bands of the schedules' arguments. Too small a
    /// one is as good as any.
    fn guess(&self, area: &[Interval], bands: Option<&[Interval]>) -> Vec<Interval> {
        let (system, layout) = (self.subject.system, Layout::new(self.subject.system, self.subject.law));
        let mut region: Vec<Interval> =
            self.entries.iter().map(|&(scale, _)| Interval::around(0.0, scale)).collect();
        region[..system.inputs.end].copy_from_slice(&area[..system.inputs.end]);
        let point = &self.setting.frame.point;
        let axes = self.links.iter().flat_map(|link| link.axes.iter().map(move |axis| (axis, link)));
        for (a, (axis, link)) in axes.enumerate() {
            // A band counts from the point, and a box is taken through its middle.
            let side =
                bands.map_or(area[axis.variable], |bands| bands[a] + Interval::point(point[axis.variable]));
            let at = |v: usize| if bands.is_some() { point[v] } else { area[v].mid() };
            let sheared = axis
                .shears
                .iter()
                .zip(&link.axes)
                .map(|(shear, other)| shear * (at(other.variable) - other.origin) / other.pitch);
            let origin = axis.origin + sheared.sum::<f64>();
            region[layout.positions.start + a] = (side - Interval::point(origin)) * (1.0 / axis.pitch);
            region[layout.lags.start + a] = Interval::around(0.0, 0.01 * axis.pitch);
            region[layout.strides.start + a] = Interval::around(0.0, 0.01);
        }
        region
    }

    fn grown(&self, sides: &[Interval], share: f64) -> Vec<Interval> {
        let side = |(side, &(scale, matters)): (&Interval, &(f64, bool))| {
            side.grown(if matters { share } else { 0.3 } * side.radius() + 1e-6 * scale)
        };
        sides.iter().zip(&self.entries).map(side).collect()
    }

    /// Moves each side that the bounds do not keep within to beyond them, and further each time that it
    /// is `passed`. The others stay, or a side that depends steeply on them would never catch up.
    fn widen(&self, region: &mut [Interval], bounds: &[Interval], share: f64, passed: &mut [f64]) {
        let wanted = self.grown(bounds, share);
        for (k, side) in
            region.iter_mut().enumerate().filter(|(k, side)| !is_inside(&bounds[*k..=*k], &[**side]))
        {
            let [below, above] =
                [side.lo - bounds[k].lo, bounds[k].hi - side.hi].map(|by| by.max(0.0) * passed[k]);
            *side = side.hull(Interval::new(wanted[k].lo - below, wanted[k].hi + above));
            passed[k] += 0.5;
        }
    }

    /// The certificate for all time after a tube or from the start, and the bounds that it gives.
    fn for_ever(
        &self,
        linear: Linearisation,
        mut region: Vec<Interval>,
        after: Option<(&Tube, &Bounds)>,
    ) -> Result<(Certificate, Bounds), Shortfall> {
        let system = self.subject.system;
        let period = Period::new(system, &linear).ok_or(Shortfall::Bounds(Vec::new()))?;
        let derived = |region: &[Interval], within: &[Interval]| {
            self.subject.for_ever(&linear, &period, after.map(|(tube, _)| tube), region, within)
        };
        let with_earlier = |ever: Bounds| after.iter().fold(ever, |ever, (_, earlier)| ever.hull(earlier));

        let (mut ever, mut finally) = derived(&region, &region);
        let (mut least, mut passed) = (excursions(&ever, &finally), vec![0.5; region.len()]);
        for growth in 1.. {
            if growth > MOST_GROWTHS
                || ever.region.iter().any(|side| !side.is_defined())
                || growth > 2 && ever.passed(Applies::Now).is_some()
            {
                return Err(Shortfall::Bounds(least));
            }
            if growth == 1 {
                region = self.grown(&ever.region, 0.004);
            } else {
                self.widen(&mut region, &ever.region, 0.004, &mut passed);
            }
            (ever, finally) = derived(&region, &region);
            if is_inside(&ever.region, &region) {
                break;
            }
            if growth == 1 {
                least = excursions(&ever, &finally);
            }
        }

        let mut regions = vec![region];
        while finally.passed(Applies::Finally).is_some() && regions.len() <= MOST_LATER_REGIONS {
            let (last, next) = (&regions[regions.len() - 1], self.grown(&finally.region, 0.004));
            if !(0..system.inputs.end)
                .any(|v| system.bends_with(v) && next[v].width() < 0.98 * last[v].width())
            {
                break;
            }
            finally = derived(&regions[0], &next).1;
            regions.push(next);
        }

        let ever = with_earlier(ever);
        // A little more than is needed where there is room, so that a checker on another processor agrees.
        let claim = |own: Excursion| {
            let padded = Excursion { reached: own.reached.grown(1e-5 * own.reached.radius()), ..own };
            if padded.is_allowed() { padded } else { own }
        };
        let excursions: Vec<Excursion> = excursions(&ever, &finally).into_iter().map(claim).collect();
        if !excursions.iter().all(Excursion::is_allowed) {
            return Err(Shortfall::Bounds(excursions));
        }
        Ok((
            Certificate {
                lead_in: Vec::new(),
                linearisation: linear,
                regions,
                excursions,
                margins: Vec::new(),
            },
            ever,
        ))
    }

    /// Follows the tube stage by stage, and now and then tries to hand it over for all later time.
    fn with_lead_in(&self, at_rest: &[Interval]) -> Result<(Certificate, Bounds), Shortfall> {
        let (setting, Subject { system, law }) = (self.setting, self.subject);
        let longest = (MOST_LEAD_IN / (system.states() + law.update.len()).pow(2))
            .min((LONGEST_LEAD_IN * setting.pace) as usize + 50);
        let mut start = setting.frame.point.iter().map(|&x| Interval::point(x)).collect::<Vec<Interval>>();
        (0..system.states())
            .filter(|&i| !system.is_rate(i))
            .for_each(|i| start[i] = system.init[system.plant_state(i)]);
        let mut guess = self.guess(&start, None);

        let (mut lead_in, mut so_far) = (Vec::new(), None::<(Tube, Bounds)>);
        let (mut elapsed, mut next_try, mut shortfall) = (0, 1, Shortfall::Bounds(Vec::new()));
        loop {
            let is_clamped = lead_in
                .last()
                .is_some_and(|stage: &Stage| stage.linearisation.passed.iter().any(|&slope| slope < 1.0));
            let samples = (elapsed / if is_clamped { 24 } else { 8 }).min(setting.pace as usize / 16).max(1);
            // A stage that spans a deadline would be held to it throughout.
            let samples = system
                .deadlines()
                .filter(|&first| first > elapsed as u64)
                .fold(samples, |samples, first| samples.min(first as usize - elapsed));
            if elapsed + samples > longest {
                return Err(shortfall);
            }
            let (stage, bounds, tube) =
                self.stage(guess, samples as u32, so_far.as_ref().map(|(tube, _)| tube))?;
            guess = bounds.region.clone();
            let earlier = so_far.iter().fold(bounds, |bounds, (_, earlier)| bounds.hull(earlier));
            if earlier.passed(Applies::Now).is_some() {
                let is_straddling =
                    stage.linearisation.passed.iter().any(|&slope| 0.0 < slope && slope < 1.0);
                return Err(if is_straddling { Shortfall::Straddling } else { Shortfall::Bounds }(
                    earlier.excursions,
                ));
            }
            let is_free = stage.linearisation.passed.iter().all(|&slope| slope == 1.0);
            lead_in.push(stage);
            elapsed += samples;

            if is_free && elapsed >= next_try {
                let region: Vec<Interval> =
                    guess.iter().zip(at_rest).map(|(now, later)| now.hull(*later)).collect();
                let linear =
                    Linearisation { passed: vec![1.0; law.inputs.len()], ..self.linearised(&region) };
                match self.for_ever(linear.clone(), region.clone(), Some((&tube, &earlier))) {
                    Ok((certificate, ever)) => return Ok((Certificate { lead_in, ..certificate }, ever)),
                    Err(later) => shortfall = later,
                }
                // By now the middle of the tube is at rest. If even that fails, waiting cannot help.
                if elapsed as f64 >= 2.0 * setting.pace {
                    let middle = tube.collapsed(system.unknown_constants().count());
                    self.for_ever(linear, region, Some((&middle, &earlier)))?;
                }
                next_try =
                    (3 * elapsed / 2).max(setting.pace as usize / 4).min(elapsed + 2 * setting.pace as usize);
            }
            so_far = Some((tube, earlier));
        }
    }

    fn stage(
        &self,
        mut region: Vec<Interval>,
        samples: u32,
        tube: Option<&Tube>,
    ) -> Result<(Stage, Bounds, Tube), Shortfall> {
        let (mut least, mut passed) = (Vec::new(), vec![0.5; region.len()]);
        for growth in 1..=MOST_GROWTHS {
            let stage = Stage { samples, linearisation: self.linearised(&region), region };
            let Some((bounds, after)) = self.subject.through(&stage, tube) else { break };
            if is_inside(&bounds.region, &stage.region) {
                return Ok((stage, bounds, after));
            }
            if bounds.region.iter().any(|side| !side.is_defined()) {
                break;
            }
            if growth == 1 {
                region = self.grown(&bounds.region, 0.01);
            } else {
                region = stage.region;
                self.widen(&mut region, &bounds.region, 0.02, &mut passed);
            }
            if growth <= 2 {
                least = bounds.excursions;
            }
        }
        Err(Shortfall::Bounds(least))
    }

    /// Over a region. Each clamp is taken along its chord.
    fn linearised(&self, region: &[Interval]) -> Linearisation {
        let Subject { system, law } = self.subject;
        let area = walled(system, &area(system, law, region)).1;
        let linear = fit::linearisation(self.setting.frame, &area, &self.setting.plans);
        let passed = system
            .inputs
            .clone()
            .map(|v| if area[v] == region[v] { 1.0 } else { area[v].width() / region[v].width() })
            .collect();
        Linearisation { links: relinked(self.links, &self.setting.linear, &linear), passed, ..linear }
    }
}
