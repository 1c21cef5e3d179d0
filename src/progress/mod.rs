//! What synthesis is doing, for another thread to show, and where its time went.

mod stop;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::team::Team;
#[cfg(feature = "python")]
pub use stop::Stop;
pub use stop::checkpoint;

#[derive(Debug, Default)]
pub struct Monitor {
    /// The ranks that share the work.
    pub team: Team,
    stages: Mutex<Stages>,
    done: AtomicU64,
    trajectories: AtomicU64,
}

#[derive(Debug, Default)]
struct Stages {
    current: Option<Stage>,
    spent: Vec<(&'static str, Duration)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stage {
    pub name: &'static str,
    /// The units of work, or zero if that is not known.
    pub total: u64,
    pub since: Instant,
}

impl Monitor {
    #[cfg(any(test, feature = "cli"))]
    pub fn of(team: Team) -> Self {
        Self { team, ..Self::default() }
    }

    fn stages(&self) -> MutexGuard<'_, Stages> {
        self.stages.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends the current stage and begins another.
    pub fn begin(&self, name: &'static str, total: u64) {
        checkpoint();
        let mut stages = self.stages();
        stages.close();
        stages.current = Some(Stage { name, total, since: Instant::now() });
        self.done.store(0, Relaxed);
    }

    pub fn advance(&self, units: u64) {
        checkpoint();
        self.done.fetch_add(units, Relaxed);
    }

    pub fn integrated(&self, trajectories: u64) {
        checkpoint();
        self.trajectories.fetch_add(trajectories, Relaxed);
    }

    /// The current stage, and the units of it that are done.
    pub fn current(&self) -> Option<(Stage, u64)> {
        self.stages().current.map(|stage| (stage, self.done.load(Relaxed)))
    }

    pub fn trajectories(&self) -> u64 {
        self.trajectories.load(Relaxed)
    }

    /// Ends the current stage, and gives the time spent under each name.
    pub fn finish(&self) -> Vec<(&'static str, Duration)> {
        let mut stages = self.stages();
        stages.close();
        stages.spent.clone()
    }
}

impl Stages {
    fn close(&mut self) {
        let Some(stage) = self.current.take() else { return };
        match self.spent.iter_mut().find(|(name, _)| *name == stage.name) {
            Some((_, spent)) => *spent += stage.since.elapsed(),
            None => self.spent.push((stage.name, stage.since.elapsed())),
        }
    }
}
