//! The library, from text and with its diagnostics as data.

use ctlc::{Builder, Guarantee};

use crate::common::Project;

const MODEL: &str = "plant {
  state x in [0, 10] step 0.1
  input u in [-1, 1] step 0.5
  init x in [3, 7]
  x' = u
}
spec {
  always not x in [4, 6]
  eventually x >= 9
}
params { tau = 0.5 }
";

#[test]
fn text_and_a_file_give_the_same_code() {
    let project = Project::new("gate", MODEL);
    project.build(&["--emit", "rust"]);
    let controller = Builder::from_text("gate.ctl", MODEL).build().unwrap();
    assert_eq!(controller.guarantee(), Guarantee::Proved);
    controller.write_rust(project.path("library.rs")).unwrap();
    assert_eq!(project.read("library.rs"), project.read("gate.rs"));

    let [warning] = controller.diagnostics() else { panic!("{:?}", controller.diagnostics()) };
    assert_eq!((warning.is_error(), warning.code()), (false, "partial-coverage"));
    assert_eq!(warning.line_and_column(), Some((4, 3)));
    assert_eq!(controller.warnings(), [warning.to_string()]);
}

#[test]
fn an_error_has_its_code_place_and_help() {
    let text = MODEL.replace("x' = u", "x' = uu + u");
    let error = Builder::from_text("gate.ctl", &text).build().unwrap_err();
    let [slip] = error.diagnostics() else { panic!("{error}") };
    assert!(
        slip.is_error() && slip.code() == "unknown-name" && slip.help().contains("did you mean"),
        "{slip:?}"
    );
    assert_eq!((slip.file(), slip.line_and_column()), (Some("gate.ctl".as_ref()), Some((5, 8))));
    assert_eq!(slip.labels().map(|(bytes, _)| &text[bytes]).next(), Some("uu"));

    let huge = Builder::from_text("huge.ctl", &" ".repeat(1 << 21)).build().unwrap_err();
    assert_eq!(huge.diagnostics()[0].code(), "file-too-large");
    let absent = Builder::new("absent.ctl").build().unwrap_err();
    assert_eq!(absent.diagnostics()[0].code(), "unreadable-file");
    assert_eq!(absent.diagnostics()[0].line_and_column(), None);
}
