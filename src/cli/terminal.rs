//! Reports on standard output and standard error. Only a terminal gets colour and a width: in a
//! pipe each message stays on one line, for `grep`.

use std::io::{self, ErrorKind, IsTerminal, Write};

use anstream::AutoStream;
use terminal_size::terminal_size_of;

use crate::command::render::{self, Style};
use crate::command::{Exit, Outcome, Report};
use crate::diagnostic::Diagnostic;
use crate::driver::source::Source;
use crate::driver::staging::unwritable;

/// Runs a command, and prints what it has reported.
pub fn reported(json: bool, command: impl FnOnce(&mut Report) -> Outcome) -> Outcome {
    let mut report = Report::new(terminal_size_of(io::stdout()).map(|(width, _)| width.0.min(100).into()));
    let outcome = command(&mut report);
    let mut stdout = io::stdout();
    let written = if json {
        stdout.write_all(format!("{:#}\n", report.json()).as_bytes())
    } else {
        print(report.source.as_ref(), &report.diagnostics);
        stdout.write_all(report.text().as_bytes())
    };
    match written.and_then(|()| stdout.flush()) {
        // A reader that has seen enough, such as `head`, is no failure.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            print(None, &[unwritable("standard output".as_ref(), &error)]);
            Err(Exit::Error)
        }
        _ => outcome,
    }
}

/// Prints full reports to standard error.
pub fn print(source: Option<&Source>, diagnostics: &[Diagnostic]) {
    let stderr = io::stderr();
    let unicode = stderr.is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
    let style = Style {
        unicode,
        colour: unicode && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
        width: terminal_size_of(&stderr).map(|(width, _)| width.0.clamp(24, 120).into()),
    };
    // On Windows this turns on the console's escape sequences, or else translates them.
    let mut stderr = AutoStream::always(stderr);
    for text in render::texts(source, diagnostics, style) {
        // Nobody is left to tell if standard error is closed.
        let _ = writeln!(stderr, "{text}");
    }
}
