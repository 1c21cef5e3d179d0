//! The threads that do long work, and the bar that shows it.

use std::io::IsTerminal;
use std::num::NonZeroU16;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use crate::command::{Outcome, Report};
use crate::diagnostic::Diagnostic;
use crate::progress::{Monitor, Stage};

/// Work that ends sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);
const FRAME: Duration = Duration::from_millis(100);

pub fn start_threads(threads: Option<NonZeroU16>, report: &mut Report) -> Outcome {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, |n| n.get().into()));
    // This thread works too, so that no work waits to be handed over.
    report.check(pool.use_current_thread().build_global().map_err(|error| {
        Diagnostic::error("no-threads", format!("cannot start the threads: {error}"))
            .help("try `--threads 1`")
    }))
}

/// Does the work, while a terminal shows the monitor's stage and the time left in it.
pub fn shown<T>(monitor: &Monitor, work: impl FnOnce() -> T) -> T {
    if !std::io::stderr().is_terminal() {
        return work();
    }
    std::thread::scope(|scope| {
        // Dropping the sender wakes the watcher at once.
        let (_working, ended) = mpsc::channel();
        // Without a thread to spare, the work goes on unwatched.
        std::thread::Builder::new().spawn_scoped(scope, move || watch(monitor, &ended)).ok();
        work()
    })
}

fn watch(monitor: &Monitor, ended: &Receiver<()>) {
    let is_working = |wait: Duration| ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
    if !is_working(PATIENCE) {
        return;
    }
    let bar = ProgressBar::no_length();
    while is_working(FRAME) {
        let Some((Stage { name, total, since }, done)) = monitor.current() else { continue };
        let template = if total == 0 || done == 0 {
            format!("{{spinner}} {name}, {:#}", HumanDuration(since.elapsed()))
        } else {
            let left = since.elapsed().as_secs_f64() * total.saturating_sub(done) as f64 / done as f64;
            let left = HumanDuration(Duration::from_secs_f64(left.min(1e9)));
            format!("{name} [{{wide_bar}}] {{percent:>3}}% {left:#} left")
        };
        let Ok(style) = ProgressStyle::with_template(&template) else { continue };
        bar.set_style(style.progress_chars("=> "));
        bar.update(|state| {
            state.set_len(total);
            state.set_pos(done.min(total));
        });
    }
    bar.finish_and_clear();
}
