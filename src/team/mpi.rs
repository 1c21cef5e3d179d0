//! Ranks that are the processes of an MPI job.

use std::sync::Arc;
use std::thread::{self, ThreadId};

use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};
use mpi::{Count, Threading};

use super::{Link, Team, Topic};

/// What Open MPI, MPICH and SLURM set for the processes that they start.
const LAUNCHED: [&str; 3] = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"];
/// The exit status of a job that is ended because of a bug, as after a panic.
const BUG: i32 = 101;
/// The most words that one call of MPI carries.
const PART: usize = 1 << 20;

/// This process's part in a job. Dropping it leaves the job; during a panic, that ends every rank.
pub struct Membership {
    pub team: Team,
    /// The name of the machine.
    pub host: String,
    _universe: Universe,
}

#[derive(Debug)]
struct World {
    rank: usize,
    size: usize,
    /// The only one that may call MPI.
    thread: ThreadId,
}

impl Membership {
    /// `None` unless a launcher started this process. Alone, MPI would only slow the start.
    pub fn join() -> Option<Self> {
        LAUNCHED.iter().find_map(std::env::var_os)?;
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)?;
        let world = universe.world();
        let world = World {
            rank: world.rank() as usize,
            size: world.size() as usize,
            thread: thread::current().id(),
        };
        let host = mpi::environment::processor_name().unwrap_or_default();
        Some(Self { team: Team::new(Arc::new(world)), host, _universe: universe })
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        // The others are in an exchange that this rank will never join.
        if thread::panicking() {
            SimpleCommunicator::world().abort(BUG);
        }
    }
}

impl Link for World {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn gather(&self, topic: Topic, own: &[u64]) -> Vec<Vec<u64>> {
        assert_eq!(thread::current().id(), self.thread, "only the main thread of a rank may exchange");
        let (world, mut heads) = (SimpleCommunicator::world(), vec![0_u64; 2 * self.size]);
        world.all_gather_into(&[topic as u64, own.len() as u64][..], &mut heads[..]);
        let heads: &[[u64; 2]] = heads.as_chunks().0;
        if let Some(other) = heads.iter().position(|head| head[0] != topic as u64) {
            panic!(
                "ranks {} and {other} have taken different turns; do they run on the same kind of processor?",
                self.rank
            );
        }
        let mut messages: Vec<Vec<u64>> =
            heads.iter().map(|head| Vec::with_capacity(head[1] as usize)).collect();
        // Long messages go in parts, since MPI counts in 32 bits and the parts are copied.
        let part = (PART / self.size).max(1);
        let longest = heads.iter().map(|head| head[1] as usize).max().unwrap_or(0);
        for sent in (0..longest).step_by(part) {
            let counts: Vec<Count> =
                heads.iter().map(|head| (head[1] as usize).saturating_sub(sent).min(part) as Count).collect();
            let starts: Vec<Count> =
                counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count))).collect();
            let mut all = vec![0_u64; counts.iter().sum::<Count>() as usize];
            let own = &own[sent.min(own.len())..][..counts[self.rank] as usize];
            world.all_gather_varcount_into(
                own,
                &mut PartitionMut::new(&mut all[..], &counts[..], &starts[..]),
            );
            for (message, (&start, &count)) in messages.iter_mut().zip(starts.iter().zip(&counts)) {
                message.extend(&all[start as usize..][..count as usize]);
            }
        }
        messages
    }
}
