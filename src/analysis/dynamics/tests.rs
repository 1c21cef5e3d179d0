use super::*;

fn plant(body: &str, tau: f64) -> Dynamics {
    let text = format!("plant {{ {body} }}\nspec {{ always x <= 1 }}\nparams {{ tau = {tau}; eta = 0.1 }}");
    let checked = crate::model::check(&text, &[]);
    Dynamics::of_plant(&checked.model.unwrap_or_else(|| panic!("{:?}", checked.diagnostics)).problem(), tau)
}

#[test]
fn logistic_growth_matches_its_closed_form() {
    let end = plant("state x in [0, 2]; input u in {1, 3}; x' = u*x*(1 - x)", 2.0).nominal(&[0.1], &[3.0]);
    let exact = 1.0 / (1.0 + 9.0 * (-6.0_f64).exp());
    assert!((end.unwrap()[0] - exact).abs() < 1e-9);
}

#[test]
fn a_very_stiff_plant_matches_its_closed_form() {
    let body = "state x, y in [-2, 2]; input u in {0, 1}; x' = -x + y; y' = 1e8*(u - y)";
    let end = plant(body, 1.0).nominal(&[0.0, -1.0], &[1.0]).unwrap();
    let exact = 1.0 - (1.0 + 2.0 / (1e8 - 1.0)) * (-1.0_f64).exp();
    assert!((end[0] - exact).abs() < 1e-9 && (end[1] - 1.0).abs() < 1e-9, "{end:?}");
}

#[test]
fn blowing_up_and_leaving_a_domain_are_reported() {
    let mut square = plant("state x in [0, 2]; input u in {0, 1}; x' = x^2 + u", 1.0);
    assert_eq!(square.nominal(&[2.0], &[0.0]), Err(Diverged));
    let mut root = plant("state x in [0, 2]; input u in {0, 1}; x' = -sqrt(x) - u", 1.0);
    assert_eq!(root.nominal(&[0.1], &[1.0]), Err(Diverged));
}

#[test]
fn a_periodic_state_is_read_wrapped() {
    let body = "state x in [0, 2] periodic; input u in {0, 1}; next x = x/2 + u";
    assert_eq!(plant(body, 1.0).nominal(&[5.0], &[1.0]), Ok(vec![1.5]));
}

#[test]
fn pushing_finds_a_resonance_that_a_held_disturbance_misses() {
    let body = "state x, v in [-2, 2]; input u in {0, 1}; disturbance w in [-1, 1]
                x' = v; v' = -0.2*pi*v - 4*pi^2*x + w + u";
    let mut spring = plant(body, 1.0);
    let signals = [spring.switching(|_, _| 1.0), spring.pushing(&[0.0; 2], &[0.0], &[0.0, 1.0]).unwrap()];
    let [held, pushed] =
        signals.map(|signal| spring.path(&[0.0; 2], &[0.0], &signal).unwrap()[PIECES - 1][1]);
    assert!(held.abs() < 0.002 && pushed > 0.54, "{held} {pushed}");
}
