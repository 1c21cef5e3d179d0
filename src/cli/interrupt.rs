//! Ctrl-C while files are being written.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use signal_hook::consts::TERM_SIGNALS;

use crate::diagnostic::Diagnostic;
use crate::driver::staging::Staging;

impl Staging {
    /// As [`Self::write`], but Ctrl-C first removes the unfinished files. At any other time,
    /// or a second time, it stops the process at once.
    pub fn guarded(fill: impl FnOnce(&mut Self) -> Result<(), Diagnostic>) -> Result<(), Diagnostic> {
        let (signal, is_over) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicBool::new(false)));
        for &number in TERM_SIGNALS {
            // If this fails, a signal can leave a temporary file, but still no partial output.
            signal_hook::flag::register_conditional_default(number, Arc::clone(&is_over))
                .and_then(|_| signal_hook::flag::register_usize(number, Arc::clone(&signal), number as usize))
                .and_then(|_| signal_hook::flag::register(number, Arc::clone(&is_over)))
                .ok();
        }
        let result = Self::stopped_by(Arc::clone(&signal)).write(fill);
        is_over.store(true, SeqCst);
        if let number @ 1.. = signal.load(SeqCst) {
            signal_hook::low_level::emulate_default_handler(number as i32).ok();
        }
        result
    }
}
