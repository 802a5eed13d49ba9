//! Online rounding with alterations, which gives the paper's integer solution.

use crate::cover::{Knapsack, use_free};
use crate::lanes::{INFINITY, Lanes, WIDTH, ZERO, each};
use crate::members::{Quad, total};
use crate::random::Uniforms;
use crate::row::Row;
use crate::stats::Stats;

/// Rounds the row's variables, and alters the result if it leaves the row unmet.
#[inline(always)]
pub fn round(
    row: &Row,
    quads: &mut [Quad],
    thresholds: Uniforms,
    knapsack: &mut Knapsack,
    stats: &mut Stats,
) {
    let (scale, mut covered) = (stats.scale(), ZERO);
    for (quad, indices) in quads.iter_mut().zip(row.indices.chunks(WIDTH)) {
        let rho =
            Lanes(each!(lane => thresholds.at(indices.get(lane).map_or(0, |&index| index.into()))));
        let scaled = quad.is_free().pick(0.0, quad.x * scale);
        let drawn = scaled
            .below(rho)
            .pick(0.0, scaled.ceil().min(quad.capacity()));
        quad.shadow = quad.shadow.max(quad.frozen.pick(quad.upper, drawn));
        covered += quad.a * quad.shadow;
        // Erring early only costs the variable's next row the full path.
        let bar = quad.shadow.max(rho).min(quad.upper);
        let level = (bar / scaled * (scale * (0.125 - 1e-12)))
            .ceil()
            .max(scale * 0.125 + 1.0);
        quad.due = quad.frozen.pick(INFINITY, level);
    }
    if covered.sum() < row.target {
        alter(row, quads, covered.sum(), knapsack, stats);
    }
}

/// If free variables are not enough, covers from scratch what they and the frozen ones leave.
#[cold]
fn alter(row: &Row, quads: &mut [Quad], covered: f64, knapsack: &mut Knapsack, stats: &mut Stats) {
    use_free(quads, |quad| &mut quad.shadow, row.aim - covered);
    if total(quads, |quad| quad.a * quad.shadow) >= row.target {
        return;
    }
    let is_held = |quad: &Quad| quad.frozen | quad.is_free();
    let residual = row.aim - total(quads, |quad| quad.a * is_held(quad).pick(quad.shadow, 0.0));
    for quad in &mut *quads {
        (quad.price, quad.room) = (quad.cost, is_held(quad).pick(0.0, quad.capacity()));
    }
    knapsack.cover_in_order(quads, residual);
    for quad in quads {
        quad.shadow = quad.shadow.max(quad.units);
    }
    stats.alterations += 1;
}
