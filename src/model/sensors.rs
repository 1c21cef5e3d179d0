//! Sensors, and the order of what the controller is handed.

use super::algebra::{Matrix, Value};
use super::declarations::entry_name;
use super::reads::Reader;
use super::{Checker, Scope, Sensor, Slot};
use crate::diagnostic::Diagnostic;
use crate::problem::Measured;
use crate::syntax::ast::{Attribute, BlockKind, Expr, Kind, Role, Target};

const MAX_SENSORS: usize = 64;

impl Checker<'_> {
    pub(super) fn sensors(&mut self) -> Vec<Sensor> {
        let mut sensors = Vec::new();
        for statement in self.statements(BlockKind::Plant) {
            let Kind::Sensor(target, expr, attributes) = &statement.kind else { continue };
            self.check_attributes(Role::Sensor, false, attributes);
            let Some(value) = self.sensed(target, expr, MAX_SENSORS - sensors.len()) else { continue };
            let size = value.entries.len();
            let noises = self.attribute_amounts(attributes, "noise", size);
            sensors.extend(value.entries.iter().enumerate().map(|(i, &value)| Sensor {
                name: entry_name(&target.name.text, (size > 1 || !target.index.is_empty()).then_some(i)),
                span: target.span,
                value,
                noise: noises.as_ref().map_or(0.0, |noises| noises[i].value),
            }));
            self.describe_sensor(target, attributes, &value);
        }
        sensors
    }

    /// The entries of a sensor, of which there is `room` for so many.
    fn sensed(&mut self, target: &Target, expr: &Expr, room: usize) -> Option<Matrix> {
        let symbol = self.symbols.find(&target.name.text, Scope::Model)?;
        let value = match &self.values[symbol] {
            Slot::Known(Value::Numbers(value)) if self.symbols.list[symbol].span == target.name.span => {
                value.clone()
            }
            _ => return None,
        };
        let reads = self.algebra.reads(&value.entries);
        self.confine(expr, reads, Reader::Sensor)?;
        let size = match target.index[..] {
            [] => value.entries.len(),
            _ => self.size(target)?,
        };
        self.check_room(target, Role::Sensor, size <= room, MAX_SENSORS)?;
        if value.size() != (size, 1) {
            return self.fail(
                Diagnostic::error(
                    "shape-mismatch",
                    format!("{} cannot be {}", self.quote(target.span), value.shape()),
                )
                .label(expr.span, value.shape())
                .help("a sensor is a scalar, or a vector such as `sensor y[2] = [a, b]`"),
            );
        }
        if value.entries.iter().any(|&entry| self.algebra.facts(entry).reads.is_empty()) {
            self.report(
                Diagnostic::warning("no-effect", format!("the sensor `{}` reads no state", target.name.text))
                    .label(expr.span, "a constant, or a vector with one in it")
                    .help("write what it measures, as a function of the states"),
            );
        }
        Some(value)
    }

    fn describe_sensor(&mut self, target: &Target, attributes: &[Attribute], value: &Matrix) {
        let Some(symbol) = self.symbols.find(&target.name.text, Scope::Model) else { return };
        let noise = Attribute::find(attributes, "noise").and_then(|noise| noise.value.as_ref());
        let precision =
            noise.map_or("exactly".to_owned(), |noise| format!("to within {}", self.quote(noise.span)));
        self.symbols.list[symbol].summary = format!("{}, measured {precision}", value.shape());
    }

    /// The states that are not hidden and the sensors, in the order of the text.
    pub(super) fn measured(&mut self, sensors: &[Sensor]) -> Vec<Measured> {
        let states = self.variables.states.iter().enumerate().filter(|(_, state)| !state.hidden);
        let mut measured: Vec<_> = states.map(|(i, state)| (state.span, Measured::State(i))).collect();
        measured.extend(sensors.iter().enumerate().map(|(k, sensor)| (sensor.span, Measured::Sensor(k))));
        measured.sort_by_key(|&(span, _)| span);
        let has_sensor = self.symbols.list.iter().any(|symbol| symbol.role == Role::Sensor);
        if measured.is_empty() && self.variables.sound && !has_sensor && !self.is_damaged(BlockKind::Plant) {
            let state = &self.variables.states[0];
            self.report(
                Diagnostic::error("missing-variable", "the plant has nothing that is measured")
                    .label(state.span, "every state is hidden, and there is no sensor")
                    .help(format!(
                        "remove `hidden` from a state, or add a line such as `sensor y = {} noise 0.01`",
                        state.name
                    )),
            );
        }
        measured.into_iter().map(|(_, entry)| entry).collect()
    }
}
