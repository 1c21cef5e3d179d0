//! What is under the cursor: hover, definition, references and rename.

use gen_lsp_types::{Contents, Hover, Location, Range, WorkspaceEdit};

use super::document::Document;
use super::glossary::{self, markdown};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::{self, Checked, Function, Parameter, Symbol};
use crate::syntax::ast::Role;
use crate::syntax::{self, Class};

/// A cursor just after a name is still on it.
fn touches(span: Span, offset: usize) -> bool {
    (span.start..=span.end).contains(&offset)
}

/// The declaration and every use, in the order of the text.
fn places(symbol: &Symbol) -> Vec<Span> {
    let mut places: Vec<Span> = symbol.uses.iter().copied().chain([symbol.span]).collect();
    places.sort_unstable();
    places.dedup();
    places
}

impl Document {
    fn symbol_at(&self, offset: usize) -> Option<(&Symbol, Span)> {
        self.checked.symbols.iter().find_map(|symbol| {
            Some((symbol, *symbol.uses.iter().chain([&symbol.span]).find(|&&span| touches(span, offset))?))
        })
    }

    pub fn hover(&self, offset: usize) -> Option<Hover> {
        let (text, span) = match self.symbol_at(offset) {
            Some((symbol, span)) => (self.describe(symbol), span),
            None => self.word_meaning(offset)?,
        };
        Some(Hover { contents: Contents::MarkupContent(markdown(text)), range: Some(self.map().range(span)) })
    }

    /// The declaration as written, then what the checker knows of it.
    pub fn describe(&self, symbol: &Symbol) -> String {
        let written = symbol.declaration.of(&self.text);
        let shown = &written[..written.floor_char_boundary(600)];
        let mut parts = vec![match symbol.role {
            Role::AutomatonState => format!("`{}` is a state of the automaton.", symbol.name),
            Role::Argument => format!("```ctl\n{shown}\n```\n\n`{}` is an argument.", symbol.name),
            _ => format!("```ctl\n{shown}{}\n```", if shown.len() < written.len() { " ..." } else { "" }),
        }];
        match symbol.role {
            _ if symbol.summary.is_empty() => {}
            role if role.is_variable() => parts.push(symbol.summary.clone()),
            _ => parts.push(format!("`{}` is {}", symbol.name, symbol.summary)),
        }
        let parameter = Parameter::named(&symbol.name).filter(|_| symbol.role == Role::Parameter);
        parts.extend(parameter.map(|parameter| glossary::parameter(parameter).to_owned()));
        parts.join("\n\n")
    }

    /// The meaning of a keyword, a function, or a parameter whose line is not finished.
    fn word_meaning(&self, offset: usize) -> Option<(String, Span)> {
        let tokens = syntax::tokens(&self.text);
        let at = tokens.iter().position(|token| {
            matches!(token.class, Class::Name | Class::Keyword) && touches(token.span, offset)
        })?;
        let word = tokens[at].text;
        let pair = |first: usize| {
            glossary::word(&format!("{} {}", tokens.get(first)?.text, tokens.get(first + 1)?.text))
        };
        let entry = pair(at).or_else(|| pair(at.checked_sub(1)?)).or_else(|| glossary::word(word));
        let meaning = entry
            .map(glossary::Entry::describe)
            .or_else(|| {
                Function::named(word)
                    .map(|function| format!("```ctl\n{}\n```\n\n{}", function.usage, function.meaning))
            })
            .or_else(|| Parameter::named(word).map(|parameter| glossary::parameter(parameter).to_owned()))?;
        Some((meaning, tokens[at].span))
    }

    pub fn definition(&self, offset: usize) -> Option<Location> {
        self.symbol_at(offset).map(|(symbol, _)| self.location(&self.map(), symbol.span))
    }

    pub fn references(&self, offset: usize, with_declaration: bool) -> Option<Vec<Location>> {
        let ((symbol, _), map) = (self.symbol_at(offset)?, self.map());
        let wanted = places(symbol).into_iter().filter(|&span| with_declaration || span != symbol.span);
        Some(wanted.map(|span| self.location(&map, span)).collect())
    }

    fn own_symbol_at(&self, offset: usize) -> Option<(&Symbol, Span)> {
        self.symbol_at(offset).filter(|(symbol, _)| symbol.role != Role::Parameter)
    }

    pub fn renamable(&self, offset: usize) -> Option<Range> {
        self.own_symbol_at(offset).map(|(_, span)| self.map().range(span))
    }

    /// Refuses a name that would change what any name in the file stands for.
    pub fn rename(&self, offset: usize, name: &str) -> Result<WorkspaceEdit, String> {
        let (symbol, _) =
            self.own_symbol_at(offset).ok_or("only a name that the file declares can be renamed")?;
        if !matches!(syntax::tokens(&format!("({name})"))[..], [_, only, _] if only.class == Class::Name && only.text == name)
        {
            return Err(format!("`{name}` is not a name: use letters, digits and `_`, and no keyword"));
        }
        let places = places(symbol);
        let (mut renamed, mut copied) = (String::new(), 0);
        for span in &places {
            renamed.extend([&self.text[copied..span.start], name]);
            copied = span.end;
        }
        renamed += &self.text[copied..];
        let errors = |checked: &Checked| {
            checked.diagnostics.iter().filter(|report| Diagnostic::is_error(report)).count()
        };
        let uses =
            |checked: &Checked| checked.symbols.iter().map(|symbol| symbol.uses.len()).collect::<Vec<_>>();
        let after = model::check(&renamed, &[]);
        if errors(&after) > errors(&self.checked) || uses(&after) != uses(&self.checked) {
            return Err(format!("`{name}` already means something else in this file"));
        }
        let map = self.map();
        Ok(self.workspace_edit(places.into_iter().map(|span| map.edit(span, name)).collect()))
    }
}
