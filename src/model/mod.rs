//! Names, shapes and constants: from a syntax tree to a checked problem of scalar expressions.
//!
//! Every pass runs whatever the earlier ones found. A function that returns `None` has reported
//! why, or depends on something that has been reported, so one mistake gives one report.

mod algebra;
mod arcs;
mod attributes;
mod automaton;
mod calls;
mod checked;
mod choices;
mod conditions;
mod declarations;
mod else_branch;
mod emptiness;
mod equations;
mod formulas;
mod functions;
mod hints;
mod inverse;
mod lower;
mod lowering;
mod matrices;
mod overrides;
mod params;
mod placement;
mod preferences;
mod ranges;
mod reads;
mod seams;
mod sensors;
mod spec;
mod starts;
mod summaries;
mod symbols;
mod tables;
#[cfg(test)]
mod tests;
mod usage;
mod variables;
mod waveform;
mod whole;
mod zeros;

pub use checked::*;
pub use functions::Function;
pub use params::Parameter;
pub use symbols::Symbol;
pub use waveform::expression_in_time;

use crate::diagnostic::{Diagnostic, MAX_REPORTS, Span, keep};
use crate::problem::Time;
use crate::syntax;
use crate::syntax::ast::{BlockKind, File, Kind, Name, Statement};
use algebra::{Algebra, Value};
use reads::Reads;
use symbols::Symbols;
use variables::Variables;

#[derive(Clone, Debug, Default)]
pub struct Checked {
    /// Present exactly when there is no error.
    pub model: Option<Model>,
    /// In the order of the text.
    pub diagnostics: Vec<Diagnostic>,
    /// Every name that the text declares, for an editor.
    pub symbols: Vec<Symbol>,
}

/// Reports everything that needs no synthesis. `overrides` are the `-D name=value` pairs.
pub fn check(text: &str, overrides: &[(String, String)]) -> Checked {
    let (file, mut reports) = syntax::parse(text);
    let Some(mut file) = file else {
        return Checked { diagnostics: in_order(reports), ..Checked::default() };
    };
    placement::check(&mut file, &mut reports);
    let overrides = overrides::apply(&mut file, overrides, &mut reports);
    let symbols = Symbols::resolve(&file, &overrides.names, &mut reports);
    let mut checker = Checker::new(text, &file, &overrides, symbols, reports);
    let model = checker.model();
    let Checker { mut reports, symbols, .. } = checker;
    overrides.annotate(&mut reports);
    let sound = !reports.iter().any(Diagnostic::is_error);
    debug_assert!(model.is_some() || !sound, "a failure was not reported");
    Checked { model: model.filter(|_| sound), diagnostics: in_order(reports), symbols: symbols.list }
}

fn in_order(mut reports: Vec<Diagnostic>) -> Vec<Diagnostic> {
    reports.sort_by_key(|report| report.span().map(|span| span.start));
    reports.dedup();
    if reports.len() > MAX_REPORTS {
        let rest = reports.split_off(MAX_REPORTS);
        let message = format!("the reports stop at {MAX_REPORTS}");
        let mut last = if rest.iter().any(Diagnostic::is_error) {
            Diagnostic::error("too-many-reports", message)
        } else {
            Diagnostic::warning("too-many-reports", message)
        };
        if let Some(span) = rest[0].span() {
            last = last.label(span, "there are more from here on");
        }
        reports.push(last.help("mend these and check again; is this the right file?"));
    }
    reports
}

/// What is known of a symbol's value.
#[derive(Clone)]
enum Slot {
    /// It is a variable, or reads one, and the variables are not laid out yet.
    Pending,
    Failed,
    Known(Value),
    /// A function that may be called, and what its body reads besides its arguments.
    Function(Reads),
}

