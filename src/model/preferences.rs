//! The `prefer` lines: the user's own law, which generated code must be able to work out.

use std::ops::Range as Places;

use super::algebra::Matrix;
use super::reads::Reader;
use super::{Checker, Scope, Spanned};
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::{Binary, Id, Node, Unary};
use crate::syntax::ast::{BlockKind, Expr, Kind, Role, Target};

/// The most operations of one line, and its highest power. Generated code has a statement for each.
const MOST_OPERATIONS: usize = 4096;
const HIGHEST_POWER: u32 = 64;

impl Checker<'_> {
    /// See [`super::Spec::preferred`].
    pub(super) fn preferences(&mut self) -> Vec<(usize, Spanned<Id>)> {
        let mut preferred: Vec<(usize, Spanned<Id>)> = Vec::new();
        for statement in self.statements(BlockKind::Spec) {
            let Kind::Prefer(target, expr) = &statement.kind else { continue };
            let (inputs, law) = (self.inputs_of(target), self.law(expr));
            let Some((inputs, law)) = inputs.zip(law) else { continue };
            if let Some((_, first)) = preferred.iter().find(|(input, _)| inputs.contains(input)) {
                let message = format!("`{}` has two `prefer` lines", target.name.text);
                let error =
                    Diagnostic::error("repeated-equation", message).label(statement.span, "the second");
                self.report(
                    error.label(first.span, "the first").help("keep one, and choose between laws with `if`"),
                );
            } else if law.size() != (inputs.len(), 1) {
                let wanted = Matrix::vector(vec![law.entries[0]; inputs.len()]).shape();
                let message =
                    format!("{} is {wanted}, but its law gives {}", self.quote(target.span), law.shape());
                let error = Diagnostic::error("shape-mismatch", message).label(expr.span, law.shape());
                self.report(
                    error.label(target.span, wanted).help("give one value for each entry of the input"),
                );
            } else {
                preferred.extend(
                    inputs.zip(law.entries.iter().map(|&value| Spanned { value, span: statement.span })),
                );
            }
        }
        preferred.sort_by_key(|&(input, _)| input);
        preferred
    }

    /// The places among the inputs that a name stands for, or the one that its index picks.
    fn inputs_of(&mut self, Target { name, index, .. }: &Target) -> Option<Places<usize>> {
        let symbol = self.symbols.find(&name.text, Scope::Model);
        if symbol.is_none_or(|symbol| self.symbols.list[symbol].role != Role::Input) {
            // A name that is not declared has been reported.
            if symbol.is_some() || super::symbols::BUILT_IN.contains(&name.text.as_str()) {
                let error = Diagnostic::error("not-an-input", format!("`{}` is not an input", name.text));
                self.report(
                    error
                        .label(name.span, "an input belongs here")
                        .help("`prefer` gives the value to apply, as in `prefer u = -2*x`"),
                );
            }
            return None;
        }
        let variables = self.variables.places.get(&symbol?)?.clone();
        let whole = Matrix::vector(variables.clone().map(|variable| self.algebra.graph.var(variable)));
        let first = variables.start - self.variables.states.len();
        match &index[..] {
            [] => Some(first..first + variables.len()),
            [index] => self
                .position(index, variables.len(), (&whole, name.span))
                .map(|at| first + at..first + at + 1),
            [_, extra, ..] => self.too_many_indices(extra, (&whole, name.span)),
        }
    }

    fn law(&mut self, expr: &Expr) -> Option<Matrix> {
        let law = self.numbers(expr)?;
        let reads = self.algebra.reads(&law.entries);
        self.confine(expr, reads, Reader::Preference)?;
        let graph = &self.algebra.graph;
        let steps = graph.reachable(&law.entries);
        if let Some(operation) = steps.iter().find_map(|&step| needs_library(graph.node(step))) {
            return self.fail(beyond_generated_code(expr.span, &format!("`prefer` cannot use {operation}")));
        }
        if steps.len() > MOST_OPERATIONS {
            let message = format!("this law has more than {MOST_OPERATIONS} operations");
            return self.fail(beyond_generated_code(expr.span, &message));
        }
        Some(law)
    }
}

/// The operation of a step, if it takes a maths library.
fn needs_library(step: Node) -> Option<String> {
    match step {
        Node::Unary(Unary::Neg | Unary::Abs, _) => None,
        Node::Unary(Unary::Powi(power), _) => {
            (power.unsigned_abs() > HIGHEST_POWER).then(|| format!("a power beyond {HIGHEST_POWER}"))
        }
        Node::Unary(function, _) => Some(format!("`{function:?}`").to_lowercase()),
        Node::Binary(Binary::Pow, ..) => Some("a power that is not a whole constant".to_owned()),
        Node::Binary(Binary::Atan2 | Binary::OffCut, ..) => Some("`atan2`".to_owned()),
        Node::Const(_) | Node::Var(_) | Node::Binary(..) | Node::Switch { .. } => None,
    }
}

fn beyond_generated_code(place: Span, message: &str) -> Diagnostic {
    Diagnostic::error("needs-library", message).label(place, "generated code works this out, with no maths library").help(
        "use `+`, `-`, `*`, `/`, whole powers, `abs`, `min`, `max`, `clamp`, `sign`, `if` and `interp`; or work the value out in your program, and pass it as a `signal`",
    )
}
