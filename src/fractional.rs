//! The primal update: Algorithm I inside Algorithm 3.1's bounds and knapsack-cover rows.

use crate::cover::use_free;
use crate::dual::{Duals, Generated, Pricing};
use crate::lanes::{dot, greater, least, lesser, refill};
use crate::row::Row;
use crate::stats::Stats;
use crate::variable::Members;

/// A row may freeze its variables one by one, at a pass each. Once it has used both of these
/// allowances, a pass also freezes whatever is halfway there, which the proof allows.
const EXACT_PASSES: usize = 16;
const EXACT_ENTRIES: usize = 1 << 16;

/// Scratch space, with one value for each entry of the row.
#[derive(Clone, Debug, Default)]
pub struct Fractional {
    /// What a frozen or free variable contributes, in units; 0 for the rest.
    held: Vec<f64>,
    /// The knapsack-cover row, in the user's scale; 0 for a frozen or free variable.
    clipped: Vec<f64>,
    threshold: Vec<f64>,
    price: Vec<f64>,
    rate: Vec<f64>,
    /// `1 / (k·α)`.
    kick: Vec<f64>,
    growth: Vec<f64>,
    /// The δ at which the variable reaches its threshold.
    reach: Vec<f64>,
    start: Vec<f64>,
}

impl Fractional {
    /// Raises `x` until it meets the row's special knapsack-cover row, or, in a linear
    /// program, the row itself.
    #[inline(always)]
    pub fn cover(
        &mut self,
        row: &Row,
        members: &mut Members,
        pricing: Pricing<'_>,
        duals: &mut Duals,
        stats: &mut Stats,
    ) {
        let (scale, integer) = (stats.scale(), pricing.integer);
        let thresholds = members.upper.iter().zip(&members.cost);
        refill(
            &mut self.threshold,
            thresholds.map(|(&upper, &cost)| if cost > 0.0 { upper / scale } else { upper }),
        );
        self.freeze_from(1.0, members);
        let (mut passes, mut free_untried) = (0, members.any_free);
        while let Some(held) = self.generate(row, members, integer) {
            if std::mem::take(&mut free_untried) {
                self.raise_free(row, members, held, integer);
                continue;
            }
            if passes == 0 {
                refill(&mut self.start, members.x.iter().copied());
            }
            let lowest_price = self.set_rates(row.rhs - held, members, stats.log_k());
            let steps = self.step_until(row.target - held, members, stats);
            stats.generated_rows += 1;
            stats.regenerated_rows += u64::from(passes > 0);
            let generated = Generated {
                row,
                rates: &self.rate,
                lowest_price,
                steps,
                held,
            };
            duals.update(&generated, pricing, stats);
            passes += 1;
            if passes >= EXACT_PASSES && passes * row.indices.len() >= EXACT_ENTRIES {
                stats.early_freezes += self.freeze_from(0.5, members);
            }
        }
        if passes > 0 {
            let moves = members.x.iter().zip(&self.start);
            refill(&mut self.growth, moves.map(|(now, start)| now - start));
            stats.fractional_cost += dot(&members.cost, &self.growth);
        }
    }

    /// Freezes the variables that have reached `part` of their threshold, and counts them.
    #[inline(always)]
    fn freeze_from(&self, part: f64, members: &mut Members) -> u64 {
        let mut count = 0;
        for ((frozen, x), threshold) in members
            .frozen
            .iter_mut()
            .zip(&members.x)
            .zip(&self.threshold)
        {
            let reached = *x >= part * threshold;
            count += u64::from(reached & !*frozen);
            *frozen |= reached;
        }
        count
    }

