//! The syntax tree. Runs of operators are lists, so its depth follows the nesting of the text.

use crate::diagnostic::Span;

#[derive(Clone, Debug, Default)]
pub struct File {
    pub blocks: Vec<Block>,
    pub statements: Vec<Statement>,
}

impl File {
    /// The first block of a kind.
    pub fn block(&self, kind: BlockKind) -> Option<&Block> {
        self.blocks.iter().find(|block| block.kind == kind)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub kind: BlockKind,
    pub keyword: Span,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockKind {
    Plant,
    Spec,
    Params,
    Automaton,
    /// One with a name that is none of the others, which has been reported.
    Unknown,
}

impl BlockKind {
    pub const KNOWN: [Self; 4] = [Self::Plant, Self::Spec, Self::Params, Self::Automaton];

    pub fn word(self) -> &'static str {
        match self {
            Self::Plant => "plant",
            Self::Spec => "spec",
            Self::Params => "params",
            Self::Automaton => "automaton",
            Self::Unknown => "block",
        }
    }

    pub fn named(word: &str) -> Option<Self> {
        Self::KNOWN.into_iter().find(|kind| kind.word() == word)
    }
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub span: Span,
    /// The innermost block round it.
    pub block: Option<BlockKind>,
    pub kind: Kind,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// `const`, `set` or `let`.
    Definition(Role, Name, Expr),
    /// `let f(a, b) = ...`: the function, its arguments and its body.
    Function(Name, Vec<Name>, Expr),
    Declaration(Declaration),
    /// `sensor y = ...`.
    Sensor(Target, Expr, Vec<Attribute>),
    Equation(Equation),
    /// `name = value`, which is right only in `params`.
    Assignment(Target, Expr),
    Init(Expr),
    /// The function, its arguments and its body.
    Assume(Name, Vec<Name>, Expr),
    Clause(Expr),
    /// `assume` with a formula.
    Assumption(Expr),
    /// `prefer u = ...`.
    Prefer(Target, Expr),
    /// From, to, and the guard.
    Edge(Name, Name, Option<Expr>),
    Mark(Mark, Vec<Name>),
    /// `in a, b always S`.
    Invariant(Vec<Name>, Expr),
    Broken(Broken),
}

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Const,
    Set,
    Let,
    Function,
    State,
    Input,
    Disturbance,
    /// `const ... in`.
    UnknownConst,
    Signal,
    Sensor,
    Parameter,
    AutomatonState,
    /// Of a function, or of an `assume` line.
    Argument,
}

impl Role {
    /// The role of the names that a keyword declares.
    pub fn declared_by(keyword: &str) -> Option<Self> {
        Some(match keyword {
            "const" => Self::Const,
            "set" => Self::Set,
            "let" => Self::Let,
            "state" => Self::State,
            "input" => Self::Input,
            "disturbance" => Self::Disturbance,
            "signal" => Self::Signal,
            "sensor" => Self::Sensor,
            _ => return None,
        })
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Const => "constant",
            Self::Set => "set",
            Self::Let => "`let`",
            Self::State => "state",
            Self::Input => "input",
            Self::Disturbance => "disturbance",
            Self::UnknownConst => "unknown constant",
            Self::Signal => "signal",
            Self::Sensor => "sensor",
            Self::Function => "function",
            Self::Parameter => "parameter",
            Self::AutomatonState => "automaton state",
            Self::Argument => "argument",
        }
    }

    pub fn is_variable(self) -> bool {
        matches!(self, Self::State | Self::Input | Self::Disturbance | Self::UnknownConst | Self::Signal)
    }
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// A name with its size in a declaration, or with an index on the left of an equation.
#[derive(Clone, Debug)]
pub struct Target {
    pub name: Name,
    pub index: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub role: Role,
    pub targets: Vec<Target>,
    pub domain: Domain,
    pub attributes: Vec<Attribute>,
}

/// A word after a range, such as `step 0.1` or `periodic`.
#[derive(Clone, Debug)]
pub struct Attribute {
    pub keyword: Name,
    pub value: Option<Expr>,
}

impl Attribute {
    /// The first one with this word.
    pub fn find<'a>(attributes: &'a [Self], word: &str) -> Option<&'a Self> {
        attributes.iter().find(|attribute| attribute.keyword.text == word)
    }

    pub fn span(&self) -> Span {
        self.value.as_ref().map_or(self.keyword.span, |value| self.keyword.span.to(value.span))
    }
}

