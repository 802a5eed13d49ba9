//! The primal update: Algorithm I inside Algorithm 3.1's bounds and knapsack-cover rows.

use crate::cover::use_free;
use crate::dual::{Duals, Generated, Pricing};
use crate::lanes::{INFINITY, Lanes, Mask, WIDTH, ZERO, greater, lesser};
use crate::members::{Quad, entries, total};
use crate::row::Row;
use crate::stats::Stats;

/// A row may freeze its variables one by one, at a pass each. Once it has used both of these
/// allowances, a pass also freezes whatever is halfway there, which the proof allows.
const EXACT_PASSES: usize = 16;
const EXACT_ENTRIES: usize = 1 << 16;

/// Raises `x` until it meets the row's special knapsack-cover row, or, in a linear program, the
/// row itself.
#[inline(always)]
pub fn cover(
    row: &Row,
    quads: &mut [Quad],
    pricing: Pricing<'_>,
    duals: &mut Duals,
    stats: &mut Stats,
) {
    let (scale, mut free) = (stats.scale(), Mask::default());
    for quad in &mut *quads {
        quad.threshold = quad.is_free().pick(quad.upper, quad.upper / scale);
        quad.frozen |= quad.x.at_least(quad.threshold);
        quad.start = quad.x;
        free |= quad.is_free();
    }
    let (mut passes, mut free_untried) = (0, free.any());
    while let Some(held) = generate(row, quads, pricing.integer) {
        if std::mem::take(&mut free_untried) {
            raise_free(row, quads, held, pricing.integer);
            continue;
        }
        let lowest_price = set_rates(quads, row.rhs - held, stats.log_k());
        let steps = step_until(quads, row.target - held, stats);
        stats.generated_rows += 1;
        stats.regenerated_rows += u64::from(passes > 0);
        duals.update(
            &Generated {
                row,
                quads,
                lowest_price,
                steps,
                held,
            },
            pricing,
            stats,
        );
        passes += 1;
        if passes >= EXACT_PASSES && passes * row.indices.len() >= EXACT_ENTRIES {
            stats.early_freezes += freeze_from(0.5, quads);
        }
    }
    stats.fractional_cost += total(quads, |quad| quad.cost * (quad.x - quad.start));
}

/// Freezes the variables that have reached `part` of their threshold, and counts them.
fn freeze_from(part: f64, quads: &mut [Quad]) -> u64 {
    let mut count = ZERO;
    for quad in quads {
        let reached = quad.x.at_least(quad.threshold * part);
        count += (reached & !quad.frozen).pick(1.0, 0.0);
        quad.frozen |= reached;
    }
    count.sum() as u64
}

/// Builds the current knapsack-cover row. If `x` fails it, returns what is held outside it.
#[inline(always)]
fn generate(row: &Row, quads: &mut [Quad], integer: bool) -> Option<f64> {
    let held = total(
        quads,
        #[inline(always)]
        |quad| {
            quad.a
                * quad
                    .frozen
                    .pick(quad.upper, quad.is_free().pick(quad.x, 0.0))
        },
    );
    if held >= row.target {
        return None;
    }
    let (cap, mut covered) = (
        if integer {
            row.rhs - held
        } else {
            f64::INFINITY
        },
        ZERO,
    );
    for quad in quads {
        quad.clipped = (quad.frozen | quad.is_free()).pick(0.0, quad.a.min(cap));
        covered += quad.clipped * quad.x;
    }
    (covered.sum() < row.target - held).then_some(held)
}

/// Afterwards either the row is met, or every free variable is frozen at its bound.
#[cold]
fn raise_free(row: &Row, quads: &mut [Quad], held: f64, integer: bool) {
    let first = entries(quads)
        .find(|&(_, quad, lane)| quad.is_free().get(lane))
        .map(|entry| entry.0);
    if integer {
        use_free(quads, |quad| &mut quad.x, row.aim - held);
        freeze_from(1.0, quads);
    } else if let Some(at) = first {
        let a = row.coefficients[at];
        let mut step = (row.rhs - held - total(quads, |quad| quad.clipped * quad.x)) / a;
        // Rounding can leave the sum an ulp short; what is left then takes tiny steps.
        while generate(row, quads, false).is_some() {
            quads[at / WIDTH].x[at % WIDTH] += greater(step, 0.0);
            step = row.rhs / a * f64::EPSILON * 4.0;
        }
    }
}

/// Prices the row's variables at `d_i`, and returns the lowest price, `d_m`.
#[inline(always)]
fn set_rates(quads: &mut [Quad], residual: f64, log_k: u32) -> f64 {
    let (over_k, mut lowest) = (1.0 / (1i64 << log_k) as f64, INFINITY);
    for quad in &mut *quads {
        let (open, over_alpha) = (
            quad.clipped.above(0.0),
            Lanes::from(residual) / quad.clipped,
        );
        quad.price = open.pick(quad.cost * over_alpha, INFINITY);
        quad.kick = open.pick(over_alpha * over_k, 0.0);
        lowest = lowest.min(quad.price);
    }
    let lowest = lowest.least();
    for quad in quads {
        quad.rate = Lanes::from(lowest) / quad.price;
    }
    lowest
}

/// Steps until the generated row reaches `goal` or a variable freezes, and returns `t`.
#[inline(always)]
fn step_until(quads: &mut [Quad], goal: f64, stats: &mut Stats) -> f64 {
    let mut steps = 0.0;
    loop {
        let mut nearest = INFINITY;
        for quad in &mut *quads {
            let growth = quad.rate * (quad.x + quad.kick);
            quad.reach = quad
                .rate
                .above(0.0)
                .pick((quad.threshold - quad.x) / growth, INFINITY);
            nearest = nearest.min(quad.reach);
        }
        let delta = lesser(1.0, nearest.least());
        let (mut froze, mut covered) = (Mask::default(), ZERO);
        for quad in &mut *quads {
            let raised = quad.x + quad.rate * (quad.x + quad.kick) * delta;
            let overshoots = quad.rate.above(0.0) & raised.at_least(quad.threshold);
            let freezes = quad.reach.at_most(delta) | overshoots;
            quad.x = freezes.pick(quad.threshold, raised);
            quad.frozen |= freezes;
            froze |= freezes;
            covered += quad.clipped * quad.x;
        }
        steps += delta;
        stats.damped_steps += u64::from(delta < 1.0);
        stats.whole_steps += u64::from(delta == 1.0);
        if froze.any() || covered.sum() >= goal {
            return steps;
        }
    }
}
