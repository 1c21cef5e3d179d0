//! The command line.

mod build;
mod check;
mod explain;
mod fmt;
mod interrupt;
mod load;
mod new;
mod options;
mod outputs;
mod progress;
mod render;
mod report;
mod signals;
mod simulate;
mod summary;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::diagnostic::Diagnostic;
use crate::driver::{source, staging};
use report::{Exit, Report};

/// Compiles a plant and a specification to a controller that is correct by construction.
#[derive(Parser)]
#[command(name = "ctlc", version, max_term_width = 100, after_help = EXAMPLE)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLE: &str = "\
Example:
  ctlc new first
  ctlc build first.ctl
  ctlc simulate first.ctrl --plot first.svg

Exit status:
  0  done
  1  an error in the model or a file
  2  a wrong command line
  3  no controller, or one that cannot be proved or verified";

#[derive(Subcommand)]
enum Command {
    New(new::Args),
    Check(check::Args),
    Build(build::Args),
    Emit(outputs::Args),
    Simulate(simulate::Args),
    Verify(verify::Args),
    Explain(explain::Args),
    Fmt(fmt::Args),
    /// Run the language server, for an editor, on standard input and output
    #[command(after_help = "Example, as an editor's server command:\n  ctlc lsp")]
    #[cfg(feature = "lsp")]
    Lsp {
        /// Accepted because some editors pass it; there is no other transport
        #[arg(long = "stdio", hide = true)]
        _stdio: bool,
        /// Accepted because some editors pass it; the server ends when its input does
        #[arg(long = "clientProcessId", hide = true)]
        _client: Option<u32>,
    },
    /// Print the completions for a shell
    #[command(after_help = "Example:\n  source <(ctlc completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs `ctlc` with the arguments of this process.
pub fn command_line() -> ExitCode {
    match Cli::try_parse() {
        Ok(cli) => run(cli.command),
        Err(error) => wrong_usage(&error),
    }
}

fn run(command: Command) -> ExitCode {
    match command {
        Command::New(args) => Report::of(false, |report| new::run(&args, report)),
        Command::Check(args) => check::run(args),
        Command::Build(args) => Report::of(args.common.json, |report| build::run(&args, report)),
        Command::Emit(args) => Report::of(args.json, |report| outputs::run(&args, report)),
        Command::Simulate(args) => Report::of(args.common.json, |report| simulate::run(&args, report)),
        Command::Verify(args) => Report::of(args.common.json, |report| verify::run(&args, report)),
        Command::Explain(args) => Report::of(args.common.json, |report| explain::run(&args, report)),
        Command::Fmt(args) => fmt::run(args),
        #[cfg(feature = "lsp")]
        Command::Lsp { .. } => crate::lsp::serve(),
        Command::Completions { shell } => Report::of(false, |report| {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "ctlc", &mut script);
            report.verbatim(&String::from_utf8_lossy(&script));
            Ok(())
        }),
    }
}

/// `--json` promises one object on standard output, whatever goes wrong.
fn wrong_usage(error: &clap::Error) -> ExitCode {
    if !error.use_stderr() || !std::env::args_os().any(|argument| argument == "--json") {
        error.exit();
    }
    let text = error.to_string();
    let message = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
    let message = message.split_whitespace().collect::<Vec<_>>().join(" ");
    let usage = Diagnostic::error("usage", message).help("`--help` lists the options");
    Report::of(true, |report| Err(report.fail(Exit::Usage, usage)))
}
