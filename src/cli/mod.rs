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
mod ranks;
mod simulate;
mod terminal;
mod verify;
mod wildcards;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::command::{Exit, Outcome};
use crate::diagnostic::Diagnostic;
use terminal::reported;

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
    run_with(&std::env::args_os().collect::<Vec<_>>()).into()
}

/// Runs `ctlc`, and gives its exit status. The first argument is the program's name.
pub fn run_with(arguments: &[OsString]) -> u8 {
    let outcome = match Cli::try_parse_from(arguments) {
        Ok(cli) => run(cli.command),
        Err(error) => wrong_usage(&error, arguments),
    };
    outcome.map_or_else(|exit| exit as u8, |()| 0)
}

fn run(command: Command) -> Outcome {
    match command {
        Command::New(args) => reported(false, |report| new::run(&args, report)),
        Command::Check(args) => check::run(args),
        Command::Build(args) => build::run(&args),
        Command::Emit(args) => reported(args.json, |report| outputs::run(&args, report)),
        Command::Simulate(args) => reported(args.common.json, |report| simulate::run(&args, report)),
        Command::Verify(args) => reported(args.common.json, |report| verify::run(&args, report)),
        Command::Explain(args) => reported(args.common.json, |report| explain::run(&args, report)),
        Command::Fmt(args) => fmt::run(args),
        #[cfg(feature = "lsp")]
        Command::Lsp { .. } => crate::lsp::serve().then_some(()).ok_or(Exit::Error),
        Command::Completions { shell } => reported(false, |report| {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "ctlc", &mut script);
            report.verbatim(&String::from_utf8_lossy(&script));
            Ok(())
        }),
    }
}

/// `--json` promises one object on standard output, whatever goes wrong.
fn wrong_usage(error: &clap::Error, arguments: &[OsString]) -> Outcome {
    if !error.use_stderr() || !arguments.iter().any(|argument| argument == "--json") {
        error.exit();
    }
    let text = error.to_string();
    let message = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
    let message = message.split_whitespace().collect::<Vec<_>>().join(" ");
    let usage = Diagnostic::error("usage", message).help("`--help` lists the options");
    reported(true, |report| Err(report.fail(Exit::Usage, usage)))
}
