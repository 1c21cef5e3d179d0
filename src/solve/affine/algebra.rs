//! The dense linear algebra of the design, in plain floating point. No proof rests on it.

use nalgebra::DMatrix;

pub type Mat = DMatrix<f64>;

/// Matrices of one width, each below the last.
pub fn stack(parts: &[&Mat]) -> Mat {
    let mut whole = Mat::zeros(parts.iter().map(|part| part.nrows()).sum(), parts[0].ncols());
    let mut first = 0;
    for part in parts {
        whole.rows_mut(first, part.nrows()).copy_from(part);
        first += part.nrows();
    }
    whole
}

/// Matrices of one height, side by side.
pub fn beside(parts: &[&Mat]) -> Mat {
    let entries = parts.iter().flat_map(|part| part.as_slice().iter().copied());
    Mat::from_iterator(parts[0].nrows(), parts.iter().map(|part| part.ncols()).sum(), entries)
}

pub fn block(matrix: &Mat, rows: std::ops::Range<usize>, columns: std::ops::Range<usize>) -> Mat {
    matrix.view((rows.start, columns.start), (rows.len(), columns.len())).into_owned()
}

/// The rows that pick some neighbouring entries out of a vector of `width`.
pub fn selector(entries: std::ops::Range<usize>, width: usize) -> Mat {
    Mat::from_fn(entries.len(), width, |i, j| f64::from(entries.start + i == j))
}

pub fn identity(n: usize) -> Mat {
    Mat::identity(n, n)
}

pub fn diagonal(entries: &[f64]) -> Mat {
    Mat::from_fn(entries.len(), entries.len(), |i, j| if i == j { entries[i] } else { 0.0 })
}

pub fn from_rows(rows: &[Vec<f64>], width: usize) -> Mat {
    Mat::from_fn(rows.len(), width, |i, j| rows[i][j])
}

pub fn is_finite(matrix: &Mat) -> bool {
    matrix.iter().all(|x| x.is_finite())
}

/// The `x` of `a x = b`.
pub fn solved(a: &Mat, b: &Mat) -> Option<Mat> {
    if a.is_empty() { Some(b.clone()) } else { a.clone().lu().solve(b).filter(is_finite) }
}

/// The `x` that minimises `|a x - b|² + |damping x|²`, for a positive `damping`.
pub fn least_squares(a: &Mat, b: &Mat, damping: f64) -> Option<Mat> {
    let n = a.ncols();
    if n == 0 {
        return Some(Mat::zeros(0, b.ncols()));
    }
    let factors = stack(&[a, &(identity(n) * damping)]).qr();
    let mut turned = stack(&[b, &Mat::zeros(n, b.ncols())]);
    factors.q_tr_mul(&mut turned);
    factors.r().solve_upper_triangular(&block(&turned, 0..n, 0..b.ncols())).filter(is_finite)
}

/// The logarithm of the spectral radius, by Gelfand's formula.
pub fn log_radius(matrix: &Mat) -> f64 {
    let (mut power, mut logarithm, mut share) = (matrix.clone(), 0.0, 1.0);
    for _ in 0..40 {
        let size = power.norm();
        if !size.is_normal() {
            return if size < 1.0 { f64::NEG_INFINITY } else { f64::INFINITY };
        }
        power /= size;
        (power, logarithm, share) = (&power * &power, logarithm + share * size.ln(), share / 2.0);
    }
    logarithm
}

/// The stabilising solution of `X = H + Aᵀ X (I + G X)⁻¹ A`, by the doubling algorithm. If there is
/// none, gives the state whose cost grew most.
pub fn riccati(a: &Mat, g: &Mat, h: &Mat) -> Result<Mat, usize> {
    let n = a.nrows();
    let (mut a, mut g, mut h) = (a.clone(), g.clone(), h.clone());
    for _ in 0..32 {
        if a.norm() < 1e-7 {
            return Ok(h);
        }
        let Some(both) = solved(&(identity(n) + &g * &h), &beside(&[&a, &g])) else { break };
        let (turned, by_a, by_g) = (a.transpose(), block(&both, 0..n, 0..n), block(&both, 0..n, n..2 * n));
        let next = &h + &turned * (&h * &by_a);
        if !is_finite(&next) {
            break;
        }
        (g, h, a) = (&g + &a * (by_g * turned), next, &a * by_a);
    }
    Err((0..n).max_by(|&i, &j| h[(i, i)].total_cmp(&h[(j, j)])).unwrap_or(0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scalar_riccati_equation_gives_the_golden_ratio() {
        let one = identity(1);
        assert!((riccati(&one, &one, &one).unwrap()[0] - (1.0 + 5_f64.sqrt()) / 2.0).abs() < 1e-9);
    }

    #[test]
    fn a_mode_that_cannot_be_steered_is_named() {
        assert_eq!(riccati(&diagonal(&[2.0, 1.0]), &diagonal(&[1.0, 0.0]), &identity(2)), Err(1));
    }

    #[test]
    fn the_radius_of_a_turn_is_its_scale() {
        let turn = Mat::from_row_slice(2, 2, &[0.3, -400.0, 0.0004, 0.3]);
        assert!((log_radius(&turn).exp() - 0.5).abs() < 1e-9);
    }
}
