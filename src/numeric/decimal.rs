//! Floating-point numbers, read as the decimals that people write.

/// Whether two numbers are equal as decimals, and differ only by the rounding of a few operations.
pub fn is_tie(a: f64, b: f64) -> bool {
    (a - b).is_finite() && (a - b).abs() <= 16.0 * f64::EPSILON * a.abs().max(b.abs())
}

/// The nearest number with that many significant decimal digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The largest decimal of so many significant digits that is at most the positive `value`.
pub fn rounded_down(value: f64, digits: i32) -> f64 {
    to_digits(value, digits, |scaled| (scaled * (1.0 + 1e-12)).floor())
}

/// The least decimal of so many significant digits that is above the positive `value`, and no tie with it.
pub fn rounded_up(value: f64, digits: i32) -> f64 {
    to_digits(value, digits, |scaled| (scaled * (1.0 + 1e-12)).ceil())
}

fn to_digits(value: f64, digits: i32, round: impl Fn(f64) -> f64) -> f64 {
    let exponent = (value.log10().floor() as i32).saturating_sub(digits - 1);
    format!("{}e{exponent}", round(value / 10_f64.powi(exponent))).parse().unwrap_or(value)
}
