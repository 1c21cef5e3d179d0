//! Fills in the fixed code of C and of Rust.
//!
//! | In a template | Becomes |
//! |---|---|
//! | Lines between `#when flag`, `#otherwise` and `#end` | Those that apply |
//! | `<flag:text>` | The text, if the flag is set |
//! | A word in capitals, such as `REAL` | Its value |

use crate::machine::{Controller, Form, Law, Policy};

pub struct Template {
    flags: Vec<(&'static str, bool)>,
    /// In the order in which they are replaced.
    words: Vec<(&'static str, String)>,
}

impl Template {
    pub fn new(controller: &Controller, words: Vec<(&'static str, String)>) -> Self {
        let wiring = controller.table().map(|table| &table.wiring);
        let strategy = controller.table().and_then(|table| match &table.policy {
            Policy::Strategy(strategy) => Some(strategy),
            Policy::Tracker(_) => None,
        });
        let law = if let Law::Affine(law) = &controller.law { Some(law) } else { None };
        let flags = vec![
            ("signals", controller.ports().signals > 0),
            ("restarts", controller.restarts()),
            ("affine", law.is_some()),
            ("monitors", law.is_some_and(|law| !law.monitors.is_empty())),
            ("schedules", law.is_some_and(|law| !law.schedules.is_empty())),
            ("clamps", law.is_some_and(|law| law.clamps)),
            ("wraps", law.is_some_and(|law| law.wraps())),
            ("strategy", strategy.is_some()),
            ("feedback", strategy.is_some_and(|strategy| strategy.form != Form::Temporal)),
            ("wired", wiring.is_some_and(|wiring| !wiring.is_direct())),
            ("direct", wiring.is_some_and(|wiring| wiring.is_direct())),
            ("written", wiring.is_some_and(|wiring| wiring.written().next().is_some())),
            ("prefers", wiring.is_some_and(|wiring| wiring.preference.is_some())),
            ("forgets", wiring.is_some_and(|wiring| wiring.forgets)),
            ("watches", wiring.is_some_and(|wiring| wiring.signals.iter().any(|limits| !limits.is_clamped))),
            ("curve", wiring.is_some_and(|wiring| wiring.curve.is_some())),
            ("noisy", wiring.is_some_and(|wiring| !wiring.windows.is_empty())),
            ("windows", wiring.is_some_and(|wiring| strategy.is_none() || !wiring.windows.is_empty())),
        ];
        Self { flags, words }
    }

    pub fn is_set(&self, flag: &str) -> bool {
        self.flags.contains(&(flag, true))
    }

    /// The text must hold nothing that the user wrote.
    pub fn fill(&self, text: &str) -> String {
        let (mut filled, mut open) = (String::new(), Vec::new());
        for line in text.split_inclusive('\n') {
            if let Some(flag) = line.strip_prefix("#when ") {
                open.push(self.is_set(flag.trim_end()));
            } else if line.trim_end() == "#otherwise" {
                open.last_mut().into_iter().for_each(|applies| *applies = !*applies);
            } else if line.trim_end() == "#end" {
                open.pop();
            } else if !open.contains(&false) {
                filled += line;
            }
        }
        for &(flag, is_set) in &self.flags {
            let opening = format!("<{flag}:");
            while let Some((before, rest)) = filled.split_once(&opening)
                && let Some((inner, after)) = rest.split_once('>')
            {
                filled = [before, if is_set { inner } else { "" }, after].concat();
            }
        }
        self.words.iter().fold(filled, |filled, (word, value)| filled.replace(word, value))
    }
}
