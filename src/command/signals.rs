//! The option `--signal`: an expression in `t`, or a CSV file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{Exit, Outcome, Report};
use crate::analysis::simulate::{Given, Signals};
use crate::diagnostic::{Diagnostic, listed, nearest};
use crate::driver::source::unreadable;
use crate::expr::Tape;
use crate::machine::Saved;
use crate::model::{Model, expression_in_time};

const MOST_BYTES: u64 = 64 << 20;

/// The signals that the user gives, each with its place.
pub struct GivenSignals(pub Vec<(usize, Given)>);

fn wrong(message: String, help: impl Into<String>) -> Diagnostic {
    Diagnostic::error("wrong-signal", message).help(help)
}

fn is_csv(text: &str) -> bool {
    Path::new(text)
        .extension()
        .is_some_and(|end| end.eq_ignore_ascii_case("csv") || end.eq_ignore_ascii_case("tsv"))
}

impl GivenSignals {
    /// Refuses an unknown name, ahead of any synthesis.
    pub fn check(options: &[String], model: &Model, report: &mut Report) -> Outcome {
        let checked = options.iter().try_for_each(|option| parts(option, model).map(drop));
        checked.map_err(|error| report.fail(Exit::Usage, error))
    }

    pub fn read(options: &[String], saved: &Saved, report: &mut Report) -> Outcome<Self> {
        let mut given: Vec<(usize, Given)> = Vec::new();
        for option in options {
            let (place, text) =
                parts(option, &saved.model).map_err(|error| report.fail(Exit::Usage, error))?;
            match place.filter(|_| !is_csv(text)) {
                Some(place) => given.push((
                    place,
                    formula(saved, option, text).map_err(|error| report.fail(Exit::Usage, error))?,
                )),
                None => given.extend(report.check(columns(saved, Path::new(text), place))?),
            }
        }
        if let Some(twice) =
            (1..given.len()).find(|&i| given[..i].iter().any(|(place, _)| *place == given[i].0))
        {
            let name = &saved.model.plant.signals[given[twice].0].name;
            return Err(report.fail(
                Exit::Usage,
                wrong(format!("the signal `{name}` is given twice"), "leave one of them out"),
            ));
        }
        Ok(Self(given))
    }

    /// The steps that it takes to reach the last row of any file.
    pub fn steps(&self, saved: &Saved) -> Option<usize> {
        let end = self.0.iter().filter_map(|(_, given)| given.end()).reduce(f64::max)?;
        Some(((end / saved.period() - 1e-9).ceil() as usize).min(1_000_000)).filter(|&steps| steps > 0)
    }

    /// Their courses over so many steps. Any other signal is at rest.
    pub fn over(&self, saved: &Saved, steps: usize, report: &mut Report) -> Outcome<Signals> {
        let mut signals = Signals::resting(saved);
        let given = self.0.iter().try_for_each(|(place, given)| signals.give(saved, *place, given, steps));
        given.map(|()| signals).map_err(|error| report.fail(Exit::Usage, error))
    }
}

/// The place of the signal that an option names, if it names one, and the rest of the option.
fn parts<'a>(option: &'a str, model: &Model) -> Result<(Option<usize>, &'a str), Diagnostic> {
    let names: Vec<&str> = model.signal_names().collect();
    let Some(first) = names.first() else {
        return Err(wrong(
            "`--signal` is given, but the model has no signal".to_owned(),
            "declare one, as in `signal target in [0, 1]`",
        ));
    };
    let Some((name, text)) =
        option.split_once('=').filter(|_| !(is_csv(option) && Path::new(option).is_file()))
    else {
        let help = format!(
            "write `--signal '{first}=EXPR'`, with the time as `t`, or give a file that ends in .csv"
        );
        return if is_csv(option) {
            Ok((None, option))
        } else {
            Err(wrong(format!("`--signal {option}` names no signal"), help))
        };
    };
    match names.iter().position(|other| *other == name.trim()) {
        Some(place) => Ok((Some(place), text.trim())),
        None => Err(wrong(
            format!("the model has no signal `{}`", name.trim()),
            nearest(name.trim(), names.iter().copied()).map_or_else(
                || format!("it has {}", listed(names.iter().copied(), "and")),
                |meant| format!("did you mean `{meant}`?"),
            ),
        )),
    }
}

fn formula(saved: &Saved, option: &str, text: &str) -> Result<Given, Diagnostic> {
    match expression_in_time(&saved.source, &saved.overrides, text) {
        Ok((graph, value)) => Ok(Given::Formula(Tape::new(&graph, &[value]))),
        Err(error) => Err(wrong(format!("in `--signal {option}`: {}", error.message), error.help)),
    }
}

