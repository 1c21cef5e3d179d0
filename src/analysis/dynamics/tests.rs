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

#[track_caller]
fn assert_near(got: &[f64], exact: &[f64], tolerance: f64) {
    assert!(got.iter().zip(exact).all(|(a, b)| (a - b).abs() <= tolerance), "{got:?} is not {exact:?}");
}

#[test]
fn friction_stops_a_mass_and_holds_it_until_the_force_is_greater() {
    let mut stage = plant("state x, v in [-2, 2]; input u in [-2, 2]; x' = v; v' = u - 0.5*sign(v)", 4.0);
    let stopped = stage.nominal(&[0.0, 1.0], &[0.1]).unwrap();
    assert_near(&stopped, &[1.25, 0.0], 1e-9);
    assert_near(&stage.nominal(&stopped, &[-0.49]).unwrap(), &stopped, 1e-14);
    assert_near(&stage.nominal(&stopped, &[-0.6]).unwrap(), &[0.45, -0.4], 1e-9);
    // It stops after one second, and turns back.
    assert_near(&stage.nominal(&[0.0, 1.1], &[-0.6]).unwrap(), &[0.55 - 0.45, -0.3], 1e-8);
}

#[test]
fn a_mass_at_rest_keeps_to_the_branch_for_a_speed_of_exactly_zero() {
    let body = "state x, v in [-2, 2]; input u in [-2, 2]; x' = v
                v' = if v == 0 and abs(u) < 0.8 then 0 else u - 0.5*sign(v)";
    let mut stage = plant(body, 1.0);
    assert_near(&stage.nominal(&[0.0, -0.6], &[0.7]).unwrap(), &[-0.15, 0.0], 1e-9);
    assert_near(&stage.nominal(&[0.0, 0.0], &[0.9]).unwrap(), &[0.2, 0.4], 1e-8);
}

#[test]
fn a_path_slides_along_a_curved_switch_and_along_two_at_once() {
    let body = "state x, y in [-2, 2]; input u in {0, 1}; let pull = sign(x^2 + y^2 - 1)
                x' = -u*y - x*pull; y' = u*x - y*pull";
    let end = plant(body, 3.0).nominal(&[0.5, 0.0], &[1.0]).unwrap();
    assert_near(&end, &[3_f64.cos(), 3_f64.sin()], 1e-7);
    let body = "state x, y, z in [-2, 2]; input u in {0, 1}
                x' = 0.3*u - sign(x) + 0.5*sign(y); y' = -sign(y) - 0.5*sign(x); z' = sign(x)";
    // Both stick, with sign(x) = 0.24 on average.
    assert_near(&plant(body, 1.0).nominal(&[0.0; 3], &[1.0]).unwrap(), &[0.0, 0.0, 0.24], 1e-9);
}

#[test]
fn crossings_that_pile_up_do_not_stop_the_solver() {
    let body = "state x, v in [-2, 2]; input u in {0, 1}; x' = v; v' = 0.2*u - sign(x) - 0.5*sign(v)";
    let (mut relay, mut x) = (plant(body, 1.0), vec![0.3, 0.0]);
    (0..12).for_each(|_| x = relay.nominal(&x, &[1.0]).unwrap());
    assert_near(&x, &[0.0, 0.0], 5e-3);
}

#[test]
fn a_narrow_band_is_not_stepped_over_and_a_branch_not_taken_is_not_undefined() {
    let body = "state x, y in [-2, 2]; input u in {0, 1}; x' = u; y' = if abs(x - 0.37) < 0.01 then 1 else 0";
    assert_near(&plant(body, 1.0).nominal(&[0.0, 0.0], &[1.0]).unwrap(), &[1.0, 0.02], 1e-8);
    let body = "state x in [-2, 2]; input u in {0, 1}; x' = u - (if x > 0 then sqrt(x) else 0)";
    assert_near(&plant(body, 3.0).nominal(&[1.0], &[0.0]).unwrap(), &[0.0], 1e-8);
}

#[test]
fn a_very_stiff_motor_sticks_and_breaks_away() {
    let body = "state x, i in [-9, 9]; input u in [-9, 9]; x' = i - sign(x); i' = 1e9*(u - i - x)";
    let mut motor = plant(body, 1.0);
    assert_near(&motor.nominal(&[0.0, 0.0], &[0.9]).unwrap(), &[0.0, 0.9], 1e-8);
    let speed = 2.0 * (1.0 - (-1.0_f64).exp());
    assert_near(&motor.nominal(&[0.0, 0.0], &[3.0]).unwrap(), &[speed, 3.0 - speed], 1e-7);
}

#[test]
fn a_sampled_state_keeps_its_value_and_reads_the_sample() {
    let body = "state x in [-9, 9]; state n in [0, 9] integer; input u in {0, 1}
                x' = n; next n = n + (if x < 1 then u else 0)";
    let mut counter = plant(body, 1.0);
    let path = counter.path(&[0.5, 2.0], &[1.0], &counter.calm()).unwrap();
    assert_eq!((path[PIECES - 2][1], path[PIECES - 1][1]), (2.0, 3.0));
    assert_near(&counter.nominal(&[0.5, 2.0], &[1.0]).unwrap(), &[2.5, 3.0], 1e-12);
}

#[test]
fn the_plant_reads_a_moving_signal_and_a_curve_of_the_second_order_a_held_one() {
    let text = "plant { state x in [-9, 9]; input u in [0, 1]; signal r in [0, 4] slew 2; x' = r + u }
                spec { x'' = -4*(x - r) - 4*x' }
                params { tau = 1; epsilon = 1 }";
    let problem = crate::testing::checked(text).problem();
    let (mut plant, mut spec) =
        (Dynamics::of_plant(&problem, 1.0), Dynamics::of_spec(&problem, 1.0).unwrap());
    plant.set_signals(&[1.0], &[3.0]);
    spec.set_signals(&[1.0], &[3.0]);
    assert_near(&plant.path(&[0.0], &[0.0], &plant.calm()).unwrap()[PIECES / 2 - 1], &[0.75], 1e-12);
    let decay = (-2.0_f64).exp();
    assert_near(&spec.nominal(&spec.at_rest(&[0.0]), &[]).unwrap(), &[1.0 - 3.0 * decay, 4.0 * decay], 1e-9);
}