/// Which names an expression can see besides the definitions and the variables.
#[derive(Clone, Copy)]
enum Scope<'a> {
    Model,
    /// The other parameters.
    Params,
    /// The arguments of an `assume` line.
    Assume(&'a [Name]),
    /// The arguments of a function.
    Function(&'a [Name]),
}

impl<'a> Scope<'a> {
    fn of(statement: &'a Statement) -> Self {
        match &statement.kind {
            Kind::Assume(_, arguments, _) => Self::Assume(arguments),
            Kind::Function(_, arguments, _) => Self::Function(arguments),
            Kind::Assignment(..) => Self::Params,
            Kind::Broken(_) if statement.block == Some(BlockKind::Params) => Self::Params,
            _ => Self::Model,
        }
    }
}

struct Checker<'a> {
    text: &'a str,
    file: &'a File,
    overrides: &'a overrides::Applied,
    reports: Vec<Diagnostic>,
    symbols: Symbols,
    /// One for each symbol.
    values: Vec<Slot>,
    /// That of the statement, also inside the functions that it calls.
    scope: Scope<'a>,
    frames: Vec<calls::Frame<'a>>,
    /// How many expressions lie round the one that is being worked out.
    depth: usize,
    /// How many of those are branches of an `if`.
    branches: usize,
    /// The operations that searches for a zero have taken.
    searched: usize,
    /// The size of the model's predicates so far, with their sets written out.
    terms: u64,
    /// The bounds on periodic states in the conjunction that is being worked out.
    bounds: Vec<arcs::Bound>,
    algebra: Algebra,
    variables: Variables,
    /// That of the first equation of a real state, and its left side.
    time: Option<Spanned<Time>>,
}

impl<'a> Checker<'a> {
    fn new(
        text: &'a str,
        file: &'a File,
        overrides: &'a overrides::Applied,
        symbols: Symbols,
        reports: Vec<Diagnostic>,
    ) -> Self {
        Self {
            text,
            file,
            overrides,
            reports,
            values: vec![Slot::Pending; symbols.list.len()],
            symbols,
            scope: Scope::Model,
            frames: Vec::new(),
            depth: 0,
            branches: 0,
            searched: 0,
            terms: 0,
            bounds: Vec::new(),
            algebra: Algebra::default(),
            variables: Variables::default(),
            time: None,
        }
    }

    /// The model, with stand-ins for the parts that have mistakes.
    fn model(&mut self) -> Option<Model> {
        let order = self.symbols.order(self.file, &mut self.reports);
        self.define(&order.constant);
        self.declare();
        self.define(&order.varying);
        let plant = self.plant();
        let spec = self.spec();
        let time = self.time();
        let params = self.params(spec.as_ref());
        let complete = spec.is_some();
        let spec = spec.unwrap_or(Spec {
            span: Span::default(),
            always: Vec::new(),
            task: Task::Goals(Goals::default()),
            preferred: Vec::new(),
        });
        let mut model = Model { graph: self.algebra.graph.clone(), time, plant, spec, params };
        self.check_else_branches();
        self.count_delays(&mut model);
        self.describe_variables(&model);
        if self.variables.sound {
            self.check_grids(&model);
            self.check_init(&model);
            self.check_precisions(&model);
        }
        // What a mistake hides looks unused, and a stand-in looks odd.
        if !self.reports.iter().any(Diagnostic::is_error) {
            self.warn_of_unused(&model);
            self.check_seams(&model);
            self.check_input_ends(&model);
            self.check_slews(&model);
            self.warn_of_jumping_signals(&model);
        }
        complete.then_some(model)
    }

    /// A model whose states are all `integer` or finite is in discrete time.
    fn time(&self) -> Time {
        self.time.map_or(Time::Discrete, |time| time.value)
    }

    fn report(&mut self, report: Diagnostic) {
        keep(&mut self.reports, report);
    }

    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.report(error);
        None
    }

    fn statements(&self, block: BlockKind) -> impl Iterator<Item = &'a Statement> + use<'a> {
        self.file.statements.iter().filter(move |statement| statement.block == Some(block))
    }

    /// Whether something missing from a block may be in a statement that could not be read.
    fn is_damaged(&self, block: BlockKind) -> bool {
        self.file.block(BlockKind::Unknown).is_some()
            || self.statements(block).any(|statement| matches!(statement.kind, Kind::Broken(_)))
    }

    /// A piece of the text, cut short for a message.
    fn quote(&self, span: Span) -> String {
        let text = self.overrides.option_at(span).unwrap_or(span.of(self.text));
        let line = text.lines().next().unwrap_or_default();
        let shown: String = line.chars().take(40).collect();
        if shown.len() < text.len() { format!("`{shown}...`") } else { format!("`{shown}`") }
    }
}

/// Every item, or `None` if one failed. Unlike `collect`, it goes on, so that each is checked.
fn all<T>(items: impl IntoIterator<Item = Option<T>>) -> Option<Vec<T>> {
    items.into_iter().collect::<Vec<_>>().into_iter().collect()
}
