//! The words that fit at the cursor. The client filters them by what has been typed.

use gen_lsp_types::{CompletionItem, CompletionItemKind as Kind, Documentation};

use super::document::Document;
use super::glossary::{self, Place, markdown};
use crate::model::{Function, Parameter};
use crate::syntax::ast::{BlockKind, Role};
use crate::syntax::{self, Class, Token};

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
        let is_head = |token: &&Token| {
            token.starts_line && token.class != Class::Comment || token.is_keyword(&syntax::LEADING)
        };
        let head = before
            .iter()
            .rfind(is_head)
            .filter(|_| last.is_some_and(|last| last.ends_operand() || last.is_keyword(&syntax::FLAGS)));
        let fits = |place| match place {
            Place::Anywhere => true,
            Place::Inside(home) => block == Some(home),
            Place::Ending(heads) => head.is_some_and(|head| head.is_keyword(heads)),
            Place::Start(_) => false,
        };
        let arguments =
            arguments(before).map(|name| item(name, Kind::Variable, Role::Argument.noun(), String::new()));
        arguments.chain(values).chain(parameters).chain(functions).chain(keywords(fits)).collect()
    }
}

/// The arguments of the function or the bound whose body these tokens end in. They are read from
/// the tokens, since a body that is being typed seldom parses.
fn arguments<'t>(before: &'t [Token]) -> impl Iterator<Item = &'t str> {
    let equals = before.iter().rposition(|token| token.class == Class::Equals).unwrap_or(0);
    let (head, body) = before.split_at(equals);
    let is_last_statement = !body
        .iter()
        .any(|token| token.is_keyword(&syntax::LEADING) || token.is("always") || token.is("eventually"));
    let names =
        match head.iter().rposition(|token| token.class == Class::Keyword).map(|keyword| &head[keyword..]) {
            Some([keyword, _, open, names @ .., close])
                if keyword.is_keyword(&["let", "assume"]) && open.is("(") && close.is(")") =>
            {
                names
            }
            _ => &[],
        };
    names.iter().filter(move |token| is_last_statement && token.class == Class::Name).map(|token| token.text)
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
