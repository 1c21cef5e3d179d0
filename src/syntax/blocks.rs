//! The nesting of blocks, with recovery from a missing brace or a misspelt name.

use super::ast::{Block, BlockKind};
use super::layout::unopened;
use super::token::{Token, extent};
use crate::diagnostic::{Diagnostic, Span, nearest};

#[derive(Default)]
pub struct Nesting {
    blocks: Vec<Block>,
    /// The place of each open block in `blocks`, and its brace.
    open: Vec<(usize, Option<Span>)>,
    /// How many blocks were closed for want of a `}`. It may yet come, in the wrong place.
    owed: usize,
}

impl Nesting {
    pub fn current(&self) -> Option<BlockKind> {
        self.open.last().map(|&(block, _)| self.blocks[block].kind)
    }

    pub fn open(&mut self, header: &[Token], reports: &mut Vec<Diagnostic>) {
        let (name, span) = (header[0], extent(header));
        let kind = kind_of(name, reports);
        let brace = header.last().filter(|last| last.is("{")).map(|last| last.span);
        if brace.is_none() || header.len() != 2 {
            let wanted = format!("{} {{", name.text);
            reports.push(
                Diagnostic::error("block-header", format!("a block begins with `{wanted}`"))
                    .label(
                        span,
                        if brace.is_some() { "only the brace may follow the word" } else { "no `{`" },
                    )
                    .help(format!("write `{wanted}`, then the statements, then `}}`"))
                    .fix(span, wanted),
            );
        }
        let parent = (kind == BlockKind::Automaton).then_some(BlockKind::Spec);
        while kind != BlockKind::Unknown && self.current().is_some_and(|current| Some(current) != parent) {
            self.abandon(span.start, reports);
        }
        if parent.is_some() && self.current() != parent {
            reports.push(
                Diagnostic::error("misplaced-statement", "an automaton belongs in `spec`")
                    .label(name.span, "outside `spec`")
                    .help("write `spec { automaton { ... } }`"),
            );
        }
        if let Some(first) = self.blocks.iter().find(|block| block.kind == kind && kind != BlockKind::Unknown)
        {
            reports.push(
                Diagnostic::error("repeated-block", format!("there is a second `{}` block", kind.word()))
                    .label(name.span, "the second")
                    .label(first.keyword, "the first")
                    .help("merge the two into one"),
            );
        }
        self.open.push((self.blocks.len(), brace));
        self.blocks.push(Block { kind, keyword: name.span, span });
    }

    pub fn close(&mut self, brace: Span, reports: &mut Vec<Diagnostic>) {
        match self.open.pop() {
            Some((block, _)) => self.blocks[block].span.end = brace.end,
            None if self.owed > 0 => self.owed -= 1,
            None => reports.push(unopened("}", brace)),
        }
    }

    pub fn finish(mut self, end: usize, reports: &mut Vec<Diagnostic>) -> Vec<Block> {
        while !self.open.is_empty() {
            self.abandon(end, reports);
        }
        self.blocks
    }

    /// Ends the innermost block at `end`, where its `}` is missing.
    fn abandon(&mut self, end: usize, reports: &mut Vec<Diagnostic>) {
        let Some((block, brace)) = self.open.pop() else { return };
        let block = &mut self.blocks[block];
        block.span.end = end;
        self.owed += 1;
        reports.extend(brace.map(|brace| {
            Diagnostic::error(
                "unclosed-bracket",
                format!("the `{{` of this `{}` is never closed", block.kind.word()),
            )
            .label(brace, "opened here")
            .help("add a `}` after its last statement")
            .fix(Span::at(end), "}\n")
        }));
    }
}

fn kind_of(name: Token, reports: &mut Vec<Diagnostic>) -> BlockKind {
    BlockKind::named(name.text).unwrap_or_else(|| {
        let meant = match name.text.to_lowercase().as_str() {
            "system" | "model" | "dynamics" => Some("plant"),
            "specification" => Some("spec"),
            "parameters" | "parameter" | "options" | "settings" => Some("params"),
            _ => nearest(name.text, BlockKind::KNOWN.map(BlockKind::word)),
        };
        reports.push(
            Diagnostic::error("unknown-keyword", format!("there is no block called `{}`", name.text))
                .label(name.span, "not a block")
                .suggest(name.span, meant, "the blocks are `plant`, `spec` and `params`"),
        );
        meant.and_then(BlockKind::named).unwrap_or(BlockKind::Unknown)
    })
}