/// The signals of a file: the one at `wanted`, or else all that its heading names.
fn columns(saved: &Saved, path: &Path, wanted: Option<usize>) -> Result<Vec<(usize, Given)>, Diagnostic> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| unreadable(path, &error).help("check the path"))?;
    let names: Vec<&str> = saved.model.signal_names().collect();
    let read = if bytes.len() as u64 > MOST_BYTES {
        Err("it is larger than 64 MiB".to_owned())
    } else {
        Sheet::parse(&String::from_utf8_lossy(&bytes)).signals(&names, wanted, saved.period())
    };
    read.map_err(|why| {
        let heading = format!("time,{}", wanted.map_or(names.join(","), |place| names[place].to_owned()));
        wrong(
            format!("{} is no table of signals: {why}", path.display()),
            format!("begin with the line `{heading}`, then give numbers, in order of time"),
        )
    })
}

/// The cells of a CSV file.
struct Sheet<'a> {
    /// Empty if the first line holds numbers.
    heading: Vec<&'a str>,
    /// Each with the number of its line.
    rows: Vec<(usize, Vec<&'a str>)>,
}

impl<'a> Sheet<'a> {
    fn parse(text: &'a str) -> Self {
        let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines());
        let mut lines =
            lines.filter(|(_, line)| !line.trim().is_empty() && !line.starts_with('#')).peekable();
        let separator = lines
            .peek()
            .and_then(|(_, line)| ['\t', ';'].into_iter().find(|&c| line.contains(c)))
            .unwrap_or(',');
        let cells = |line: &'a str| {
            line.split(separator).map(|cell| cell.trim().trim_matches('"')).collect::<Vec<_>>()
        };
        let heading = lines.next_if(|(_, line)| cells(line).iter().all(|cell| cell.parse::<f64>().is_err()));
        Self {
            heading: heading.map_or_else(Vec::new, |(_, line)| cells(line)),
            rows: lines.map(|(number, line)| (number, cells(line))).collect(),
        }
    }

    fn signals(
        &self,
        names: &[&str],
        wanted: Option<usize>,
        period: f64,
    ) -> Result<Vec<(usize, Given)>, String> {
        let width = self.rows.first().ok_or("it has no rows")?.1.len();
        let width = if self.heading.is_empty() { width } else { self.heading.len() };
        if let Some((line, cells)) = self.rows.iter().find(|(_, cells)| cells.len() != width) {
            return Err(format!("line {line} has {} cells, not {width}", cells.len()));
        }
        let column = |name: &str| self.heading.iter().position(|title| *title == name);
        let is_time =
            |title: &&str| !names.contains(title) && ["t", "time"].contains(&title.to_lowercase().as_str());
        let time =
            self.heading.iter().position(is_time).or((self.heading.is_empty() && width == 2).then_some(0));
        let times = match time {
            Some(time) => self.numbers(time)?,
            None => {
                (0..self.rows.len()).map(|step| crate::numeric::rounded(step as f64 * period, 15)).collect()
            }
        };
        if let Some(row) = (1..times.len()).find(|&row| times[row] < times[row - 1]) {
            return Err(format!("its time goes back on line {}", self.rows[row].0));
        }

        let values: Vec<usize> = (0..width).filter(|&column| Some(column) != time).collect();
        let named: Vec<(usize, usize)> = (0..names.len())
            .filter(|&place| wanted.is_none_or(|wanted| wanted == place))
            .filter_map(|place| Some((place, column(names[place])?)))
            .collect();
        let found = match (wanted.or((names.len() == 1).then_some(0)), &values[..]) {
            _ if !named.is_empty() => named,
            (Some(place), &[only]) => vec![(place, only)],
            _ => return Err("its heading does not say which column is which signal".to_owned()),
        };
        // A column of times under another title must not be passed over, as if rows were samples.
        if time.is_none() && width > found.len() && !self.heading.iter().all(|title| names.contains(title)) {
            return Err("no column has the title `time` or `t`".to_owned());
        }
        let course = |(place, column): (usize, usize)| {
            Ok((place, Given::Rows(times.iter().copied().zip(self.numbers(column)?).collect())))
        };
        found.into_iter().map(course).collect()
    }

    fn numbers(&self, column: usize) -> Result<Vec<f64>, String> {
        let number = |(line, cells): &(usize, Vec<&str>)| {
            let value = cells[column].parse::<f64>().ok().filter(|value| value.is_finite());
            value.ok_or_else(|| format!("`{:.40}` on line {line} is not a finite number", cells[column]))
        };
        self.rows.iter().map(number).collect()
    }
}
