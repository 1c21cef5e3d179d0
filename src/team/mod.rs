//! The processes that share one build, and what passes between them.
//!
//! Every rank runs the same search and takes the same decisions. Where the work is heavy each does
//! its own part, and then all of them exchange what they found. So every rank must make the same
//! exchanges in the same order, and from one thread.

#[cfg(feature = "mpi")]
pub mod mpi;
#[cfg(test)]
pub mod threads;

use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A block of cells is too large for one rank if it is more than one part in this many of a rank's share.
const BLOCKS_A_RANK: u64 = 16;

/// What an exchange is for. Ranks that disagree on it have parted ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    Start,
    Blocks,
    Reach,
    Round,
    Choices,
    Table,
    Proof,
    End,
}

/// A way to reach the other ranks.
pub trait Link: Debug + Send + Sync {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// The message of each rank, in their order. It does not return unless all name one topic.
    fn gather(&self, topic: Topic, own: &[u64]) -> Vec<Vec<u64>>;
}

/// By default, one process alone.
#[derive(Clone, Debug, Default)]
pub struct Team {
    link: Option<Arc<dyn Link>>,
    /// The exchanges so far, and the bytes of all their messages.
    traffic: Arc<[AtomicU64; 2]>,
}

impl Team {
    #[cfg(any(test, feature = "mpi"))]
    pub fn new(link: Arc<dyn Link>) -> Self {
        Self { link: Some(link).filter(|link| link.size() > 1), traffic: Arc::default() }
    }

    pub fn rank(&self) -> usize {
        self.link.as_ref().map_or(0, |link| link.rank())
    }

    pub fn size(&self) -> usize {
        self.link.as_ref().map_or(1, |link| link.size())
    }

    pub fn is_alone(&self) -> bool {
        self.link.is_none()
    }

    /// Whether a numbered piece of work falls to this rank. Each falls to exactly one.
    #[inline]
    pub fn takes(&self, piece: usize) -> bool {
        self.is_alone() || piece % self.size() == self.rank()
    }

    /// Who works on the block at a node of a tree, which has `cells` of the `all` cells of a grid.
    pub fn holder(&self, node: usize, cells: u64, all: u64) -> Holder {
        if self.is_alone() {
            Holder::This
        } else if cells > all / (BLOCKS_A_RANK * self.size() as u64) {
            Holder::Every
        } else if self.takes(node) {
            Holder::This
        } else {
            Holder::Other
        }
    }

    /// The message of each rank, in their order.
    pub fn gather(&self, topic: Topic, own: Vec<u64>) -> Vec<Vec<u64>> {
        let Some(link) = &self.link else { return vec![own] };
        let messages = link.gather(topic, &own);
        self.traffic[0].fetch_add(1, Relaxed);
        self.traffic[1].fetch_add(messages.iter().map(|message| 8 * message.len() as u64).sum(), Relaxed);
        messages
    }

    /// The exchanges so far, and the bytes that each rank has received in them.
    pub fn traffic(&self) -> (u64, u64) {
        (self.traffic[0].load(Relaxed), self.traffic[1].load(Relaxed))
    }
}

/// Who has the bounds of a block, and so works on its cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    This,
    Other,
    /// Every rank has the bounds, and takes some of the cells.
    Every,
}
