//! `ctlc fmt`.

use crate::common::Project;
use crate::saving::utf16;

const UNTIDY: &str = "


const k=-2 ^ 2;const A=[ 1,2 ;3 ,4 ] % gains
const long_name = k*k* 2    # why
plant
{

\tstate x[2]in[-1,1]step 0.1;input m in{1,2}
  # the field
x '=A*x+
          [sin( m),- k]


    # last
}
spec{automaton{start a;a->a when x[1]>=0 and not(x[2]<0);accept a}}";

const TIDY: &str = "\
const k = -2^2
const A = [1, 2; 3, 4]     % gains
const long_name = k*k * 2  # why
plant {
  state x[2] in [-1, 1] step 0.1
  input m in {1, 2}
  # the field
  x' = A*x +
    [sin(m), -k]

  # last
}

spec {
  automaton {
    start a
    a -> a when x[1] >= 0 and not (x[2] < 0)
    accept a
  }
}
";

#[test]
fn check_lists_a_file_until_it_is_formatted() {
    let project = Project::new("m", UNTIDY);
    assert_eq!(project.ctlc(&["fmt", "--check", "m.ctl"]).exits(1).stdout, "m.ctl: not formatted\n");
    assert_eq!(project.read("m.ctl"), UNTIDY);
    project.ctlc(&["fmt", "m.ctl"]).exits(0);
    assert_eq!(project.read("m.ctl"), TIDY);
    assert_eq!(project.ctlc(&["fmt", "--check", "m.ctl"]).exits(0).stdout, "");
    assert_eq!(project.files(), ["m.ctl"]);
}

#[test]
fn primes_functions_and_attributes_are_spaced_as_the_manual_writes_them() {
    let untidy = "let f (a ,b)=a\\b+a \\b;const m in[1,2]
        plant{input u in[-1,1]delay(2*t)initially- 1;sensor y [2]=C*x noise[1,2];state n in{1,2}hidden}
        spec{x [1] ' '=-x[1] '-1*x '*2}";
    let tidy = "\
let f(a, b) = a\\b + a \\ b
const m in [1, 2]
plant {
  input u in [-1, 1] delay (2*t) initially -1
  sensor y[2] = C*x noise [1, 2]
  state n in {1, 2} hidden
}

spec {
  x[1]'' = -x[1]' - 1*x'*2
}
";
    assert_cmd::Command::new(env!("CARGO_BIN_EXE_ctlc"))
        .args(["fmt", "-"])
        .write_stdin(untidy)
        .assert()
        .success()
        .stdout(tidy);
}

#[test]
fn standard_input_goes_to_standard_output() {
    assert_cmd::Command::new(env!("CARGO_BIN_EXE_ctlc"))
        .args(["fmt", "-"])
        .write_stdin(UNTIDY)
        .assert()
        .success()
        .stdout(TIDY);
}

#[test]
fn the_encoding_and_the_line_endings_stay() {
    let encodings: [fn(&str) -> Vec<u8>; 2] = [
        |text| utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes),
        |text| [b"# 20 \xb0C\n", text.trim_start().as_bytes()].concat(),
    ];
    for encode in encodings {
        let project = Project::empty("m");
        project.write("m.ctl", encode(UNTIDY));
        project.ctlc(&["fmt", "m.ctl"]).exits(0);
        assert_eq!(std::fs::read(project.path("m.ctl")).unwrap(), encode(TIDY));
    }
}

#[test]
fn a_file_that_cannot_be_read_in_full_is_left_alone() {
    for (bytes, code) in
        [(&b"const k=(1\n"[..], "unclosed-bracket"), (b"const k=1 # \xce\xb8 \xb0\n", "not-text")]
    {
        let project = Project::empty("m");
        project.write("m.ctl", bytes);
        assert!(project.ctlc(&["fmt", "m.ctl"]).exits(1).stderr.contains(code));
        assert_eq!(std::fs::read(project.path("m.ctl")).unwrap(), bytes);
    }
}
