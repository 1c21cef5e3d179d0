//! An `always` clause, by when each part of it must hold.

use super::{InputId, Overlap, Quantisation, Region};
use crate::flow::{Enclosure, System};
use crate::numeric::Interval;
use crate::problem::{Predicate, Problem, Variable};

#[derive(Clone, Debug)]
pub struct Invariant {
    /// The parts that read no input. They hold at every sample.
    pub states: Region,
    /// The others. They hold at each sample that gives an input.
    with_inputs: Option<Region>,
    /// Under `between_samples`, the parts that read a state that moves between samples.
    along_paths: Option<Region>,
}

impl Invariant {
    pub fn new(problem: &Problem, clause: &Predicate) -> Self {
        let parts = clause.conjuncts();
        let reads = |part: &Predicate, test: &dyn Fn(Variable) -> bool| {
            problem.graph.variables(&part.sides()).into_iter().any(|index| test(problem.variable(index)))
        };
        let reads_input = |part: &Predicate| reads(part, &|variable| matches!(variable, Variable::Input(_)));
        let moves = |part: &Predicate| {
            problem.params.between_samples
                && reads(part, &|variable| matches!(variable, Variable::State(i) if !problem.is_sampled(i)))
        };
        let region = |wanted: &dyn Fn(&Predicate) -> bool| {
            Region::new(problem, &Predicate::all(parts.iter().copied().filter(|part| wanted(part))))
        };
        let if_any = |wanted: &dyn Fn(&Predicate) -> bool| {
            parts.iter().any(|part| wanted(part)).then(|| region(wanted))
        };
        Self {
            states: region(&|part| !reads_input(part)),
            with_inputs: if_any(&reads_input),
            along_paths: if_any(&moves),
        }
    }

    pub fn reads_inputs(&self) -> bool {
        self.with_inputs.is_some()
    }

    pub fn bounds_paths(&self) -> bool {
        self.along_paths.is_some()
    }

    /// How the cells `low..=high`, together with an input, lie to the parts that read inputs.
    pub fn allows(&self, cells: &Quantisation, low: &[i64], high: &[i64], input: InputId) -> Overlap {
        self.with_inputs.as_ref().map_or(Overlap::Inside, |region| {
            let mut area = cells.clause_area(low, high);
            area.extend(cells.clause_values(input));
            region.overlap(&area)
        })
    }

    /// Whether every path from `part` of the box of an enclosure keeps to the clause. `start` is
    /// the same cells as a clause reads them.
    pub fn holds_along(
        &self,
        (cells, system): (&Quantisation, &System),
        enclosure: &Enclosure,
        (part, start): (&[Interval], &[Interval]),
        input: InputId,
    ) -> bool {
        let Some(region) = &self.along_paths else { return true };
        let values = cells.values(input);
        system.path(enclosure, part, &values).all(|mut area| {
            (0..start.len()).filter(|&i| cells.is_held(i)).for_each(|i| area[i] = start[i]);
            area.extend(cells.clause_values(input));
            region.overlap(&area) == Overlap::Inside
        })
    }
}
