//! `modelDescription.xml`.
//!
//! The real variables are numbered as `wrapper.c` stores them: the measurement, the signals, and
//! then the plant's inputs. The integer 0 is the status, and the Boolean 0 is `overruled`.

use crate::analysis::simulate::{Signals, Simulator};
use crate::emit::text::{literal, printable};
use crate::machine::Saved;
use crate::numeric::Real;
use crate::problem::Measured;

pub struct Description<'a> {
    saved: &'a Saved,
    /// Ties the description to its binary.
    pub guid: String,
    /// The value of each real variable until it is set or computed.
    pub starts: Vec<f64>,
}

struct Variable {
    name: String,
    reference: usize,
    meaning: &'static str,
    is_output: bool,
    /// The element that gives its type.
    kind: String,
}

impl<'a> Description<'a> {
    /// `source` is the controller's C.
    pub fn new(saved: &'a Saved, source: &[u8]) -> Self {
        let middle: Vec<f64> = saved.start_box().iter().map(|side| side.mid()).collect();
        let mut starts = Simulator::new(saved).measure(&middle);
        starts.extend(Signals::resting(saved).at(0));
        starts.extend(saved.problem.inputs.iter().map(|input| input.initially));
        starts.iter_mut().filter(|start| !start.is_finite()).for_each(|start| *start = 0.0);
        let guid = format!("{{{:08x}-0000-8000-8000-{:012x}}}", crc32fast::hash(source), source.len());
        Self { saved, guid, starts }
    }

    fn variables(&self) -> Vec<Variable> {
        let model = &self.saved.model;
        let measured = model.measured_names().zip(&model.plant.measured).map(|(name, entry)| match entry {
            Measured::State(_) => (name, "A measured state", false),
            Measured::Sensor(_) => (name, "A sensor", false),
        });
        let signals = model.signal_names().map(|name| (name, "A signal", false));
        let inputs = model.input_names().map(|name| (name, "An input of the plant", true));
        let real = |(reference, (name, meaning, is_output)): (usize, (&str, &'static str, bool))| {
            let start = literal(self.starts[reference], Real::Double);
            let kind = if is_output { "<Real/>".to_owned() } else { format!("<Real start=\"{start}\"/>") };
            Variable { name: name.to_owned(), reference, meaning, is_output, kind }
        };
        let mut variables: Vec<Variable> =
            measured.chain(signals).chain(inputs).enumerate().map(real).collect();
        variables.push(Variable {
            name: unused("status", &variables),
            reference: 0,
            meaning: "0 OK, 1 RESTARTED, 2 DONE, or -1 OUTSIDE, where nothing is promised",
            is_output: true,
            kind: "<Integer/>".to_owned(),
        });
        if self.saved.problem.preference.is_some() {
            variables.push(Variable {
                name: unused("overruled", &variables),
                reference: 0,
                meaning: "Whether the last sample wrote something else than the preferred input",
                is_output: true,
                kind: "<Boolean/>".to_owned(),
            });
        }
        variables
    }

    pub fn xml(&self) -> String {
        let Self { saved, guid, .. } = self;
        let (name, version, variables) = (&saved.name, env!("CARGO_PKG_VERSION"), self.variables());
        let about = escaped(&format!(
            "The controller of {} (guarantee: {})",
            saved.file,
            saved.controller.guarantee.word()
        ));
        // Structured names make `x[1]` and `x[2]` one array, but take no letter outside ASCII.
        let naming =
            if variables.iter().all(|variable| variable.name.is_ascii()) { "structured" } else { "flat" };
        let period = literal(saved.period(), Real::Double);
        let declarations: String = variables.iter().map(Variable::xml).collect();
        let outputs = (1..).zip(&variables).filter(|(_, variable)| variable.is_output);
        let outputs: String =
            outputs.map(|(index, _)| format!("      <Unknown index=\"{index}\"/>\n")).collect();
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="{name}" guid="{guid}"
  description="{about}"
  generationTool="ctlc {version}" variableNamingConvention="{naming}" numberOfEventIndicators="0">
  <CoSimulation modelIdentifier="{name}" canHandleVariableCommunicationStepSize="true"
    canNotUseMemoryManagementFunctions="true" canGetAndSetFMUstate="true">
    <SourceFiles>
      <File name="{name}.c"/>
      <File name="{name}_fmu.c"/>
    </SourceFiles>
  </CoSimulation>
  <LogCategories>
    <Category name="logStatusWarning"/>
    <Category name="logStatusError"/>
  </LogCategories>
  <DefaultExperiment startTime="0" stepSize="{period}"/>
  <ModelVariables>
{declarations}  </ModelVariables>
  <ModelStructure>
    <Outputs>
{outputs}    </Outputs>
    <InitialUnknowns>
{outputs}    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
"#
        )
    }
}

impl Variable {
    fn xml(&self) -> String {
        let Self { reference, meaning, kind, .. } = self;
        let name = escaped(&self.name);
        let role = if self.is_output {
            r#"causality="output" variability="discrete" initial="calculated""#
        } else {
            r#"causality="input" variability="continuous""#
        };
        format!(
            r#"    <ScalarVariable name="{name}" valueReference="{reference}" description="{meaning}"
      {role}>
      {kind}
    </ScalarVariable>
"#
        )
    }
}

/// A name for a variable of ours. The model's own names come first.
fn unused(wanted: &str, variables: &[Variable]) -> String {
    let mut name = wanted.to_owned();
    while variables.iter().any(|variable| variable.name.split('[').next() == Some(&name)) {
        name.push('_');
    }
    name
}

/// Text as the value of an attribute. XML cannot hold the last two code points of the basic plane.
fn escaped(text: &str) -> String {
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
