//! Proved bounds on how far the end of a period moves for each step of an input. They are what
//! lets the search skip inputs. Each is computed when it is first needed.

use std::sync::OnceLock;

use super::lines::Lines;
use super::pairing::Pairing;
use crate::abstraction::Integrator;
use crate::grid::{Cell, CellMap, InputAxis};
use crate::numeric::Interval;

/// A block gets bounds of its own for about this many starts.
const STARTS_PER_BLOCK: u64 = 4096;
/// How much further a block is halved while it has no bounds.
const RETRIES: u32 = 7;
/// With fewer inputs on a family's lines, or with more families, it is cheaper to try them all.
const FEWEST_INPUTS: u32 = 6;
const MOST_FAMILIES: usize = 64;

/// In pitches of each state, for one position along each input's axis.
pub struct Slopes {
    /// By state, and then by input.
    pub per_step: Vec<Interval>,
    /// What the rounding of the inputs' values can add, for each state.
    pub wobble: Vec<f64>,
}

/// A box of cells.
pub struct Block {
    sides: Vec<(u32, u32)>,
    /// For each family: the bounds for whole lines, and then those for each patch.
    slopes: Vec<OnceLock<Option<Slopes>>>,
    halves: OnceLock<Option<(usize, Box<[Block; 2]>)>>,
}

pub struct SensitivityCache<'a> {
    plant: &'a Integrator<'a>,
    lines: &'a Lines<'a>,
    /// The box round the starts, and the whole grid.
    roots: [Block; 2],
    depth: u32,
}

impl<'a> SensitivityCache<'a> {
    pub fn new(plant: &'a Integrator<'a>, lines: &'a Lines<'a>, starts: Vec<(u32, u32)>, count: u64) -> Self {
        let whole = plant.grid.axes.iter().map(|axis| (0, axis.count - 1)).collect();
        let depth = if plant.system.is_affine() { 0 } else { (count / STARTS_PER_BLOCK).max(1).ilog2() };
        Self { plant, lines, roots: [starts, whole].map(|sides| Block::new(sides, lines)), depth }
    }

    /// The block whose bounds serve a cell, if bounds are worth having.
    pub fn block(&self, cell: Cell) -> Option<&Block> {
        let lines = self.lines;
        if lines.families() > MOST_FAMILIES || lines.inputs.size() < FEWEST_INPUTS * lines.families() as u32 {
            return None;
        }
        let positions: smallvec::SmallVec<[u32; 8]> = self.plant.grid.positions(cell).collect();
        let is_affine = self.plant.system.is_affine();
        let is_start = !is_affine
            && self.roots[0].sides.iter().zip(&positions).all(|(&(from, to), at)| (from..=to).contains(at));
        let mut block = &self.roots[usize::from(!is_start)];
        for level in 0..self.depth + if is_affine { 0 } else { RETRIES } {
            if level >= self.depth && self.slopes(block, lines.families() / 2, lines.middle_part()).is_some()
            {
                break;
            }
            let Some((axis, halves)) = block.halves.get_or_init(|| self.halve(block)) else { break };
            block = &halves[usize::from(positions[*axis] > halves[0].sides[*axis].1)];
        }
        Some(block)
    }

    fn halve(&self, block: &Block) -> Option<(usize, Box<[Block; 2]>)> {
        let share = |i: usize| {
            f64::from(block.sides[i].1 - block.sides[i].0) / f64::from(self.plant.grid.axes[i].count)
        };
        let axis = (0..block.sides.len())
            .filter(|&i| share(i) > 0.0)
            .max_by(|&a, &b| share(a).total_cmp(&share(b)))?;
        let (from, to) = block.sides[axis];
        let half = |side: (u32, u32)| {
            Block::new([&block.sides[..axis], &[side], &block.sides[axis + 1..]].concat(), self.lines)
        };
        Some((axis, Box::new([(from, from.midpoint(to)), (from.midpoint(to) + 1, to)].map(half))))
    }

    /// Bounds that hold from each cell of a block, between any two inputs of a family, or any
    /// two that lie in one patch.
    #[inline]
    pub fn slopes<'b>(&self, block: &'b Block, family: usize, patch: Option<u32>) -> Option<&'b Slopes> {
        let place =
            family * (self.lines.patches() as usize + 1) + patch.map_or(0, |patch| patch as usize + 1);
        let stretch = || patch.map_or((0, self.lines.length - 1), |patch| self.lines.patch(patch));
        block.slopes[place].get_or_init(|| self.derive(block, &self.lines.area(family, stretch()))).as_ref()
    }

    fn derive(&self, block: &Block, inputs: &[Interval]) -> Option<Slopes> {
        let (system, axes) = (self.plant.system, &self.plant.grid.axes);
        let centres: Vec<Interval> = axes
            .iter()
            .zip(&block.sides)
            .map(|(axis, &(from, to))| Interval::new(axis.centre(from), axis.centre(to)))
            .collect();
        let gain = system.sensitivity(&centres, inputs, system.substeps(), None)?.by_input?;
        let rounding = 4.0 * self.lines.inputs.real.epsilon();
        let mut slopes = Slopes { per_step: Vec::new(), wobble: vec![0.0; axes.len()] };
        for (i, state) in axes.iter().enumerate() {
            for (j, input) in self.lines.inputs.axes.iter().enumerate() {
                let per_unit = gain.entry(i, j) / Interval::point(state.pitch);
                slopes.wobble[i] += per_unit.magnitude() * inputs[j].magnitude() * rounding;
                slopes.per_step.push(match input {
                    InputAxis::Steps { pitch, .. } => per_unit * *pitch,
                    InputAxis::Listed(_) => Interval::ZERO,
                });
            }
        }
        slopes.per_step.iter().all(|slope| slope.is_defined()).then_some(slopes)
    }
}

/// The inputs as lines. Their ranges are cut into parts if one bound for all inputs fails, or is
/// too loose to say which way a state moves, round the first start or the last.
pub fn arrange<'a>(pairing: &Pairing<'a>, starts: &CellMap) -> Lines<'a> {
    let (whole, grid) = (Lines::new(pairing.inputs, false), pairing.plant.grid);
    if whole.patches() > 1 || pairing.plant.system.is_affine() {
        return whole;
    }
    let sensitivities = SensitivityCache::new(pairing.plant, &whole, starts.hull(grid), starts.size());
    let is_telling = |slopes: &Slopes| {
        let [size, doubt] = [|slope: &Interval| slope.mid().abs(), |slope: &Interval| slope.radius()]
            .map(|of| slopes.per_step.iter().map(of).fold(0.0, f64::max));
        doubt < size
    };
    let mut ends = starts.runs().first().into_iter().chain(starts.runs().last());
    let is_tight = ends.all(|run| {
        sensitivities
            .block(run.first)
            .is_none_or(|block| sensitivities.slopes(block, 0, None).is_some_and(is_telling))
    });
    if is_tight { whole } else { Lines::new(pairing.inputs, true) }
}

impl Block {
    fn new(sides: Vec<(u32, u32)>, lines: &Lines) -> Self {
        let count = lines.families().min(MOST_FAMILIES) * (lines.patches() as usize + 1);
        Self { sides, slopes: (0..count).map(|_| OnceLock::new()).collect(), halves: OnceLock::new() }
    }
}
