//! Winograd's F(4×4, 3×3): `Y = Aᵀ[(G g Gᵀ) ⊙ (Bᵀ d B)]A`, 36 multiplications in place of 144.
//!
//! The interpolation points are 0, ±P, ±Q and ∞. These P and Q are exact in binary and keep all
//! coefficients near one, which loses fewer digits than the textbook's 1 and 2.

use super::mul_add;
use pulp::Simd;

pub const OUTPUT: usize = 4;
pub const INPUT: usize = 6;
pub const POSITIONS: usize = INPUT * INPUT;

const P: f32 = 0.625;
const Q: f32 = 1.5;
const PP: f32 = P * P;
const QQ: f32 = Q * Q;

/// G: each row evaluates a filter's polynomial at one point, divided by its Lagrange factor.
pub const FILTER: [[f64; 3]; INPUT] = {
    const fn row(point: f32, factor: f32) -> [f64; 3] {
        let point = point as f64;
        let factor = factor as f64;
        [1.0 / factor, point / factor, point * point / factor]
    }
    let at_p = 2.0 * PP * (PP - QQ);
    let at_q = 2.0 * QQ * (QQ - PP);
    [row(0.0, PP * QQ), row(P, at_p), row(-P, at_p), row(Q, at_q), row(-Q, at_q), [0.0, 0.0, 1.0]]
};

/// `factor·a + b`.
#[inline(always)]
fn scaled_add<S: Simd>(simd: S, factor: f32, a: S::f32s, b: S::f32s) -> S::f32s {
    mul_add(simd, simd.splat_f32s(factor), a, b)
}

#[inline(always)]
fn scaled<S: Simd>(simd: S, factor: f32, a: S::f32s) -> S::f32s {
    simd.mul_f32s(simd.splat_f32s(factor), a)
}

/// Bᵀ d.
#[inline(always)]
pub fn input<S: Simd>(simd: S, d: [S::f32s; INPUT]) -> [S::f32s; INPUT] {
    let even_p = scaled_add(simd, -QQ, d[2], d[4]);
    let odd_p = scaled_add(simd, -QQ, d[1], d[3]);
    let even_q = scaled_add(simd, -PP, d[2], d[4]);
    let odd_q = scaled_add(simd, -PP, d[1], d[3]);
    [
        scaled_add(simd, PP * QQ, d[0], scaled_add(simd, -(PP + QQ), d[2], d[4])),
        scaled_add(simd, P, odd_p, even_p),
        scaled_add(simd, -P, odd_p, even_p),
        scaled_add(simd, Q, odd_q, even_q),
        scaled_add(simd, -Q, odd_q, even_q),
        scaled_add(simd, PP * QQ, d[1], scaled_add(simd, -(PP + QQ), d[3], d[5])),
    ]
}

/// B r, for the backward pass.
#[inline(always)]
pub fn input_adjoint<S: Simd>(simd: S, r: [S::f32s; INPUT]) -> [S::f32s; INPUT] {
    let sum_p = simd.add_f32s(r[1], r[2]);
    let sum_q = simd.add_f32s(r[3], r[4]);
    let odd_p = scaled(simd, P, simd.sub_f32s(r[1], r[2]));
    let odd_q = scaled(simd, Q, simd.sub_f32s(r[3], r[4]));
    [
        scaled(simd, PP * QQ, r[0]),
        scaled_add(simd, -QQ, odd_p, scaled_add(simd, -PP, odd_q, scaled(simd, PP * QQ, r[5]))),
        scaled_add(simd, -QQ, sum_p, scaled_add(simd, -PP, sum_q, scaled(simd, -(PP + QQ), r[0]))),
        scaled_add(simd, -(PP + QQ), r[5], simd.add_f32s(odd_p, odd_q)),
        simd.add_f32s(r[0], simd.add_f32s(sum_p, sum_q)),
        r[5],
    ]
}

/// Aᵀ m.
#[inline(always)]
pub fn output<S: Simd>(simd: S, m: [S::f32s; INPUT]) -> [S::f32s; OUTPUT] {
    let sum_p = simd.add_f32s(m[1], m[2]);
    let odd_p = simd.sub_f32s(m[1], m[2]);
    let sum_q = simd.add_f32s(m[3], m[4]);
    let odd_q = simd.sub_f32s(m[3], m[4]);
    [
        simd.add_f32s(m[0], simd.add_f32s(sum_p, sum_q)),
        scaled_add(simd, P, odd_p, scaled(simd, Q, odd_q)),
        scaled_add(simd, PP, sum_p, scaled(simd, QQ, sum_q)),
        scaled_add(simd, PP * P, odd_p, scaled_add(simd, QQ * Q, odd_q, m[5])),
    ]
}

/// A y, for the backward pass.
#[inline(always)]
pub fn output_adjoint<S: Simd>(simd: S, y: [S::f32s; OUTPUT]) -> [S::f32s; INPUT] {
    let even_p = scaled_add(simd, PP, y[2], y[0]);
    let odd_p = scaled_add(simd, PP, y[3], y[1]);
    let even_q = scaled_add(simd, QQ, y[2], y[0]);
    let odd_q = scaled_add(simd, QQ, y[3], y[1]);
    [
        y[0],
        scaled_add(simd, P, odd_p, even_p),
        scaled_add(simd, -P, odd_p, even_p),
        scaled_add(simd, Q, odd_q, even_q),
        scaled_add(simd, -Q, odd_q, even_q),
        y[3],
    ]
}

/// Applies a one-dimensional transform down the columns of a square tile and along its rows.
/// A macro, because a closure would not reliably be inlined into the dispatched function.
macro_rules! transform_tile {
    ($simd:expr, $transform:path, $from:expr => $to:expr,
     load |$row:ident, $column:ident| $load:expr,
     store |$out_row:ident, $out_column:ident, $value:ident| $store:expr) => {{
        let zero = $simd.splat_f32s(0.0);
        let mut half = [[zero; $from]; $to];
        for $column in 0..$from {
            let mut line = [zero; $from];
            for ($row, entry) in line.iter_mut().enumerate() {
                *entry = $load;
            }
            for (target, entry) in half.iter_mut().zip($transform($simd, line)) {
                target[$column] = entry;
            }
        }
        for ($out_row, line) in half.into_iter().enumerate() {
            for ($out_column, $value) in $transform($simd, line).into_iter().enumerate() {
                $store;
            }
        }
    }};
}

pub(crate) use transform_tile;
