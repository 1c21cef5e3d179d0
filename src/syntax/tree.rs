//! From pest's pairs to the syntax tree.

use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};

use super::ast::*;
use super::{Grammar, Rule};
use crate::diagnostic::Span;

pub type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// The furthest that the parser got, and what it would have taken there.
pub struct Failure {
    pub offset: usize,
    pub expected: Vec<Rule>,
}

/// Parses the text at `span` by `rule`. Its nesting is known to be within the limit.
pub fn parse_at(rule: Rule, text: &str, span: Span) -> Result<Pair<'_>, Failure> {
    parse(rule, span.of(text), span.start)
}

/// The tree of a statement that begins at `offset`.
pub fn statement(pair: Pair, offset: usize) -> Kind {
    Builder::From(offset).statement(pair)
}

/// The place of a part of a statement that begins at `offset`.
pub fn span(pair: &Pair, offset: usize) -> Span {
    Builder::From(offset).span(pair)
}

/// The tree of an expression, with all of it placed at `place`.
pub fn value(pair: Pair, place: Span) -> Expr {
    Builder::At(place).expr(pair)
}

fn parse(rule: Rule, text: &str, start: usize) -> Result<Pair<'_>, Failure> {
    Grammar::parse(rule, text).map(|mut pairs| part(&mut pairs)).map_err(|error| {
        let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
        let expected = match error.variant {
            ErrorVariant::ParsingError { positives, .. } => positives,
            ErrorVariant::CustomError { .. } => Vec::new(),
        };
        Failure { offset: start + offset, expected }
    })
}

fn part<T>(parts: &mut impl Iterator<Item = T>) -> T {
    parts.next().expect("the grammar gives the rule this part")
}

fn children<'a>(pair: &Pair<'a>, rule: Rule) -> impl Iterator<Item = Pair<'a>> + use<'a> {
    pair.clone().into_inner().filter(move |child| child.as_rule() == rule)
}

/// Where the parsed text lies in the file.
#[derive(Clone, Copy)]
enum Builder {
    From(usize),
    At(Span),
}

impl Builder {
    /// From the first token to the last: pest's own span takes in the blanks that follow.
    fn span(self, pair: &Pair) -> Span {
        let mut last = pair.clone();
        while let Some(child) = last.clone().into_inner().next_back() {
            last = child;
        }
        match self {
            Self::From(offset) => {
                Span { start: offset + pair.as_span().start(), end: offset + last.as_span().end() }
            }
            Self::At(span) => span,
        }
    }

    fn name(self, pair: &Pair) -> Name {
        Name { text: pair.as_str().to_owned(), span: self.span(pair) }
    }

    fn each(self, pair: &Pair, rule: Rule) -> Vec<Expr> {
        children(pair, rule).map(|child| self.expr(child)).collect()
    }

    /// The entries of every list directly inside.
    fn entries(self, pair: &Pair) -> Vec<Expr> {
        children(pair, Rule::list).flat_map(|list| self.each(&list, Rule::sum)).collect()
    }

    fn target(self, pair: &Pair) -> Target {
        let index = children(pair, Rule::index).flat_map(|index| self.entries(&index)).collect();
        Target { name: self.name(&part(&mut pair.clone().into_inner())), index, span: self.span(pair) }
    }

    fn domain(self, pair: &Pair) -> Domain {
        let text = pair.as_str().trim_end();
        Domain {
            finite: text.starts_with('{'),
            open: text.starts_with('(') || text.ends_with(')'),
            entries: self.entries(pair),
            span: self.span(pair),
        }
    }

