//! `ctlc build` as one rank of several. All must start from the same model and end alike, and only the
//! first prints and writes.

use std::hash::{DefaultHasher, Hash, Hasher};

use crate::command::{Exit, Outcome, Report};
use crate::diagnostic::Diagnostic;
use crate::driver::{Recipe, available_memory};
#[cfg(feature = "mpi")]
use crate::team::mpi::Membership;
use crate::team::{Team, Topic};

#[derive(Default)]
pub struct Ranks {
    pub team: Team,
    /// The name of the machine.
    host: String,
    #[cfg(feature = "mpi")]
    _membership: Option<Membership>,
}

/// What a rank tells the others before the search.
struct Start {
    /// Of its model and its options.
    digest: u64,
    host: u64,
    /// The bytes that it may use; or that are free on its machine, for all the ranks there.
    memory: u64,
    /// Why it cannot go on. Empty if it can.
    error: String,
}

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

impl Ranks {
    /// One process alone, unless MPI started it.
    pub fn join() -> Self {
        #[cfg(feature = "mpi")]
        if let Some(own) = Membership::join() {
            return Self { team: own.team.clone(), host: own.host.clone(), _membership: Some(own) };
        }
        Self::default()
    }

    /// Passes on what this rank has prepared, if every rank has prepared the same. All then plan with
    /// the memory of the rank that has least, so that they refuse together.
    pub fn start<T>(&self, prepared: Outcome<T>, recipe: &mut Recipe, report: &mut Report) -> Outcome<T> {
        if self.team.is_alone() {
            report.diagnostics.extend(unshared());
            return prepared;
        }
        let error = report.diagnostics.iter().find(|diagnostic| diagnostic.is_error());
        let text = report.source.as_ref().map(|source| &source.text);
        let own = Start {
            digest: digest((env!("CARGO_PKG_VERSION"), text, format!("{recipe:?}"))),
            host: digest(&self.host),
            memory: recipe.memory.unwrap_or_else(available_memory),
            error: error.map_or_else(String::new, |error| format!("on {}: {}", self.host, error.message)),
        };
        let all: Vec<Start> =
            self.team.gather(Topic::Start, own.words()).into_iter().map(Start::of).collect();
        let prepared = prepared?;
        for (rank, start) in all.iter().enumerate() {
            if !start.error.is_empty() {
                let refusal =
                    Diagnostic::error("rank-failed", format!("rank {rank} cannot start, {}", start.error));
                return Err(report.fail(Exit::Error, refusal.help("every rank reads the model for itself")));
            }
            if start.digest != all[0].digest {
                let message =
                    format!("rank {rank} has another model, other options or another ctlc than rank 0");
                let help = "give every rank the same command, and a model on a file system that they share";
                return Err(report.fail(Exit::Error, Diagnostic::error("rank-failed", message).help(help)));
            }
        }
        let sharers = |start: &Start| all.iter().filter(|other| other.host == start.host).count() as u64;
        let share = |start: &Start| start.memory / if recipe.memory.is_some() { 1 } else { sharers(start) };
        recipe.memory = all.iter().map(share).min();
        Ok(prepared)
    }

    /// Waits until every rank has ended its search, and leaves the job. Nothing is written before.
    pub fn end<T>(self, outcome: Outcome<T>, report: &mut Report) -> Outcome<T> {
        let all = self.team.gather(Topic::End, vec![outcome.is_ok().into()]);
        let value = outcome?;
        let Some(rank) = all.iter().position(|has_won| has_won[0] == 0) else { return Ok(value) };
        let failure =
            Diagnostic::error("rank-failed", format!("rank {rank} has no controller, though this one has"));
        Err(report.fail(
            Exit::Error,
            failure.help("it may have run out of memory; try fewer ranks on each machine"),
        ))
    }
}

/// The warning for a rank of a job that this build cannot take part in.
fn unshared() -> Option<Diagnostic> {
    let size: u32 = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"]
        .iter()
        .find_map(|name| std::env::var(name).ok()?.parse().ok())?;
    (size > 1 && !cfg!(feature = "mpi")).then(|| {
        Diagnostic::warning(
            "no-mpi",
            format!("this ctlc has no MPI, so each of the {size} ranks does all the work"),
        )
        .help("install it with `--features mpi`")
    })
}

impl Start {
    fn words(&self) -> Vec<u64> {
        [self.digest, self.host, self.memory].into_iter().chain(self.error.chars().map(u64::from)).collect()
    }

    fn of(words: Vec<u64>) -> Self {
        let error = words[3..].iter().filter_map(|&word| char::from_u32(word as u32)).collect();
        Self { digest: words[0], host: words[1], memory: words[2], error }
    }
}
