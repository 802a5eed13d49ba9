//! Online rounding with alterations, which gives the paper's integer solution.

use crate::cover::{Knapsack, Offer, capacity, use_free};
use crate::lanes::{dot, greater, lesser, refill};
use crate::limits::MAX_AMOUNT;
use crate::random::Uniforms;
use crate::row::Row;
use crate::stats::Stats;
use crate::tally::NEVER;
use crate::variable::Members;

#[derive(Clone, Debug, Default)]
pub struct Rounding {
    /// For each entry, the lowest level at which the same `x` could round higher or freeze.
    pub due: Vec<u8>,
    start: Vec<f64>,
    units: Vec<f64>,
}

impl Rounding {
    /// Rounds the row's variables, and alters the result if it leaves the row unmet.
    #[inline(always)]
    pub fn round(
        &mut self,
        row: &Row,
        members: &mut Members,
        rho: Uniforms,
        knapsack: &mut Knapsack,
        stats: &mut Stats,
    ) {
        let (len, scale) = (row.indices.len(), stats.scale());
        let next_level = f64::from(stats.level() + 1);
        refill(&mut self.start, members.shadow.iter().copied());
        refill(
            &mut self.units,
            row.indices.iter().map(|&index| rho.at(index.into())),
        );
        self.due.resize(len, 0);
        let (rho, due) = (&self.units[..len], &mut self.due[..len]);
        let (cost, upper, x) = (
            &members.cost[..len],
            &members.upper[..len],
            &members.x[..len],
        );
        let (shadow, frozen) = (&mut members.shadow[..len], &members.frozen[..len]);
        for at in 0..len {
            let scaled = if cost[at] > 0.0 { x[at] * scale } else { 0.0 };
            let drawn = if scaled < rho[at] {
                0.0
            } else {
                lesser(scaled.ceil(), capacity(upper[at]))
            };
            shadow[at] = greater(shadow[at], if frozen[at] { upper[at] } else { drawn });
            // Erring early only costs the variable's next row the full path.
            let bar = lesser(greater(shadow[at], rho[at]), upper[at]);
            let level = bar / scaled * (scale * (0.125 - 1e-12)) + 1.0;
            let settled = frozen[at] | (shadow[at] == MAX_AMOUNT && upper[at] > MAX_AMOUNT);
            let level = if settled {
                f64::INFINITY
            } else {
                greater(level, next_level)
            };
            due[at] = lesser(level, f64::from(NEVER)) as u8;
        }
        let mut covered = dot(&row.coefficients, shadow);
        if covered < row.target && members.any_free {
            use_free(&row.coefficients, cost, upper, shadow, row.aim - covered);
            covered = dot(&row.coefficients, shadow);
        }
        if covered < row.target {
            self.alter(row, members, knapsack);
            stats.alterations += 1;
        }
        let rises = members.shadow.iter().zip(&self.start);
        refill(&mut self.units, rises.map(|(now, start)| now - start));
        stats.shadow_cost += dot(&members.cost, &self.units);
    }

    /// Covers from scratch what the frozen and free variables leave, by cost over coefficient.
    #[cold]
    fn alter(&mut self, row: &Row, members: &mut Members, knapsack: &mut Knapsack) {
        let len = row.indices.len();
        let is_open = |at: usize| !members.frozen[at] && members.cost[at] > 0.0;
        refill(
            &mut self.units,
            (0..len).map(|at| if is_open(at) { 0.0 } else { members.shadow[at] }),
        );
        let residual = row.aim - dot(&row.coefficients, &self.units);
        knapsack.offers.clear();
        knapsack
            .offers
            .extend((0..len).filter(|&at| is_open(at)).map(|at| {
                let coefficient = lesser(row.coefficients[at], residual);
                Offer::new(
                    at,
                    members.cost[at],
                    coefficient,
                    capacity(members.upper[at]),
                )
            }));
        self.units.fill(0.0);
        knapsack.fill_in_order(residual, &mut self.units);
        for (shadow, &units) in members.shadow.iter_mut().zip(&self.units) {
            *shadow = greater(*shadow, units);
        }
    }
}