    fn statement(self, pair: Pair) -> Kind {
        let parts: Vec<Pair> = pair.clone().into_inner().collect();
        let last = || self.expr(parts[parts.len() - 1].clone());
        let role = || part(&mut Role::declared_by(parts[0].as_str()).into_iter());
        let names = || {
            let list = part(&mut children(&pair, Rule::names));
            children(&list, Rule::name).map(|name| self.name(&name)).collect()
        };
        let attribute = |attribute: Pair| Attribute {
            keyword: self.name(&part(&mut attribute.clone().into_inner())),
            value: self.each(&attribute, Rule::sum).pop(),
        };
        let attributes = || children(&pair, Rule::attribute).map(attribute).collect();
        match pair.as_rule() {
            Rule::definition if parts[2].as_rule() == Rule::open_round => {
                Kind::Function(self.name(&parts[1]), names(), last())
            }
            Rule::definition => Kind::Definition(role(), self.name(&parts[1]), last()),
            Rule::declaration => Kind::Declaration(Declaration {
                role: if role() == Role::Const { Role::UnknownConst } else { role() },
                targets: children(&pair, Rule::target).map(|target| self.target(&target)).collect(),
                domain: self.domain(&part(&mut children(&pair, Rule::domain))),
                attributes: attributes(),
            }),
            Rule::sensor => Kind::Sensor(self.target(&parts[1]), self.expr(parts[3].clone()), attributes()),
            Rule::equation | Rule::next_equation => {
                let discrete = pair.as_rule() == Rule::next_equation;
                let left = &parts[..parts.len() - 2];
                let second_order = left.len() == 3 || left[1].as_rule() == Rule::double_prime;
                let head = self.span(&left[0]).to(self.span(&left[left.len() - 1]));
                let target = self.target(&parts[usize::from(discrete)]);
                Kind::Equation(Equation { discrete, second_order, target, head, value: last() })
            }
            Rule::assignment => Kind::Assignment(self.target(&parts[0]), last()),
            Rule::init => Kind::Init(last()),
            Rule::assume => Kind::Assume(self.name(&parts[1]), names(), last()),
            Rule::formula => Kind::Clause(self.expr(pair)),
            Rule::assumption => Kind::Assumption(last()),
            Rule::prefer => Kind::Prefer(self.target(&parts[1]), last()),
            Rule::edge => {
                Kind::Edge(self.name(&parts[0]), self.name(&parts[2]), (parts.len() > 3).then(last))
            }
            Rule::mark => {
                let mark = match parts[0].as_rule() {
                    Rule::kw_start => Mark::Start,
                    Rule::kw_accept => Mark::Accept,
                    _ => Mark::Final,
                };
                Kind::Mark(mark, names())
            }
            _ => Kind::Invariant(names(), last()),
        }
    }

