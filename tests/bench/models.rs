//! Seeded random models of one to three states. Weak inputs, strong disturbances, tight limits and
//! unstable plants make many of them hopeless.

use fastrand::Rng;

pub const KINDS: [&str; 3] = ["tracking", "tracking on steps", "temporal"];

fn pick(random: &mut Rng, values: &[f64]) -> f64 {
    values[random.usize(..values.len())]
}

/// Its kind and its text.
pub fn random(seed: u64) -> (&'static str, String) {
    let (random, kind) = (&mut Rng::with_seed(seed), seed as usize % KINDS.len());
    let names = &["x", "y", "z"][..random.usize(1..=3)];
    let is_disturbed = random.bool();
    let cells =
        pick(random, &[[100.0, 400.0, 2000.0], [40.0, 100.0, 200.0], [20.0, 40.0, 50.0]][names.len() - 1]);
    let step = if kind == 0 { String::new() } else { format!(" step {}", 4.0 / cells) };
    let noise = if random.u32(..4) == 0 {
        format!(" noise {}", pick(random, &[0.001, 0.02, 0.1]))
    } else {
        String::new()
    };
    let strength = pick(random, &[0.2, 1.0, 2.0, 5.0, 10.0]);
    let input_step = if kind == 2 {
        format!(" step {}", strength / pick(random, &[1.0, 4.0, 10.0]))
    } else {
        String::new()
    };

    let mut plant = vec![
        format!("state {} in [-2, 2]{step}{noise}", names.join(", ")),
        format!("input u in [-{strength}, {strength}]{input_step}"),
        format!("init {} in [-{1}, {1}]", names.join(", "), pick(random, &[0.1, 0.5, 1.5])),
    ];
    if is_disturbed {
        plant.push(format!("disturbance w in [-{0}, {0}]", pick(random, &[0.01, 0.1, 0.5, 3.0])));
    }
    plant.extend((0..names.len()).map(|i| equation(random, names, i, is_disturbed)));
    let (spec, params) = if kind == 2 { temporal(random) } else { tracking(random) };
    (
        KINDS[kind],
        format!("plant {{\n  {}\n}}\nspec {{\n  {spec}\n}}\nparams {{\n  {params}\n}}\n", plant.join("\n  ")),
    )
}

/// Each state is driven by the next, and the last by the input and the disturbance.
fn equation(random: &mut Rng, names: &[&str], i: usize, is_disturbed: bool) -> String {
    let (name, other) = (names[i], names[random.usize(..names.len())]);
    let drive = names.get(i + 1).unwrap_or(if is_disturbed { &"u + w" } else { &"u" });
    let bend = match random.u32(..6) {
        0 => format!(" + sin({other})"),
        1 => format!(" - 0.3*{other}^3"),
        2 => format!(" + 0.4*{other}*{name}"),
        _ => String::new(),
    };
    format!("{name}' = {}*{name} + {drive}{bend}", pick(random, &[-4.0, -2.0, -1.0, -0.2, 0.0, 1.0]))
}

fn tracking(random: &mut Rng) -> (String, String) {
    let mut spec =
        format!("x' = -{}*(x - {})", pick(random, &[0.3, 1.0, 3.0]), pick(random, &[0.0, 0.5, 1.5]));
    if random.u32(..5) == 0 {
        spec += &format!("\n  always x <= {}", pick(random, &[0.6, 1.8]));
    }
    let mut params = format!("epsilon = {}", pick(random, &[0.02, 0.1, 0.3]));
    if random.bool() {
        params += &format!("\n  tau = {}", pick(random, &[0.02, 0.1, 0.5]));
    }
    (spec, params)
}

fn temporal(random: &mut Rng) -> (String, String) {
    let (centre, half) = (pick(random, &[0.0, 0.5, 1.5]), pick(random, &[0.1, 0.2, 0.4]));
    let set = format!("x in [{centre} - {half}, {centre} + {half}]");
    let spec = match random.u32(..4) {
        0 => format!("always x in [-{0}, {0}]", pick(random, &[0.3, 0.8, 1.7])),
        1 => format!("eventually {set}"),
        2 => format!("eventually always {set}"),
        _ => format!("always eventually {set}\n  always eventually x <= -0.6"),
    };
    (spec, format!("tau = {}", pick(random, &[0.05, 0.2, 0.5])))
}
