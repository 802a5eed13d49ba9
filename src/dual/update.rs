//! The duals, which rise and fall, and the lower bound that they prove.

use super::{Dual, Duals, MAX_ENTRIES, NONE, Pricing};
use crate::lanes::{WIDTH, greater, lesser};
use crate::members::Quad;
use crate::row::Row;
use crate::stats::Stats;

/// A decrease looks at no more than this many of a column's duals.
const LONGEST_PREFIX: usize = 64;
/// A generous bound on the relative error that one update adds to the running sums.
const ERROR_PER_UPDATE: f64 = 1.0 / (1u64 << 48) as f64;

/// A generated row, as the primal update left it.
pub struct Generated<'a> {
    pub row: &'a Row,
    pub quads: &'a [Quad],
    pub lowest_price: f64,
    /// The paper's `t`.
    pub steps: f64,
    pub held: f64,
}

impl Generated<'_> {
    /// The part of the row that every solution which counts as feasible must cover.
    #[inline(always)]
    fn weight(&self) -> f64 {
        let Self { row, held, .. } = *self;
        if row.target == row.rhs {
            return 1.0;
        }
        let terms = if held > 0.0 { row.indices.len() + 2 } else { 0 };
        let error = terms as f64 * f64::EPSILON * row.rhs;
        greater(0.0, row.target - held - error) / (row.rhs - held)
    }
}

impl Duals {
    /// The paper's dual update: lower the old duals of overloaded columns, then add the new one.
    #[inline(always)]
    pub fn update(&mut self, generated: &Generated<'_>, pricing: Pricing<'_>, stats: &mut Stats) {
        let Generated {
            row, quads, steps, ..
        } = *generated;
        if self.entries.len() + row.indices.len() > MAX_ENTRIES {
            stats.unrecorded_duals += 1;
            return;
        }
        let overload = 10.0 * f64::from(stats.log_k());
        if stats.worst_load > overload {
            for (at, &index) in row.indices.iter().enumerate() {
                let rate = quads[at / WIDTH].rate[at % WIDTH];
                if rate > 0.0 && self.columns[index as usize].load > overload {
                    self.decrease(
                        index as usize,
                        1.0 - lesser(1.0, steps) * rate,
                        pricing,
                        stats,
                    );
                }
            }
        }
        let (y, weight) = (generated.lowest_price * steps, generated.weight());
        let coefficients = (!row.all_ones).then_some(&row.coefficients[..]);
        let demands = [row.rhs - generated.held, row.target];
        let mut at = self.add_dual(y, weight, demands, stats.rows, &row.indices, coefficients);
        let mut worst_load = stats.worst_load;
        for (quad, indices) in quads.iter().zip(row.indices.chunks(WIDTH)) {
            for (rate, &index) in quad.rate.0.into_iter().zip(indices) {
                if rate > 0.0 {
                    worst_load = greater(worst_load, self.list(at, index, rate * steps));
                } else {
                    self.mark_frozen(at);
                }
                at += 1;
            }
        }
        stats.worst_load = worst_load;
        stats.dual_sum += weight * y;
        let updates = (stats.generated_rows + stats.dual_decreases + 64) as f64;
        let bound = stats.dual_sum / worst_load * (1.0 - updates * ERROR_PER_UPDATE);
        stats.lower_bound = greater(stats.lower_bound, bound);
    }

    /// Step b(ii): scales the column's first duals, up to a load of `5 log k`, by `factor`.
    ///
    /// A prefix that is too long to scan for every row is dropped instead, once and for all.
    #[cold]
    fn decrease(
        &mut self,
        variable: usize,
        mut factor: f64,
        pricing: Pricing<'_>,
        stats: &mut Stats,
    ) {
        let limit = 5.0 * f64::from(stats.log_k());
        let mut prefix = [0; LONGEST_PREFIX];
        let (mut len, mut load, mut at) = (0, 0.0, self.columns[variable].head);
        while at != NONE && len < LONGEST_PREFIX {
            let dual = self.owner(at);
            load += self.rows[dual].y / self.price(dual, at, pricing);
            if load > limit {
                break;
            }
            prefix[len] = dual;
            len += 1;
            at = self.entries[at as usize].next;
        }
        if len == LONGEST_PREFIX {
            factor = 0.0;
            stats.dual_retirements += 1;
        }
        for &dual in &prefix[..len] {
            self.scale(dual, factor, pricing, stats);
        }
        for &dual in &prefix[..len] {
            if self.rows[dual].y > 0.0 {
                break;
            }
            let column = &mut self.columns[variable];
            column.head = self.entries[column.head as usize].next;
        }
    }

    fn scale(&mut self, dual: usize, factor: f64, pricing: Pricing<'_>, stats: &mut Stats) {
        let Dual {
            y,
            weight,
            start,
            len,
            ..
        } = self.rows[dual];
        let fall = y - y * factor;
        if fall == 0.0 {
            return;
        }
        self.rows[dual].y = y * factor;
        stats.dual_sum = greater(0.0, stats.dual_sum - weight * fall);
        stats.dual_decreases += 1;
        for at in start..start + len {
            let price = self.price(dual, at, pricing);
            let load = &mut self.columns[self.entries[at as usize].variable()].load;
            *load = greater(0.0, *load - fall / price);
        }
    }
}
