//! The names of a file: where each is declared and used, and in what order definitions can be worked out.

use rustc_hash::{FxHashMap, FxHashSet};

use super::functions::Function;
use super::params::Parameter;
use super::{Scope, hints};
use crate::diagnostic::{Diagnostic, MAX_REPORTS, Span, keep};
use crate::syntax::ast::{BlockKind, Broken, Expr, File, Form, Kind, Name, Role, Statement};

/// The names that need no declaration.
pub const BUILT_IN: [&str; 4] = ["pi", "π", "true", "false"];

#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: String,
    pub role: Role,
    /// The name where it is declared.
    pub span: Span,
    /// The whole statement that declares it.
    pub declaration: Span,
    /// Every other place where it is written.
    pub uses: Vec<Span>,
    /// Its value, or its range and cells, in Markdown. Empty if they are not known.
    pub summary: String,
}

#[derive(Default)]
pub struct Symbols {
    pub list: Vec<Symbol>,
    /// For each symbol, the statement that declares it, unless that is broken.
    pub sources: Vec<Option<usize>>,
    names: FxHashMap<String, usize>,
    parameters: FxHashMap<Parameter, usize>,
    automaton: FxHashMap<String, usize>,
    /// An unknown name is reported once.
    unknown: FxHashSet<String>,
}

/// Definitions, each after those that it reads. One that reads itself is left out.
#[derive(Default)]
pub struct Order {
    pub constant: Vec<usize>,
    /// The sets, `let`s, functions and sensors that read a variable.
    pub varying: Vec<usize>,
}

impl Symbols {
    /// `also_used` are names that `-D` has taken out of the tree.
    pub fn resolve(file: &File, also_used: &[Name], reports: &mut Vec<Diagnostic>) -> Self {
        let mut symbols = Self::default();
        for (at, statement) in file.statements.iter().enumerate() {
            symbols.declare(at, statement, reports);
        }
        for statement in &file.statements {
            let Kind::Broken(broken) = &statement.kind else { continue };
            for (role, name) in &broken.declares {
                if !symbols.names.contains_key(&name.text) {
                    let symbol = symbols.add(name, *role, statement, None);
                    symbols.names.insert(name.text.clone(), symbol);
                }
            }
        }
        for statement in &file.statements {
            symbols.read(statement, reports);
        }
        also_used.iter().for_each(|name| symbols.mention(name));
        symbols
    }

    /// In `params`, a name is a parameter unless it is one of the user's constants.
    pub fn find(&self, name: &str, scope: Scope) -> Option<usize> {
        let own = self.names.get(name).copied();
        match scope {
            Scope::Params if own.is_none_or(|own| self.list[own].role != Role::Const) => {
                Parameter::named(name).and_then(|parameter| self.parameter(parameter)).or(own)
            }
            _ => own,
        }
    }

    /// The model's own function of this name, which comes before a built-in one.
    pub fn function(&self, name: &str) -> Option<usize> {
        self.names.get(name).copied().filter(|&symbol| self.list[symbol].role == Role::Function)
    }

    pub fn parameter(&self, parameter: Parameter) -> Option<usize> {
        self.parameters.get(&parameter).copied()
    }

    fn add(&mut self, name: &Name, role: Role, statement: &Statement, source: Option<usize>) -> usize {
        let (span, declaration) = (name.span, statement.span);
        self.list.push(Symbol {
            name: name.text.clone(),
            role,
            span,
            declaration,
            uses: Vec::new(),
            summary: String::new(),
        });
        self.sources.push(source);
        self.list.len() - 1
    }