    /// Builds the current knapsack-cover row. If `x` fails it, returns what is held outside it.
    #[inline(always)]
    fn generate(&mut self, row: &Row, members: &Members, integer: bool) -> Option<f64> {
        let len = row.indices.len();
        let (a, frozen) = (&row.coefficients[..len], &members.frozen[..len]);
        let (cost, upper, x) = (
            &members.cost[..len],
            &members.upper[..len],
            &members.x[..len],
        );
        let free_units = |at: usize| if cost[at] == 0.0 { x[at] } else { 0.0 };
        refill(
            &mut self.held,
            (0..len).map(|at| {
                if frozen[at] {
                    upper[at]
                } else {
                    free_units(at)
                }
            }),
        );
        let held = dot(a, &self.held);
        if held >= row.target {
            return None;
        }
        let cap = if integer {
            row.rhs - held
        } else {
            f64::INFINITY
        };
        let clip = |at: usize| {
            if frozen[at] | (cost[at] == 0.0) {
                0.0
            } else {
                lesser(a[at], cap)
            }
        };
        refill(&mut self.clipped, (0..len).map(clip));
        (dot(&self.clipped, x) < row.target - held).then_some(held)
    }

    /// Afterwards either the row is met, or every free variable is frozen at its bound.
    #[cold]
    fn raise_free(&mut self, row: &Row, members: &mut Members, held: f64, integer: bool) {
        let a = &row.coefficients;
        if integer {
            use_free(
                a,
                &members.cost,
                &members.upper,
                &mut members.x,
                row.aim - held,
            );
            self.freeze_from(1.0, members);
        } else if let Some(at) = members.cost.iter().position(|&cost| cost == 0.0) {
            let mut step = (row.rhs - held - dot(&self.clipped, &members.x)) / a[at];
            // Rounding can leave the sum an ulp short; what is left then takes tiny steps.
            while self.generate(row, members, false).is_some() {
                members.x[at] += greater(step, 0.0);
                step = row.rhs / a[at] * f64::EPSILON * 4.0;
            }
        }
    }

    /// Prices the row's variables, and returns the lowest price, `d_m`.
    #[inline(always)]
    fn set_rates(&mut self, residual: f64, members: &Members, log_k: u32) -> f64 {
        let over_k = 1.0 / (1u64 << log_k) as f64;
        let len = self.clipped.len();
        self.price.resize(len, 0.0);
        self.kick.resize(len, 0.0);
        let outputs = self.price.iter_mut().zip(&mut self.kick);
        for ((price, kick), (&clipped, &cost)) in
            outputs.zip(self.clipped.iter().zip(&members.cost))
        {
            let units = residual / clipped;
            *price = if clipped > 0.0 {
                cost * units
            } else {
                f64::INFINITY
            };
            *kick = if clipped > 0.0 { units * over_k } else { 0.0 };
        }
        let lowest = least(&self.price);
        refill(
            &mut self.rate,
            self.price.iter().map(|price| lowest / price),
        );
        lowest
    }

    /// Steps until the generated row reaches `goal` or a variable freezes, and returns `t`.
    #[inline(always)]
    fn step_until(&mut self, goal: f64, members: &mut Members, stats: &mut Stats) -> f64 {
        let len = self.clipped.len();
        let (x, frozen) = (&mut members.x[..len], &mut members.frozen[..len]);
        let (rate, kick, threshold) =
            (&self.rate[..len], &self.kick[..len], &self.threshold[..len]);
        self.growth.resize(len, 0.0);
        self.reach.resize(len, 0.0);
        let (growth, reach) = (&mut self.growth[..len], &mut self.reach[..len]);
        let mut steps = 0.0;
        loop {
            for at in 0..len {
                growth[at] = rate[at] * (x[at] + kick[at]);
                let until_threshold = (threshold[at] - x[at]) / growth[at];
                reach[at] = if rate[at] > 0.0 {
                    until_threshold
                } else {
                    f64::INFINITY
                };
            }
            let delta = lesser(1.0, least(reach));
            let mut any_froze = false;
            for at in 0..len {
                let raised = x[at] + delta * growth[at];
                let freezes = (reach[at] <= delta) | ((rate[at] > 0.0) & (raised >= threshold[at]));
                x[at] = if freezes { threshold[at] } else { raised };
                frozen[at] |= freezes;
                any_froze |= freezes;
            }
            steps += delta;
            *(if delta < 1.0 {
                &mut stats.damped_steps
            } else {
                &mut stats.whole_steps
            }) += 1;
            if any_froze || dot(&self.clipped, x) >= goal {
                return steps;
            }
        }
    }
}
