//! Mixes of temporal operators that tools and books read in different ways. Each is refused, with
//! both readings.

use super::Rule;
use super::tree::{Pair, span};
use crate::diagnostic::{Diagnostic, Span};

/// The longest statement that is quoted in full.
const MOST_QUOTED: usize = 120;

/// The first such mix in a statement that begins at `offset` of `text`.
pub fn find(statement: &Pair, text: &str, offset: usize) -> Option<Diagnostic> {
    let is_operator =
        |pair: Pair| is_temporal_word(&pair) || matches!(pair.as_rule(), Rule::kw_implies | Rule::arrow);
    if !statement.clone().into_inner().flatten().any(is_operator) {
        return None;
    }
    let reader = Reader { offset };
    [statement.clone()].into_iter().chain(statement.clone().into_inner().flatten()).find_map(|pair| {
        let parts: Vec<Pair> = pair.clone().into_inner().collect();
        let readings = match (pair.as_rule(), &parts[..]) {
            (Rule::modal, [word, _, deadline]) if word.as_rule() == Rule::kw_always => {
                return Some(misplaced_deadline(reader.span(deadline)));
            }
            (_, [] | [_]) => None,
            (Rule::formula, _) => reader.implication(&parts),
            (Rule::clauses, _) => reader.clauses(&parts),
            (Rule::succession, _) => reader.until(&parts),
            (Rule::modal, _) => reader.modal(&parts),
            _ => None,
        };
        Some(two_ways(text, reader.span(&pair), readings?))
    })
}

pub fn misplaced_deadline(place: Span) -> Diagnostic {
    Diagnostic::error("misplaced-deadline", "`within` belongs to an `eventually` or an `until`")
        .label(place, "no goal ends just before this")
        .help("write `eventually S within 2` or `A until B within 2`, inside the same brackets; to keep to `S` for a time, write `not eventually not S within 2`")
}

/// Each reading is the part of `whole` that it puts in brackets.
fn two_ways(text: &str, whole: Span, readings: [Span; 2]) -> Diagnostic {
    let written = |reading: Span| {
        let (before, after) = (&text[whole.start..reading.start], &text[reading.end..whole.end]);
        format!("{before}({}){after}", reading.of(text)).split_whitespace().collect::<Vec<_>>().join(" ")
    };
    let error = Diagnostic::error("ambiguous-formula", "this formula can be read in two ways");
    match readings.map(written) {
        [first, second] if first.chars().count() <= MOST_QUOTED => {
            error.label(whole, "brackets are needed").help(format!("write `{first}` or `{second}`"))
        }
        _ => error
            .label(readings[0], "either this goes in brackets")
            .label(readings[1], "or this does")
            .help("add the brackets that you mean"),
    }
}

fn is_temporal_word(pair: &Pair) -> bool {
    matches!(pair.as_rule(), Rule::kw_always | Rule::kw_eventually | Rule::kw_until)
}

fn is_temporal(pair: &Pair) -> bool {
    pair.clone().into_inner().flatten().any(|part| is_temporal_word(&part))
}

/// The rule and the parts of the loosest operator of an operand.
fn opened<'a>(pair: &Pair<'a>) -> (Rule, Vec<Pair<'a>>) {
    let parts: Vec<Pair> = pair.clone().into_inner().collect();
    if let [only] = &parts[..] { opened(only) } else { (pair.as_rule(), parts) }
}

/// The operand of the last temporal operator that no bracket closes.
fn open_operand<'a>(pair: &Pair<'a>) -> Option<Pair<'a>> {
    let (rule, parts) = opened(pair);
    let mut operands = parts.into_iter().rev().filter(|part| part.as_rule() != Rule::deadline);
    match rule {
        Rule::modal | Rule::succession => operands.next(),
        Rule::clauses | Rule::disjunction | Rule::conjunction | Rule::negation => {
            operands.find_map(|part| open_operand(&part))
        }
        _ => None,
    }
}

/// If an operand ends in a deadline that no bracket closes, the part just before that.
fn before_open_deadline<'a>(pair: &Pair<'a>) -> Option<Pair<'a>> {
    match opened(pair) {
        (Rule::modal, parts) if parts.last()?.as_rule() == Rule::deadline => parts.into_iter().nth_back(1),
        (Rule::modal | Rule::negation, parts) => before_open_deadline(parts.last()?),
        _ => None,
    }
}

#[derive(Clone, Copy)]
struct Reader {
    offset: usize,
}

impl Reader {
    fn span(self, pair: &Pair) -> Span {
        span(pair, self.offset)
    }

    fn between(self, first: &Pair, last: &Pair) -> Span {
        self.span(first).to(self.span(last))
    }

    /// `A implies B implies C`, and `always A implies B`.
    fn implication(self, parts: &[Pair]) -> Option<[Span; 2]> {
        let last = parts.last()?;
        if parts.len() > 3 {
            return Some([self.between(&parts[0], &parts[2]), self.between(&parts[2], last)]);
        }
        Some([self.span(&parts[0]), self.between(&open_operand(&parts[0])?, last)])
    }

    /// `A or B and eventually C`, and `A until B and eventually C`.
    fn clauses(self, parts: &[Pair]) -> Option<[Span; 2]> {
        (0..parts.len()).step_by(2).find_map(|at| {
            let (Rule::disjunction | Rule::succession, own) = opened(&parts[at]) else { return None };
            let across = match parts.get(at + 2) {
                Some(next) => self.between(own.iter().rfind(|part| part.as_rule() != Rule::deadline)?, next),
                None => self.between(&parts[at - 2], &own[0]),
            };
            Some([self.span(&parts[at]), across])
        })
    }

    /// A side of `until` that has `and`, `or` or another `until`; and `not A until B`.
    fn until(self, parts: &[Pair]) -> Option<[Span; 2]> {
        let (left, right, last) = (&parts[0], &parts[2], parts.last()?);
        if parts.iter().filter(|part| part.as_rule() == Rule::kw_until).count() > 1 {
            return Some([self.between(left, right), self.between(right, last)]);
        }
        match (opened(left), opened(right)) {
            ((Rule::disjunction | Rule::conjunction | Rule::negation, own), _) => {
                Some([self.span(left), self.between(own.last()?, last)])
            }
            (_, (Rule::disjunction | Rule::conjunction, own)) => {
                Some([self.span(right), self.between(left, &own[0])])
            }
            _ => Some([self.span(right), self.between(right, &before_open_deadline(right)?)]),
        }
    }

    /// `always A or eventually B`, and `always A until B`. A predicate runs on to its end.
    fn modal(self, parts: &[Pair]) -> Option<[Span; 2]> {
        let operand = parts.iter().find(|part| part.as_rule() == Rule::succession)?;
        let (rule, own) = opened(operand);
        let shortest = match rule {
            Rule::succession => 0,
            Rule::disjunction | Rule::conjunction => own.iter().position(is_temporal)?.saturating_sub(2),
            _ => return None,
        };
        Some([self.between(&parts[0], &own[shortest]), self.span(operand)])
    }
}