    fn declare(&mut self, at: usize, statement: &Statement, reports: &mut Vec<Diagnostic>) {
        let (role, names): (Role, Vec<&Name>) = match &statement.kind {
            Kind::Definition(role, name, _) => (*role, vec![name]),
            Kind::Function(name, ..) => (Role::Function, vec![name]),
            Kind::Sensor(target, ..) => (Role::Sensor, vec![&target.name]),
            Kind::Declaration(declaration) if !narrows(statement) => {
                (declaration.role, declaration.targets.iter().map(|target| &target.name).collect())
            }
            Kind::Assignment(target, _) => (Role::Parameter, vec![&target.name]),
            Kind::Edge(from, to, _) => (Role::AutomatonState, vec![from, to]),
            Kind::Mark(_, names) | Kind::Invariant(names, _) => {
                (Role::AutomatonState, names.iter().collect())
            }
            _ => return,
        };
        for name in names {
            let next = self.list.len();
            let first = match (role, Parameter::named(&name.text)) {
                (Role::Parameter, Some(parameter)) => *self.parameters.entry(parameter).or_insert(next),
                (Role::Parameter, None) => return keep(reports, hints::unknown_parameter(name)),
                (Role::AutomatonState, _) => *self.automaton.entry(name.text.clone()).or_insert(next),
                _ => *self.names.entry(name.text.clone()).or_insert(next),
            };
            if first == next {
                self.add(name, role, statement, Some(at));
                if role != Role::AutomatonState && BUILT_IN.contains(&name.text.as_str()) {
                    keep(reports, hints::built_in(name));
                }
            } else if role == Role::AutomatonState {
                self.list[first].uses.push(name.span);
            } else {
                keep(reports, hints::repeated(name, &self.list[first]));
                // Which of the two a use means is not known.
                self.sources[first] = None;
            }
        }
    }

    /// Notes a use of a name that need not exist.
    fn mention(&mut self, name: &Name) {
        if let Some(&symbol) = self.names.get(&name.text).or(self.automaton.get(&name.text)) {
            self.list[symbol].uses.push(name.span);
        }
    }

    fn read(&mut self, statement: &Statement, reports: &mut Vec<Diagnostic>) {
        let scope = Scope::of(statement);
        let first_argument = self.list.len();
        match &statement.kind {
            Kind::Broken(broken) => self.read_broken(broken, scope, reports),
            Kind::Equation(equation) => self.read_name(&equation.target.name, None, scope, reports),
            Kind::Prefer(target, _) => self.read_name(&target.name, None, scope, reports),
            Kind::Declaration(declaration) if narrows(statement) => {
                declaration
                    .targets
                    .iter()
                    .for_each(|target| self.read_name(&target.name, None, scope, reports));
            }
            Kind::Assume(_, arguments, _) => {
                for argument in arguments {
                    self.add(argument, Role::Argument, statement, None);
                }
            }
            Kind::Function(_, arguments, _) => {
                for (at, argument) in arguments.iter().enumerate() {
                    self.add(argument, Role::Argument, statement, None);
                    if let Some(first) = scope.argument(&argument.text).filter(|&first| first < at) {
                        keep(reports, hints::repeated(argument, &self.list[first_argument + first]));
                    }
                }
            }
            _ => {}
        }
        for root in statement.kind.expressions() {
            let mut power = None;
            root.walk(&mut |expr| match &expr.form {
                Form::Name(name) => match scope.argument(&name.text) {
                    Some(place) => self.list[first_argument + place].uses.push(name.span),
                    None => self.read_name(name, power.take(), scope, reports),
                },
                Form::Call(name, _) if self.function(&name.text).is_some() => self.mention(name),
                Form::Call(name, arguments) if Function::named(&name.text).is_none() => {
                    // The `t` of `x(t)` is part of the same mistake.
                    if let [time] = &arguments[..]
                        && time.as_name().is_some_and(|time| time.text == "t")
                    {
                        self.unknown.insert("t".to_owned());
                    }
                    self.mention(name);
                    let symbol = self.find(&name.text, scope).map(|symbol| &self.list[symbol]);
                    keep(reports, hints::unknown_function(name, expr.span, arguments, symbol, self));
                }
                _ => power = Some(expr),
            });
        }
    }

    /// Of the unknown names in a broken statement, only clear misspellings are reported. Any other
    /// may be a part of the mistake of syntax, such as a unit.
    fn read_broken(&mut self, broken: &Broken, scope: Scope, reports: &mut Vec<Diagnostic>) {
        broken.mentions.iter().for_each(|name| self.mention(name));
        let is_unknown =
            |name: &&Name| self.find(&name.text, scope).is_none() && !BUILT_IN.contains(&name.text.as_str());
        let names = broken.operands.iter().filter(is_unknown).filter(|name| name.text.len() > 2);
        let calls =
            broken.calls.iter().filter(is_unknown).filter(|name| Function::named(&name.text).is_none());
        let names = names.take(4).map(|name| hints::unknown_name(name, None, self, scope));
        let calls = calls.take(4).map(|name| hints::unknown_function(name, name.span, &[], None, self));
        names.chain(calls).filter(|report| !report.fixes.is_empty()).for_each(|report| keep(reports, report));
    }

