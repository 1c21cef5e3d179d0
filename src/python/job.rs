//! Long work, with the interpreter's lock released and an ear for Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc;
use std::time::Duration;

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;

use crate::command::render::{self, Style};
use crate::command::{Outcome, Report};
use crate::progress::Stop;

/// How often the caller looks for a signal.
const POLL: Duration = Duration::from_millis(20);
/// As much as the command's main thread has on Linux.
const STACK: usize = 8 << 20;
const WIDTH: usize = 100;

/// What the command would have said.
#[derive(IntoPyObject)]
pub struct Reply {
    /// Its exit status.
    exit: u8,
    json: String,
    text: String,
    /// Each diagnostic of `json`, with the lines that it points at.
    shown: Vec<String>,
}

/// The result of a job, unless it failed, and its reply.
pub type Answer<T> = PyResult<(Option<T>, Reply)>;

/// Runs a job on so many threads, or on all cores for 0. They are its own, so that stopping them
/// harms no other job, and a process that forks afterwards inherits no pool without threads.
pub fn run<T: Send + 'static>(
    py: Python,
    threads: usize,
    job: impl FnOnce(&mut Report) -> Outcome<T> + Send + 'static,
) -> Answer<T> {
    let stop = Stop::default();
    let obeyed = stop.clone();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK);
    let pool = pool.thread_name(|_| "ctlc".to_owned()).start_handler(move |_| obeyed.obey()).build();
    let pool = pool.map_err(|error| PyOSError::new_err(format!("cannot start the threads: {error}")))?;
    let (sender, mut receiver) = mpsc::channel();
    // After Ctrl-C nobody listens, and the unwinding ends here.
    pool.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(|| answered(job))))));
    loop {
        let receiver = &mut receiver;
        match py.detach(move || receiver.recv_timeout(POLL)) {
            Ok(answer) => return Ok(answer.unwrap_or_else(|panic| resume_unwind(panic))),
            Err(_) => py.check_signals().inspect_err(|_| stop.ask())?,
        }
    }
}

fn answered<T>(job: impl FnOnce(&mut Report) -> Outcome<T>) -> (Option<T>, Reply) {
    let mut report = Report::new(Some(WIDTH));
    let outcome = job(&mut report);
    let style = Style { width: Some(WIDTH), ..Style::default() };
    let reply = Reply {
        exit: outcome.as_ref().err().map_or(0, |&exit| exit as u8),
        json: report.json().to_string(),
        text: report.text().to_owned(),
        shown: render::texts(report.source.as_ref(), &report.diagnostics, style),
    };
    (outcome.ok(), reply)
}
