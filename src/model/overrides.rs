//! `-D name=value`: a new value for a constant or a parameter, put into the syntax tree.

use super::params::Parameter;
use crate::diagnostic::{Diagnostic, Span, nearest};
use crate::syntax::ast::{BlockKind, Expr, File, Form, Kind, Name, Role, Statement, Target};
use crate::syntax::parse_value;

#[derive(Default)]
pub struct Applied {
    /// The names that the replaced values read, which still count as used.
    pub names: Vec<Name>,
    /// The text of the file that each new value stands in for, and its option as typed.
    places: Vec<(Span, String)>,
}

impl Applied {
    /// The option whose value has this span. Of two for one name, the last holds.
    pub fn option_at(&self, span: Span) -> Option<&str> {
        self.places.iter().rfind(|(place, _)| *place == span).map(|(_, option)| option.as_str())
    }

    /// Says so where a label points at text of the file that an option has replaced.
    pub fn annotate(&self, reports: &mut [Diagnostic]) {
        for label in reports.iter_mut().flat_map(|report| &mut report.labels) {
            if let Some(option) = self.option_at(label.span) {
                label.text += &format!(", with `{option}`");
            }
        }
    }
}

pub fn apply(file: &mut File, overrides: &[(String, String)], reports: &mut Vec<Diagnostic>) -> Applied {
    let mut applied = Applied::default();
    for (name, value) in overrides {
        match apply_one(file, name.trim(), value) {
            Ok(None) => {}
            Ok(Some(old)) => {
                applied.names.extend(old.names().into_iter().cloned());
                applied.places.push((old.span, format!("-D {name}={value}")));
            }
            Err((why, help)) => {
                let message = format!("cannot apply `-D {name}={value}`: {why}");
                reports.push(Diagnostic::error("bad-override", message).help(help));
            }
        }
    }
    applied
}

fn constant_name(statement: &Statement) -> Option<&str> {
    match &statement.kind {
        Kind::Definition(Role::Const, name, _) => Some(&name.text),
        Kind::Broken(broken) => broken.declares.first().map(|(_, name)| name.text.as_str()),
        _ => None,
    }
}

/// Turns an unknown constant of this name into a definition, whose value is then replaced.
fn make_known(file: &mut File, name: &str) {
    let found = file.statements.iter_mut().enumerate().find_map(|(at, statement)| {
        let Kind::Declaration(line) = &mut statement.kind else { return None };
        let place = line
            .targets
            .iter()
            .position(|target| line.role == Role::UnknownConst && target.name.text == name)?;
        let range = Expr { span: line.domain.span, form: Form::Matrix(vec![line.domain.entries.clone()]) };
        let kind = Kind::Definition(Role::Const, line.targets.remove(place).name, range);
        Some((at, Statement { span: statement.span, block: statement.block, kind }))
    });
    if let Some((at, definition)) = found {
        file.statements.insert(at, definition);
    }
}

/// Gives the value that was replaced, or the new one if there was none; or what is wrong and the way out.
fn apply_one(file: &mut File, written: &str, value: &str) -> Result<Option<Expr>, (String, String)> {
    let (home, name) = written
        .split_once('.')
        .filter(|(home, _)| ["const", "params"].contains(home))
        .unwrap_or(("", written));
    if home != "params" {
        make_known(file, name);
    }
    let constant =
        file.statements.iter().position(|s| constant_name(s) == Some(name)).filter(|_| home != "params");
    let parameter = Parameter::named(name).filter(|_| home != "const");
    let setting = file.statements.iter().enumerate().find_map(|(at, statement)| match &statement.kind {
        Kind::Assignment(target, value)
            if parameter.is_some() && Parameter::named(&target.name.text) == parameter =>
        {
            Some((at, value.as_name().is_some_and(|read| read.text == name)))
        }
        _ => None,
    });
    let parsed = |place| parse_value(value, place).map_err(|error| (error.message, error.help));
    let at = match (constant, setting) {
        (Some(at), None | Some((_, true))) | (None, Some((at, _))) => at,
        (Some(_), Some(_)) => {
            let why = format!("`{name}` is both a constant and a parameter");
            return Err((why, format!("write `-D const.{name}={value}` or `-D params.{name}={value}`")));
        }
        (None, None) if parameter.is_some() => {
            let block = file.block(BlockKind::Params).or(file.block(BlockKind::Spec));
            let span = block.map(|block| block.keyword).unwrap_or_default();
            let target = Target { name: Name { text: name.to_owned(), span }, index: Vec::new(), span };
            let value = parsed(span)?;
            let kind = Kind::Assignment(target, value.clone());
            file.statements.push(Statement { span, block: Some(BlockKind::Params), kind });
            return Ok(Some(value));
        }
        (None, None) => {
            let known =
                file.statements.iter().filter_map(constant_name).chain(Parameter::ALL.map(Parameter::word));
            let help = match nearest(name, known) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => "`-D` sets a `const` of the file, or a parameter such as `tau`".to_owned(),
            };
            return Err((format!("there is no constant or parameter `{name}`"), help));
        }
    };
    match &mut file.statements[at].kind {
        Kind::Definition(_, _, old) | Kind::Assignment(_, old) => {
            Ok(Some(std::mem::replace(old, parsed(old.span)?)))
        }
        _ => Ok(None),
    }
}
