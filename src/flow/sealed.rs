//! Enclosures that carry what they were made for, so that the checker can take one from a solver
//! and need not make it again. Only this file can make or alter one.

use std::hash::{DefaultHasher, Hash, Hasher};

use smallvec::SmallVec;

use super::{Enclosure, System};
use crate::numeric::Interval;

/// A box of states, and then one of inputs.
pub type Query = SmallVec<[Interval; 6]>;

/// A system, with a digest of all that its flow depends on.
#[derive(Clone, Copy, Debug)]
pub struct Sealer<'a> {
    system: &'a System,
    digest: u64,
}

#[derive(Clone, Debug)]
pub struct Sealed {
    system: u64,
    /// The box of states, and then that of inputs.
    area: Box<[Interval]>,
    has_path: bool,
    enclosure: Enclosure,
}

impl System {
    pub fn sealer(&self) -> Sealer<'_> {
        let mut hasher = DefaultHasher::new();
        for part in std::iter::once(self).chain(self.updates.as_deref()) {
            (part.values.steps(), part.values.outputs(), part.tau, &part.held, part.inputs())
                .hash(&mut hasher);
            format!("{:?}", (part.time, &part.disturbances, &part.seams)).hash(&mut hasher);
        }
        Sealer { system: self, digest: hasher.finish() }
    }
}

impl Sealer<'_> {
    /// [`System::enclose`]. What bounds the path between samples is kept only if `with_path`.
    pub fn enclose(&self, states: &[Interval], inputs: &[Interval], with_path: bool) -> Option<Sealed> {
        let enclose = if with_path { System::enclose } else { System::enclose_end };
        let enclosure = enclose(self.system, states, inputs, self.system.substeps())?;
        Some(Sealed {
            system: self.digest,
            area: [states, inputs].concat().into(),
            has_path: with_path,
            enclosure,
        })
    }

    /// [`Self::enclose`] for each query, which is quicker than one at a time.
    pub fn enclose_each(&self, queries: Vec<Query>, with_path: bool) -> Vec<Option<Sealed>> {
        let enclosures = self.system.enclose_each(&queries, self.system.substeps(), with_path);
        let seal = |(area, enclosure): (Query, Option<Enclosure>)| {
            Some(Sealed {
                system: self.digest,
                enclosure: enclosure?,
                area: area[..].into(),
                has_path: with_path,
            })
        };
        queries.into_iter().zip(enclosures).map(seal).collect()
    }

    /// Whether [`Self::enclose`] could have given `sealed` for these arguments.
    pub fn vouches_for(
        &self,
        sealed: &Sealed,
        states: &[Interval],
        inputs: &[Interval],
        with_path: bool,
    ) -> bool {
        sealed.system == self.digest
            && sealed.area.iter().eq(states.iter().chain(inputs))
            && (sealed.has_path || !with_path)
    }
}

impl Sealed {
    pub fn enclosure(&self) -> &Enclosure {
        &self.enclosure
    }
}
