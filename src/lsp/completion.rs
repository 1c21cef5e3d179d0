//! The words that fit at the cursor. The client filters them by what has been typed.

use gen_lsp_types::{CompletionItem, CompletionItemKind as Kind, Documentation};

use super::document::Document;
use super::glossary::{self, Place, markdown};
use crate::model::{Function, Parameter};
use crate::syntax::ast::{BlockKind, Role};
use crate::syntax::{self, Class};

fn item(label: &str, kind: Kind, detail: &str, meaning: String) -> CompletionItem {
    CompletionItem {
        label: label.to_owned(),
        kind: Some(kind),
        detail: Some(detail.to_owned()),
        documentation: Some(Documentation::MarkupContent(markdown(meaning))),
        ..Default::default()
    }
}

fn keywords(fits: impl Fn(Place) -> bool) -> impl Iterator<Item = CompletionItem> {
    let entries = glossary::ENTRIES.iter().filter(move |entry| fits(entry.place));
    entries.map(|entry| item(entry.word, Kind::Keyword, entry.example, entry.meaning.to_owned()))
}

impl Document {
    pub fn completions(&self, offset: usize) -> Vec<CompletionItem> {
        let tokens = syntax::tokens(&self.text);
        let mut before = &tokens[..tokens.partition_point(|token| token.span.start < offset)];
        let mut start = offset;
        if let [rest @ .., typed] = before
            && offset <= typed.span.end
        {
            match typed.class {
                Class::Comment | Class::Number => return Vec::new(),
                Class::Name | Class::Keyword => (before, start) = (rest, typed.span.start),
                _ if offset < typed.span.end => return Vec::new(),
                _ => {}
            }
        }
        let blocks = syntax::parse(&self.text).0.map(|file| file.blocks).unwrap_or_default();
        let is_open = |end: usize| offset < end || offset == end && !self.text[..end].ends_with('}');
        let block = blocks
            .iter()
            .rfind(|block| block.keyword.end < offset && is_open(block.span.end))
            .map(|block| block.kind);
        let last = before.iter().rfind(|token| token.class != Class::Comment);
        let starts_statement = last.is_none_or(|last| {
            let new_line = self.text[last.span.end..start].contains(['\n', '\r']);
            let opens_block = last.is("{") && !before.iter().rev().nth(1).is_some_and(|word| word.is("in"));
            last.is(";")
                || opens_block
                || new_line && (last.ends_operand() || last.is_keyword(&syntax::FLAGS))
        });
        let names_a_state = last
            .is_some_and(|last| last.class == Class::Arrow || last.is_keyword(&["start", "accept", "final"]));
        let symbols = |fits: &dyn Fn(Role) -> bool| -> Vec<CompletionItem> {
            // The word being typed is no suggestion for itself.
            let fitting =
                self.checked.symbols.iter().filter(|symbol| fits(symbol.role) && symbol.span.start != start);
            fitting
                .map(|symbol| {
                    item(&symbol.name, kind(symbol.role), symbol.role.noun(), self.describe(symbol))
                })
                .collect()
        };
        let parameters =
            Parameter::ALL.into_iter().filter(|_| block == Some(BlockKind::Params)).map(|parameter| {
                item(parameter.word(), Kind::Property, "parameter", glossary::parameter(parameter).to_owned())
            });
        if names_a_state {
            return symbols(&|role| role == Role::AutomatonState);
        }
        if starts_statement {
            let subjects = symbols(&|role| match block {
                Some(BlockKind::Plant | BlockKind::Spec) => role == Role::State,
                Some(BlockKind::Automaton) => role == Role::AutomatonState,
                _ => false,
            });
            let fits = |place| matches!(place, Place::Start(blocks) if blocks.contains(&block));
            return keywords(fits).chain(parameters).chain(subjects).collect();
        }
        let values = symbols(&|role| match role {
            Role::Const | Role::Function => true,
            Role::State | Role::Input | Role::Signal | Role::Sensor | Role::Set | Role::Let => {
                block != Some(BlockKind::Params)
            }
            Role::Disturbance | Role::UnknownConst => block == Some(BlockKind::Plant),
            Role::Parameter | Role::AutomatonState | Role::Argument => false,
        });
        let functions = Function::ALL.map(|function| {
            item(function.name(), Kind::Function, function.usage, function.meaning.to_owned())
        });
        let fits =
            |place| place == Place::Anywhere || matches!(place, Place::Inside(home) if block == Some(home));
        values.into_iter().chain(parameters).chain(functions).chain(keywords(fits)).collect()
    }
}

fn kind(role: Role) -> Kind {
    match role {
        Role::Const | Role::UnknownConst => Kind::Constant,
        Role::Function => Kind::Function,
        Role::Set => Kind::Struct,
        Role::AutomatonState => Kind::EnumMember,
        _ => Kind::Variable,
    }
}
