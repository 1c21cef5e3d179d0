//! Games that cannot be won say why.

use serde_json::Value;

use crate::common::{Project, Ran};

const PLANT: &str = "plant {
  state x, y in [0, 10] step 0.1
  input u, v in [-1, 1] step 0.5
  x' = u
  y' = v
}
params { tau = 0.5 }
";

/// Builds a specification for the plant above, with some of its text replaced.
fn build(spec: &str, changes: &[(&str, &str)]) -> Ran {
    let plant = changes.iter().fold(PLANT.to_owned(), |plant, (from, to)| plant.replace(from, to));
    let project = Project::new("game", &format!("{plant}spec {{\n{spec}\n}}\n"));
    let ran = project.ctlc(&["build", "game.ctl", "--json", "--memory", "1"]);
    assert!(ran.code == 0 || project.files() == ["game.ctl"]);
    ran
}

/// Asserts a report's line in the specification, and some words of its message and its help.
#[track_caller]
fn says(report: &Value, line: u64, message: &str, help: &str) {
    let has = |field: &str, words: &str| report[field].as_str().unwrap().contains(words);
    assert!(has("message", message) && has("help", help) && report["line"] == 8 + line, "{report:#}");
}

#[track_caller]
fn warning(ran: Ran, code: &str) -> Value {
    let report = ran.exits(0).json();
    let found = report["diagnostics"].as_array().unwrap().iter().find(|warning| warning["code"] == code);
    found.unwrap_or_else(|| panic!("{report:#}")).clone()
}

#[test]
fn sets_that_the_grid_cannot_represent_are_named() {
    let thin = build("eventually x in [4, 6] and y in [5, 5.1]", &[]).fails(3, "no-whole-cell");
    says(&thin, 1, "no whole cell", "0.2 wide in `y`");
    says(&build("eventually x^2 + y^2 >= 300", &[]).fails(3, "empty-set"), 1, "empty on the grid", "ranges");
    let hidden = build("always x <= 5\neventually x >= 6", &[]).fails(3, "conflicting-sets");
    says(&hidden, 2, "other clauses", "enlarge");
    says(&warning(build("always not x + y >= 30", &[]), "empty-set"), 1, "to avoid", "ranges");
}

#[test]
fn an_empty_winning_set_is_blamed_on_its_cause() {
    let drift = build("always x <= 8", &[("x' = u", "x' = u + 2")]).fails(3, "no-controller");
    says(&drift, 1, "may get out", "stronger");
    let narrow = build("eventually always x in [4.94, 5.06]", &[("x' = u", "x' = u + 0.01")])
        .fails(3, "no-controller");
    says(&narrow, 1, "`x` may be in any of 2 cells, and the set holds only 1", "smaller `step`");
    let far = build("always x <= 8", &[("x' = u", "x' = u + 50")]).fails(3, "no-controller");
    says(&far, 1, "off the grid", "shorter `tau`");
    let apart = build("always not x in [4, 6]\nalways eventually x <= 1\nalways eventually x >= 9", &[]);
    says(&apart.fails(3, "no-controller"), 0, "not one from another", "each goal alone");
}

#[test]
fn a_period_too_short_to_leave_a_cell_wins_only_the_target() {
    let error = build("eventually x >= 8", &[("tau = 0.5", "tau = 0.05")]).fails(3, "only-target");
    says(&error, 1, "move `x` out of its cell", "longer `tau`");
}

#[test]
fn automata_that_cannot_accept_are_refused() {
    let blocked = build("automaton { start a; a -> b when x in [5, 5.01]; final b }", &[]);
    assert_eq!(blocked.json()["diagnostics"][0]["code"], "no-whole-cell");
    says(&blocked.fails(3, "never-accepts"), 1, "`b` cannot be reached", "guards");
    let spare = build("automaton { start a; a -> b when x in [5, 5.01]; a -> b when y >= 9; final b }", &[]);
    says(&warning(spare, "no-whole-cell"), 1, "never be taken", "wide in `x`");
}

#[test]
fn partial_coverage_gives_the_share_a_point_and_the_reason() {
    let spec = "always not x in [4, 6]\neventually x >= 9";
    let partial =
        warning(build(spec, &[("x' = u", "init x in [3, 7] and y in [4, 6]; x' = u")]), "partial-coverage");
    assert!(partial["message"].as_str().unwrap().contains("24.4%"), "{partial:#}");
    assert!(partial.to_string().contains("y = 5"), "{partial:#}");
    build(spec, &[("x' = u", "init x <= 3; x' = u")]).fails(3, "no-controller");
}

#[test]
fn a_game_that_will_not_fit_in_memory_is_refused_before_it_is_solved() {
    let error = build("eventually x >= 8", &[("step 0.1", "step 0.0005")]).fails(1, "out-of-memory");
    assert!(error["message"].as_str().unwrap().contains("GB"), "{error:#}");
}
