//! What must hold of any input. The property tests and the fuzzer in `tests/fuzz` both call this.

#[cfg(test)]
pub(crate) mod tests;

use crate::machine::{Law, Runner, file};
use crate::syntax::{self, Class};
use crate::{diagnostic::Diagnostic, model};

/// Checks and formats any bytes as a model.
///
/// # Panics
///
/// If a report is malformed, or formatting changes a token, the verdict, or its own result.
pub fn model_text(bytes: &[u8]) {
    let Ok(text) = syntax::decode(bytes) else { return };
    let checked = model::check(&text, &[]);
    assert_eq!(checked.model.is_none(), checked.diagnostics.iter().any(Diagnostic::is_error));
    for report in &checked.diagnostics {
        let spans =
            report.labels.iter().map(|label| label.span).chain(report.fixes.iter().map(|fix| fix.span));
        assert!(spans.into_iter().all(|span| text.get(span.start..span.end).is_some()), "{report:?}");
        assert!(!report.help.is_empty(), "{report:?}");
    }
    let Ok(tidy) = syntax::format(&text) else { return };
    assert_eq!(words(&tidy), words(&text));
    assert_eq!(syntax::format(&tidy).as_ref(), Ok(&tidy));
    let equations = |model: model::Model| {
        let roots: Vec<_> = model.plant.equations.iter().map(|equation| equation.value).collect();
        crate::expr::Tape::new(&model.graph, &roots).steps().to_vec()
    };
    assert_eq!(model::check(&tidy, &[]).model.map(equations), checked.model.map(equations));
}

/// The code and the comments, less the separators that formatting turns into line endings.
fn words(text: &str) -> (Vec<&str>, Vec<&str>) {
    let tokens = syntax::tokens(text);
    let kept = tokens.iter().filter(|token| token.class != Class::Semicolon && !token.is("and"));
    let (comments, code): (Vec<&syntax::Token>, _) = kept.partition(|token| token.class == Class::Comment);
    [code, comments].map(|tokens| tokens.iter().map(|token| token.text.trim_ascii_end()).collect()).into()
}

/// Reads `body` as a `.ctrl` file, with the length and checksum that let it past the first test,
/// and runs the controller if it is accepted.
pub fn saved_controller(body: &[u8]) {
    let mut bytes = body.to_vec();
    bytes.extend((body.len() as u64 + 12).to_le_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    let Ok(saved) = file::read(&bytes) else { return };
    let controller = &saved.controller;
    let (mut runner, mut u) = (Runner::new(controller), vec![0.0; controller.ports().inputs]);
    match &controller.law {
        Law::Table(table) => {
            for cell in table.domain().cells().take(20) {
                let mut values = table.grid.centre(cell).chain(std::iter::repeat(0.0));
                let x: Vec<f64> = values.by_ref().take(table.wiring.measured).collect();
                let r: Vec<f64> = values.take(table.wiring.signals.len()).collect();
                let _ = (runner.step_with(&x, &r, &mut u), runner.start_with(&x, &r));
            }
        }
        Law::Affine(law) => {
            let x: Vec<f64> = law.measurements.iter().map(|x| x.start.mid()).collect();
            let r: Vec<f64> = law.signals.iter().map(|r| r.centre).collect();
            let _ = (
                runner.start_with(&x, &r),
                runner.step_with(&x, &r, &mut u),
                runner.recover_with(&x, &r, &mut u),
            );
        }
    }
}