/// What follows `in`: a range, which should have two entries, or a finite set.
#[derive(Clone, Debug)]
pub struct Domain {
    pub finite: bool,
    /// Written with a round bracket. It is read as closed all the same.
    pub open: bool,
    pub entries: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Equation {
    /// Written with `next`, and not with a prime.
    pub discrete: bool,
    /// Written with two primes.
    pub second_order: bool,
    pub target: Target,
    /// The whole left side.
    pub head: Span,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Start,
    Accept,
    Final,
}

/// What can be told of a statement that has a mistake of syntax.
#[derive(Clone, Debug, Default)]
pub struct Broken {
    pub declares: Vec<(Role, Name)>,
    /// The state or parameter that it may be meant to give a value to.
    pub assigns: Option<String>,
    /// Its other names.
    pub mentions: Vec<Name>,
    /// The names that stand clear of the mistake as operands, and as called functions.
    pub operands: Vec<Name>,
    pub calls: Vec<Name>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub span: Span,
    pub form: Form,
}

#[derive(Clone, Debug)]
pub enum Form {
    /// The nearest `f64`, and whether the literal has more digits than that can tell apart.
    Number {
        value: f64,
        long: bool,
    },
    Name(Name),
    Call(Name, Vec<Expr>),
    Index(Box<Expr>, Vec<Expr>),
    /// Rows of entries. Commas alone make one row.
    Matrix(Vec<Vec<Expr>>),
    Negative(Box<Expr>),
    /// `x'`.
    Rate(Box<Expr>),
    /// Operators of one precedence, applied from the left.
    Arithmetic(Box<Expr>, Vec<(Operator, Expr)>),
    /// The condition and the two branches.
    If(Box<[Expr; 3]>),
    /// `a <= b < c`.
    Compare(Box<Expr>, Vec<(Relation, Expr)>),
    Member(Vec<Expr>, Domain),
    Not(Box<Expr>),
    All(Vec<Expr>),
    /// Also `A implies B`, as `not A or B`.
    Any(Vec<Expr>),
    Always(Box<Expr>),
    /// The goal, and the time after `within`.
    Eventually(Box<Expr>, Option<Box<Expr>>),
    /// What holds meanwhile and the goal, and the time after `within`.
    Until(Box<[Expr; 2]>, Option<Box<Expr>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// `M \ b`.
    Solve,
    Power,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Expr {
    /// Visits this expression and every one inside it, in the order of the text.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        let parts: Vec<&Self> = match &self.form {
            Form::Number { .. } | Form::Name(_) => return,
            Form::Call(_, parts) | Form::All(parts) | Form::Any(parts) => parts.iter().collect(),
            Form::Index(base, parts) => [&**base].into_iter().chain(parts).collect(),
            Form::Matrix(rows) => rows.iter().flatten().collect(),
            Form::Negative(inner) | Form::Rate(inner) | Form::Not(inner) | Form::Always(inner) => vec![inner],
            Form::Eventually(goal, deadline) => [&**goal].into_iter().chain(deadline.as_deref()).collect(),
            Form::Until(sides, deadline) => sides.iter().chain(deadline.as_deref()).collect(),
            Form::Arithmetic(first, rest) => {
                [&**first].into_iter().chain(rest.iter().map(|r| &r.1)).collect()
            }
            Form::Compare(first, rest) => [&**first].into_iter().chain(rest.iter().map(|r| &r.1)).collect(),
            Form::If(parts) => parts.iter().collect(),
            Form::Member(subjects, domain) => subjects.iter().chain(&domain.entries).collect(),
        };
        parts.into_iter().for_each(|part| part.walk(visit));
    }

    /// Whether it has `always`, `eventually` or `until` in it.
    pub fn is_temporal(&self) -> bool {
        match &self.form {
            Form::Always(_) | Form::Eventually(..) | Form::Until(..) => true,
            Form::Not(inner) => inner.is_temporal(),
            Form::All(parts) | Form::Any(parts) => parts.iter().any(Self::is_temporal),
            _ => false,
        }
    }

    pub fn as_name(&self) -> Option<&Name> {
        match &self.form {
            Form::Name(name) => Some(name),
            _ => None,
        }
    }

    /// The names that it reads, without those of functions.
    pub fn names(&self) -> Vec<&Name> {
        let mut names = Vec::new();
        self.walk(&mut |expr| names.extend(expr.as_name()));
        names
    }

    /// The names of the functions that it calls.
    pub fn calls(&self) -> Vec<&Name> {
        let mut names = Vec::new();
        self.walk(&mut |expr| {
            if let Form::Call(name, _) = &expr.form {
                names.push(name);
            }
        });
        names
    }
}

impl Kind {
    /// The outermost expressions of the statement.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Definition(_, _, value)
            | Self::Function(_, _, value)
            | Self::Init(value)
            | Self::Assume(_, _, value)
            | Self::Clause(value)
            | Self::Assumption(value)
            | Self::Invariant(_, value) => vec![value],
            Self::Declaration(Declaration { targets, domain, attributes, .. }) => {
                let sizes = targets.iter().flat_map(|target| &target.index);
                sizes.chain(&domain.entries).chain(attributes.iter().flat_map(|a| &a.value)).collect()
            }
            Self::Sensor(target, value, attributes) => {
                target.index.iter().chain([value]).chain(attributes.iter().flat_map(|a| &a.value)).collect()
            }
            Self::Equation(Equation { target, value, .. })
            | Self::Assignment(target, value)
            | Self::Prefer(target, value) => target.index.iter().chain([value]).collect(),
            Self::Edge(_, _, guard) => guard.iter().collect(),
            Self::Mark(..) | Self::Broken(_) => Vec::new(),
        }
    }
}
