//! Stopping long work from another thread, for a host that outlives Ctrl-C.
//!
//! A stopped thread unwinds from its next [`checkpoint`], so no solver has to pass an error up, and
//! none can take half a result for a whole one. Its host catches the unwinding.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

thread_local! {
    static OBEYED: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// Unwinds if this thread has been asked to stop. Any loop that can run for long must reach one.
pub fn checkpoint() {
    if OBEYED.with(|flag| flag.get().is_some_and(|flag| flag.load(Relaxed))) {
        // Unlike a panic, this prints nothing.
        std::panic::resume_unwind(Box::new("stopped"));
    }
}

/// The switch that stops the threads of one job.
#[cfg(feature = "python")]
#[derive(Clone, Default)]
pub struct Stop(Arc<AtomicBool>);

#[cfg(feature = "python")]
impl Stop {
    /// Makes the calling thread one of those, for the rest of its life.
    pub fn obey(&self) {
        OBEYED.with(|flag| drop(flag.set(Arc::clone(&self.0))));
    }

    pub fn ask(&self) {
        self.0.store(true, Relaxed);
    }
}