    /// `parent` is the expression that begins with the name.
    fn read_name(&mut self, name: &Name, parent: Option<&Expr>, scope: Scope, reports: &mut Vec<Diagnostic>) {
        match self.find(&name.text, scope) {
            Some(symbol) => self.list[symbol].uses.push(name.span),
            None if BUILT_IN.contains(&name.text.as_str()) => {}
            None if self.unknown.len() > MAX_REPORTS || !self.unknown.insert(name.text.clone()) => {}
            None => keep(reports, hints::unknown_name(name, parent, self, scope)),
        }
    }

    /// The expression that defines a symbol, and what it can see.
    pub fn definition<'f>(&self, file: &'f File, symbol: usize) -> Option<(&'f Expr, Scope<'f>)> {
        let statement = &file.statements[self.sources[symbol]?];
        match &statement.kind {
            Kind::Definition(_, _, value)
            | Kind::Function(_, _, value)
            | Kind::Sensor(_, value, _)
            | Kind::Assignment(_, value) => Some((value, Scope::of(statement))),
            _ => None,
        }
    }

    /// The symbols that a definition reads or calls, each with the place where it does.
    pub fn read_by(&self, file: &File, symbol: usize) -> Vec<(usize, Span)> {
        let Some((value, scope)) = self.definition(file, symbol) else { return Vec::new() };
        let names = value.names().into_iter().filter(|name| scope.argument(&name.text).is_none());
        let names = names.filter_map(|name| Some((self.find(&name.text, scope)?, name.span)));
        let calls =
            value.calls().into_iter().filter_map(|name| Some((self.function(&name.text)?, name.span)));
        names.chain(calls).collect()
    }

    /// A depth-first search with its own stack, since a chain of definitions may be long.
    pub fn order(&mut self, file: &File, reports: &mut Vec<Diagnostic>) -> Order {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            New,
            Open,
            Done,
        }
        let reads: Vec<_> = (0..self.list.len()).map(|symbol| self.read_by(file, symbol)).collect();
        let mut visits = vec![Visit::New; self.list.len()];
        let mut varies: Vec<bool> = self.list.iter().map(|symbol| symbol.role.is_variable()).collect();
        let mut order = Order::default();
        for root in 0..self.list.len() {
            let mut path = if visits[root] == Visit::New { vec![(root, 0)] } else { Vec::new() };
            while let Some((symbol, next)) = path.pop() {
                visits[symbol] = Visit::Open;
                let Some(&(read, span)) = reads[symbol].get(next) else {
                    visits[symbol] = Visit::Done;
                    let may_vary = matches!(
                        self.list[symbol].role,
                        Role::Let | Role::Set | Role::Function | Role::Sensor
                    );
                    varies[symbol] |= may_vary && reads[symbol].iter().any(|&(read, _)| varies[read]);
                    if may_vary && varies[symbol] { &mut order.varying } else { &mut order.constant }
                        .push(symbol);
                    continue;
                };
                path.push((symbol, next + 1));
                if visits[read] == Visit::New {
                    path.push((read, 0));
                } else if visits[read] == Visit::Open && self.sources[read].take().is_some() {
                    let cycle = path.iter().skip_while(|step| step.0 != read).map(|step| &self.list[step.0]);
                    keep(reports, hints::cyclic(&cycle.collect::<Vec<_>>(), span));
                }
            }
        }
        order
    }
}

/// Whether a declaration only gives a state of the plant a range in `spec`.
fn narrows(statement: &Statement) -> bool {
    matches!(&statement.kind, Kind::Declaration(line) if line.role == Role::State)
        && statement.block != Some(BlockKind::Plant)
}

impl Scope<'_> {
    /// The place of a name among the arguments of a function or of an `assume` line.
    pub fn argument(self, name: &str) -> Option<usize> {
        match self {
            Self::Assume(arguments) => arguments.iter().take(2).position(|argument| argument.text == name),
            Self::Function(arguments) => arguments.iter().position(|argument| argument.text == name),
            Self::Model | Self::Params => None,
        }
    }
}
