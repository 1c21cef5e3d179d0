//! What each keyword and parameter means.

use gen_lsp_types::{MarkupContent, MarkupKind};

use crate::model::Parameter;
use crate::syntax::ast::BlockKind::{self, Automaton, Plant, Spec};

/// Where a word can be written.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    /// At the start of a statement in one of these blocks, or outside all blocks for `None`.
    Start(&'static [Option<BlockKind>]),
    /// Later in a statement of this block.
    Inside(BlockKind),
    /// After the range or the value, in a statement that begins with one of these words.
    Ending(&'static [&'static str]),
    /// In any expression.
    Anywhere,
}

pub struct Entry {
    pub word: &'static str,
    pub place: Place,
    pub example: &'static str,
    pub meaning: &'static str,
}

impl Entry {
    pub fn describe(&self) -> String {
        format!("```ctl\n{}\n```\n\n{}", self.example, self.meaning)
    }
}

const fn entry(word: &'static str, place: Place, example: &'static str, meaning: &'static str) -> Entry {
    Entry { word, place, example, meaning }
}

const FILE: Place = Place::Start(&[None]);
const PLANT: Place = Place::Start(&[Some(Plant)]);
const SPEC: Place = Place::Start(&[Some(Spec)]);
const BOTH: Place = Place::Start(&[Some(Plant), Some(Spec)]);
const AUTOMATON: Place = Place::Start(&[Some(Automaton)]);
const STATE: Place = Place::Ending(&["state"]);
const INPUT: Place = Place::Ending(&["input"]);
const IF: &str = "if mode == 1 then k else 2*k";

