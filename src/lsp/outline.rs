//! The outline: blocks, with the names that they declare and their equations and clauses.

use gen_lsp_types::{DocumentSymbol, SymbolKind};

use super::document::Document;
use crate::diagnostic::Span;
use crate::syntax;
use crate::syntax::ast::{Kind, Role};

impl Document {
    pub fn outline(&self) -> Vec<DocumentSymbol> {
        let Some(file) = syntax::parse(&self.text).0 else { return Vec::new() };
        let map = self.map();
        let entry = |name: Span, whole: Span, kind: SymbolKind, detail: Option<&str>| {
            #[expect(deprecated, reason = "the struct has no default to take the old field from")]
            let symbol = DocumentSymbol {
                name: name.of(&self.text).lines().next().unwrap_or_default().chars().take(60).collect(),
                detail: detail.map(|detail| detail.replace('`', "")),
                kind,
                tags: None,
                deprecated: None,
                range: map.range(whole),
                selection_range: map.range(name),
                children: None,
            };
            (whole, symbol)
        };
        let mut entries: Vec<_> = file
            .blocks
            .iter()
            .map(|block| entry(block.keyword, block.span, SymbolKind::Namespace, None))
            .collect();
        for symbol in &self.checked.symbols {
            let kind = match symbol.role {
                Role::Argument => continue,
                Role::Const | Role::UnknownConst => SymbolKind::Constant,
                Role::Function => SymbolKind::Function,
                Role::Set => SymbolKind::Struct,
                Role::Parameter => SymbolKind::Property,
                Role::AutomatonState => SymbolKind::EnumMember,
                Role::Let | Role::State | Role::Input | Role::Disturbance | Role::Signal | Role::Sensor => {
                    SymbolKind::Variable
                }
            };
            entries.push(entry(symbol.span, symbol.declaration, kind, Some(symbol.role.noun())));
        }
        entries.extend(file.statements.iter().filter_map(|statement| match &statement.kind {
            Kind::Equation(equation) => {
                Some(entry(equation.head, statement.span, SymbolKind::Function, Some("equation")))
            }
            Kind::Clause(_) | Kind::Assumption(_) | Kind::Prefer(..) => {
                Some(entry(statement.span, statement.span, SymbolKind::Event, None))
            }
            _ => None,
        }));
        entries.sort_by_key(|(whole, _)| whole.start);
        nested(&mut entries.into_iter().peekable(), usize::MAX)
    }
}

/// The entries that start before `end`, each block with its own inside it.
fn nested(
    entries: &mut std::iter::Peekable<impl Iterator<Item = (Span, DocumentSymbol)>>,
    end: usize,
) -> Vec<DocumentSymbol> {
    let mut symbols = Vec::new();
    while let Some((whole, mut symbol)) = entries.next_if(|(whole, _)| whole.start < end) {
        if symbol.kind == SymbolKind::Namespace {
            symbol.children = Some(nested(entries, whole.end));
        }
        symbols.push(symbol);
    }
    symbols
}