    fn expr(self, mut pair: Pair) -> Expr {
        // Most levels of precedence hold nothing but the next level.
        while pair.as_rule() != Rule::call && pair.clone().into_inner().len() == 1 {
            pair = part(&mut pair.into_inner());
        }
        let span = self.span(&pair);
        let parts: Vec<Pair> = pair.clone().into_inner().collect();
        let boxed = |at: usize| Box::new(self.expr(parts[at].clone()));
        let links = || parts[1..].chunks_exact(2).map(|link| (&link[0], self.expr(link[1].clone())));
        let deadline = || {
            children(&pair, Rule::deadline).flat_map(|time| self.each(&time, Rule::sum)).map(Box::new).next()
        };
        let form = match pair.as_rule() {
            Rule::formula => {
                let premise = boxed(0);
                Form::Any(vec![Expr { span: premise.span, form: Form::Not(premise) }, *boxed(2)])
            }
            Rule::clauses => Form::All(self.each(&pair, Rule::succession)),
            Rule::succession => Form::Until(Box::new([0, 2].map(|at| *boxed(at))), deadline()),
            Rule::modal => match (parts[0].as_rule(), parts[1].as_rule()) {
                (Rule::kw_always, _) => Form::Always(boxed(1)),
                (_, Rule::kw_always) => {
                    let set = boxed(2);
                    let span = self.span(&parts[1]).to(set.span);
                    Form::Eventually(Box::new(Expr { span, form: Form::Always(set) }), deadline())
                }
                _ => Form::Eventually(boxed(1), deadline()),
            },
            Rule::disjunction => Form::Any(self.each(&pair, Rule::conjunction)),
            Rule::conjunction => Form::All(self.each(&pair, Rule::negation)),
            Rule::negation if parts.len().is_multiple_of(2) => Form::Not(boxed(parts.len() - 1)),
            Rule::negation => Form::All(vec![*boxed(parts.len() - 1)]),
            Rule::comparison if parts[1].as_rule() == Rule::relation => {
                Form::Compare(boxed(0), links().map(|(sign, side)| (relation(sign.as_str()), side)).collect())
            }
            Rule::comparison => {
                let member = Form::Member(self.each(&pair, Rule::sum), self.domain(&parts[parts.len() - 1]));
                match children(&pair, Rule::kw_not).next() {
                    Some(_) => Form::Not(Box::new(Expr { span, form: member })),
                    None => member,
                }
            }
            Rule::power if parts[1].as_rule() == Rule::superscript => {
                let power = Expr { span: self.span(&parts[1]), form: number(parts[1].as_str()) };
                Form::Arithmetic(boxed(0), vec![(Operator::Power, power)])
            }
            Rule::sum | Rule::product | Rule::power => {
                Form::Arithmetic(boxed(0), links().map(|(sign, operand)| (operator(sign), operand)).collect())
            }
            Rule::signed => {
                let minuses = children(&pair, Rule::sign).filter(|sign| sign.as_str() != "+").count();
                let operand = boxed(parts.len() - 1);
                if minuses.is_multiple_of(2) { operand.form } else { Form::Negative(operand) }
            }
            Rule::conditional => Form::If(Box::new([1, 3, 5].map(|at| *boxed(at)))),
            Rule::indexed => {
                let indices: Vec<Pair> = children(&pair, Rule::index).collect();
                let mut operand = *boxed(0);
                if let Some(last) = indices.last() {
                    let span = operand.span.to(self.span(last));
                    let entries = indices.iter().flat_map(|index| self.entries(index)).collect();
                    operand = Expr { span, form: Form::Index(Box::new(operand), entries) };
                }
                match children(&pair, Rule::prime).next() {
                    Some(_) => Form::Rate(Box::new(operand)),
                    None => operand.form,
                }
            }
            Rule::call if parts.len() == 1 => Form::Name(self.name(&parts[0])),
            Rule::call => Form::Call(self.name(&parts[0]), self.entries(&pair)),
            Rule::group => boxed(1).form,
            Rule::matrix => {
                Form::Matrix(children(&pair, Rule::list).map(|row| self.each(&row, Rule::sum)).collect())
            }
            _ => number(pair.as_str()),
        };
        Expr { span, form }
    }
}

fn operator(sign: &Pair) -> Operator {
    match sign.as_rule() {
        Rule::times => Operator::Multiply,
        Rule::divide => Operator::Divide,
        Rule::backslash => Operator::Solve,
        Rule::caret => Operator::Power,
        _ if sign.as_str() == "+" => Operator::Add,
        _ => Operator::Subtract,
    }
}

fn relation(sign: &str) -> Relation {
    match sign {
        "<" => Relation::Less,
        ">" => Relation::Greater,
        "==" => Relation::Equal,
        "!=" | "≠" => Relation::Unequal,
        "<=" | "≤" | "⩽" => Relation::AtMost,
        _ => Relation::AtLeast,
    }
}

/// A literal or a superscript. Besides digits, only their minus signs can be outside ASCII.
fn number(text: &str) -> Form {
    let plain = |character: char| match "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().zip('0'..).find(|pair| pair.0 == character)
    {
        Some((_, digit)) => digit,
        None if character.is_ascii() => character,
        None => '-',
    };
    let text: String = text.chars().map(plain).collect();
    let value: f64 = text.parse().unwrap_or(f64::NAN);
    let digits: String =
        text.chars().take_while(|c| !c.eq_ignore_ascii_case(&'e')).filter(char::is_ascii_digit).collect();
    let significant = digits.trim_matches('0').len();
    Form::Number { value, long: significant > 15 || value == 0.0 && significant > 0 }
}