#[rustfmt::skip]
pub const ENTRIES: &[Entry] = &[
    entry("const", FILE, "const k = 0.4", "A scalar, vector or matrix that never varies. `-D k=0.5` overrides it. `const mass in [900, 1100]` is unknown, but fixed during a run."),
    entry("set", FILE, "set Safe = x, y in [0, 5]", "A name for a predicate."),
    entry("plant", FILE, "plant { ... }", "The system to be controlled: its variables, and an equation for each state."),
    entry("spec", FILE, "spec { ... }", "What the controller must achieve: equations to track, temporal clauses, or an automaton."),
    entry("params", FILE, "params { ... }", "The precision, the sampling time and the grids."),
    entry("state", BOTH, "state x, y in [0, 5] step 0.1", "A state and its range, or a list of its values such as `{1, 2}`. It is measured unless it is `hidden`. In `spec`, it narrows the specification's own range."),
    entry("input", PLANT, "input u in [-1, 1] step 0.25", "What the controller picks and holds for a period: from a range, or from a list such as `{1, 2}`."),
    entry("disturbance", PLANT, "disturbance w in [-0.1, 0.1]", "A value that the controller does not know. It may take any course within these bounds, and switch within a period."),
    entry("signal", BOTH, "signal r in [0, 1] slew 0.5", "A value that the program passes in at each step: a set point, a measured disturbance, a request. The promise holds whatever it does within its range."),
    entry("sensor", PLANT, "sensor y = x + 2*sin(a) noise 0.01", "A measured function of the states."),
    entry("init", BOTH, "init x, y in [0, 1]", "The states that a run may start from. Without it, the whole range."),
    entry("let", Place::Start(&[None, Some(Plant), Some(Spec)]), "let drag(v) = k*v^2", "A name for an expression, which may read variables; with arguments, a function."),
    entry("next", BOTH, "next x = 0.5*x + u", "The value at the next sample: of every state in discrete time, and of an `integer` or finite state in any."),
    entry("assume", BOTH, "assume beta(r, s) = r*exp(-s)", "A δ-ISS bound that you vouch for: `beta(r, s)` or `gamma(r)`. Or a formula that the signals can be relied on to keep to, such as `assume always eventually green == 1`."),
    entry("always", SPEC, "always not Walls", "The state is in the set at every sample; with `between_samples`, at every instant. It may read signals, and the inputs that act from that sample."),
    entry("eventually", SPEC, "eventually Goal", "The state is in the set at some sample. A task with only such goals ends when they are met."),
    entry("eventually always", SPEC, "eventually always Band", "From some sample on, the state stays in the set."),
    entry("always eventually", SPEC, "always eventually Dock", "The state comes back to the set again and again."),
    entry("until", Place::Inside(Spec), "(not Road) until green == 1", "The right side holds at some sample, and the left side at every sample before it."),
    entry("within", Place::Inside(Spec), "eventually Goal within 2", "The deadline of an `eventually` or an `until`, in the model's time and rounded down to a sample. With no `tau`, it counts samples."),
    entry("prefer", SPEC, "prefer push = stick", "The input to apply wherever it is proved safe and makes progress towards any goal. Elsewhere the nearest such input takes its place."),
    entry("automaton", SPEC, "automaton { ... }", "A task as states and guarded edges, such as `fetch -> carry when Shelf`."),
    entry("start", AUTOMATON, "start fetch", "The automaton's first state."),
    entry("accept", AUTOMATON, "accept fetch", "A state of the automaton that must be entered again and again."),
    entry("final", AUTOMATON, "final parked", "A state of the automaton that ends the task."),
    entry("in", Place::Anywhere, "x, y in [0, 5]", "Membership of a closed range. In an automaton, `in s always S` keeps the plant in `S` while in `s`."),
    entry("in", AUTOMATON, "in carry always not Ramp", "What must hold while the automaton is in a state."),
    entry("when", Place::Inside(Automaton), "fetch -> carry when Shelf", "The edge may be taken at a sample where this holds. The controller picks when."),
    entry("step", Place::Ending(&["state", "input", "signal"]), "state x in [0, 5] step 0.1", "The pitch of the variable's grid. It overrides `eta` or `mu`, which are half a pitch."),
    entry("noise", Place::Ending(&["state", "sensor", "signal"]), "state x in [0, 5] noise 0.01", "The bound on the error of a measurement, or of the value that is passed for a signal."),
    entry("periodic", STATE, "state heading in [-pi, pi] periodic", "The state wraps round from one end of its range to the other, so the width of the range is its period."),
    entry("hidden", STATE, "state v in [-2, 2] hidden", "The state is not measured. The promise assumes that it starts in `init`."),
    entry("integer", STATE, "state n in [0, 99] integer", "The state takes whole values only, and is measured exactly. Its equation is `next n = ...`."),
    entry("delay", INPUT, "input u in [-1, 1] delay 0.02", "What the controller writes acts this much later. It is a whole number of periods."),
    entry("slew", Place::Ending(&["input", "signal"]), "input u in [-1, 1] slew 5", "The most that an input or a signal changes in a unit of time. A signal that has it may move between samples."),
    entry("initially", INPUT, "input u in [0, 1] delay 0.02 initially 0.3", "The input before the first one acts. If omitted, its value nearest to zero."),
    entry("if", Place::Anywhere, IF, "A choice. Where its condition reads a real variable, a proof allows for either branch near the switch, and in continuous time for any mix of them."),
    entry("then", Place::Anywhere, IF, "The value where the condition holds."),
    entry("else", Place::Anywhere, IF, "The value where the condition does not hold."),
    entry("not", Place::Anywhere, "not Walls", "The complement. It binds tighter than `and`."),
    entry("and", Place::Anywhere, "x >= 0 and y <= 1", "The intersection. It binds tighter than `or`."),
    entry("or", Place::Anywhere, "Left or Right", "The union."),
    entry("implies", Place::Anywhere, "always (Call implies eventually Open)", "The right side holds if the left side does. `->` says the same. It binds more loosely than `or`."),
    entry("pi", Place::Anywhere, "pi", "3.14159..., half a turn in radians."),
    entry("true", Place::Anywhere, "true", "The predicate that always holds."),
    entry("false", Place::Anywhere, "false", "The predicate that never holds."),
];

pub fn word(word: &str) -> Option<&'static Entry> {
    ENTRIES.iter().find(|entry| entry.word == word)
}

pub fn parameter(parameter: Parameter) -> &'static str {
    match parameter {
        Parameter::Epsilon => {
            "The tracking precision: how far a tracked state may be from the specification's, at each sample."
        }
        Parameter::Tau => "The sampling time: how long each input is held.",
        Parameter::Eta => "Half the pitch of the state grid. A state's own `step` overrides it.",
        Parameter::Mu => "Half the pitch of the input grid. An input's own `step` overrides it.",
        Parameter::ThetaP => {
            "The precision of the plant's symbolic model. If omitted, the least that can be proved."
        }
        Parameter::ThetaQ => {
            "The precision of the specification's symbolic model. If omitted, the least that can be proved."
        }
        Parameter::BetweenSamples => {
            "`true` makes `always` clauses hold in continuous time, and not only at the samples."
        }
    }
}

pub fn markdown(value: String) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value }
}
