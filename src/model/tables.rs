//! `interp`: a table that is linear between its points and constant beyond its ends.

use super::Checker;
use super::algebra::Matrix;
use super::matrices::{Operand, mismatch};
use crate::diagnostic::{Diagnostic, Span};
use crate::expr::{Binary, Id, Number};
use crate::numeric::is_tie;
use crate::syntax::ast::{Expr, Form};
use crate::wording::{self, count};

const MAX_POINTS: usize = 4096;

/// A table whose values are constants.
struct Table {
    points: Vec<Number>,
    values: Vec<Number>,
    /// One for each two points in a row.
    slopes: Vec<Number>,
    /// Twice the size of the steepest slope.
    steepness: f64,
}

impl Checker<'_> {
    /// `written` is the text of the points.
    pub(super) fn interpolate(
        &mut self,
        [x, points, values]: [Operand; 3],
        written: &Expr,
        call: Span,
    ) -> Option<Matrix> {
        let points = self.rising(points, values, written)?;
        self.spend(2 * points.len() * x.0.entries.len(), call)?;
        let constants: Option<Vec<Number>> =
            values.0.entries.iter().map(|&id| self.algebra.graph.as_constant(id)).collect();
        let Some(constants) = constants else {
            return Some(
                x.0.with(x.0.entries.iter().map(|&x| self.sum_of_ramps(x, &points, &values.0.entries))),
            );
        };
        let slope = |i: usize| difference(&constants, i).binary(Binary::Div, difference(&points, i));
        let slopes: Vec<Number> = (0..points.len() - 1).map(slope).collect();
        if !slopes.iter().all(|slope| slope.bounds.magnitude().is_finite()) {
            let error = Diagnostic::error("not-finite", "a slope of this table is infinite");
            return self.fail(error.label(values.1, "these values").help("state the table in other units"));
        }
        let steepness = 2.0 * slopes.iter().map(|slope| slope.bounds.magnitude()).fold(0.0, f64::max);
        let table = Table { points, values: constants, slopes, steepness };
        Some(x.0.with(x.0.entries.iter().map(|&x| {
            let tree = self.pieces(x, &table, 0, table.points.len());
            self.algebra.folded(tree)
        })))
    }

    /// The points of a table, once they are known to rise and to match its values.
    fn rising(&mut self, points: Operand, values: Operand, written: &Expr) -> Option<Vec<Number>> {
        let length = |list: &Matrix| (list.rows.min(list.columns) == 1).then_some(list.entries.len());
        let Some(size) = length(points.0).filter(|&size| size >= 2 && Some(size) == length(values.0)) else {
            return self
                .fail(mismatch("make a table of", points, values).help(
                    "write `interp(x, points, values)`, with two or more points and a value for each",
                ));
        };
        if size > MAX_POINTS {
            let message = format!("a table may have at most {} points", count(MAX_POINTS as u64));
            let error = Diagnostic::error("too-large", message)
                .label(points.1, format!("{} points", count(size as u64)));
            return self
                .fail(error.help("keep the points where the curve bends, and drop those between them"));
        }
        let numbers = self.known(points.0, written)?;
        let rises = |a: Number, b: Number| a.bounds.hi < b.bounds.lo && !is_tie(a.value, b.value);
        let Some(at) = (1..size).find(|&i| !rises(numbers[i - 1], numbers[i])) else { return Some(numbers) };
        let entries = self.written_entries(written).filter(|entries| entries.len() == size);
        let [before, wrong] = [at - 1, at].map(|i| wording::exact(numbers[i].value));
        let help = if numbers.windows(2).all(|pair| rises(pair[1], pair[0])) {
            "reverse both lists"
        } else if rises(numbers[at], numbers[at - 1]) {
            "sort the points, and their values with them; the points come first, as in `interp(x, points, values)`"
        } else {
            "give each point once; for a jump, write an `if`, or move the second point a little"
        };
        let place = entries.map_or(points.1, |entries| entries[at].span);
        let error = Diagnostic::error(
            "table-not-rising",
            format!("the points of a table must rise, but {wrong} follows {before}"),
        )
        .label(place, format!("point {} is not above point {at}", at + 1))
        .help(help);
        let is_here = points.1.start <= place.start && place.end <= points.1.end;
        self.fail(if is_here { error } else { error.label(points.1, "the table's points") })
    }

    /// The entries of a list that is written out, here or in the definition that is named here.
    fn written_entries<'e>(&'e self, list: &'e Expr) -> Option<Vec<&'e Expr>> {
        let defined =
            list.as_name().and_then(|name| self.symbols.definition(self.file, self.lookup(&name.text)?));
        match &defined.map_or(list, |(expr, _)| expr).form {
            Form::Matrix(rows) => Some(rows.iter().flatten().collect()),
            _ => None,
        }
    }

    /// The table's pieces `first` to `last`, as a balanced tree of switches with no jump. Piece 0
    /// lies before the first point, and piece `i` after point `i - 1`.
    ///
    /// Over a box, the tree gives the hull of the pieces that the box meets, and so does its
    /// derivative. Both are tight, which neither is for a sum of ramps or of hinges.
    fn pieces(&mut self, x: Id, table: &Table, first: usize, last: usize) -> Id {
        if first == last {
            return self.piece(x, table, first);
        }
        let point = first.midpoint(last);
        let (below, above) = (self.pieces(x, table, first, point), self.pieces(x, table, point + 1, last));
        let on = self.past(x, table.points[point]);
        self.algebra.graph.join(on, below, above, table.steepness)
    }

    fn piece(&mut self, x: Id, table: &Table, piece: usize) -> Id {
        let start = self.algebra.graph.constant(table.values[piece.saturating_sub(1)]);
        if piece == 0 || piece == table.points.len() {
            return start;
        }
        let offset = self.past(x, table.points[piece - 1]);
        let graph = &mut self.algebra.graph;
        // The piece is picked only where its offset lies between these.
        let [least, most] = [0.0, difference(&table.points, piece - 1).bounds.hi].map(|end| graph.exact(end));
        let raised = graph.binary(Binary::KnownAtLeast, offset, least);
        let offset = graph.binary(Binary::KnownAtMost, raised, most);
        let slope = graph.constant(table.slopes[piece - 1]);
        let rise = graph.mul(slope, offset);
        graph.add(start, rise)
    }

    fn past(&mut self, x: Id, point: Number) -> Id {
        let point = self.algebra.graph.constant(point);
        self.algebra.graph.sub(x, point)
    }

    /// A table whose values vary, as those of a map in two variables do. No bound on its slopes is
    /// known, so it is built of operations that are continuous in themselves.
    fn sum_of_ramps(&mut self, x: Id, points: &[Number], values: &[Id]) -> Id {
        let [zero, one] = [0.0, 1.0].map(|end| self.algebra.graph.exact(end));
        (0..points.len() - 1).fold(values[0], |sum, i| {
            let offset = self.past(x, points[i]);
            let graph = &mut self.algebra.graph;
            let width = graph.constant(difference(points, i));
            let share = graph.div(offset, width);
            let raised = graph.binary(Binary::Max, share, zero);
            let (ramp, rise) = (graph.binary(Binary::Min, raised, one), graph.sub(values[i + 1], values[i]));
            let term = graph.mul(rise, ramp);
            graph.add(sum, term)
        })
    }
}

/// From entry `i` to the next.
fn difference(list: &[Number], i: usize) -> Number {
    list[i + 1].binary(Binary::Sub, list[i])
}
