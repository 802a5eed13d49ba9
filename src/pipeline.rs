//! A row flows one way: validate, fractional step, duals, rounding, policy, delta.

use crate::cover::Knapsack;
use crate::dual::Pricing;
use crate::error::{Error, Result};
use crate::lanes::{INFINITY, WIDTH, ZERO};
use crate::limits::MAX_AMOUNT;
use crate::members::{self, Quad, total};
use crate::policy::{self, History, Learnt, Policy};
use crate::random::Uniforms;
use crate::row::{Number, Repeats, Row};
use crate::solver::{Purchase, Solver, total_cost};
use crate::stats::Stats;
use crate::table::Table;
use crate::tally::{Tallies, summaries};
use crate::variable::Variable;
use crate::{fractional, rounding};

/// Buffers that every row reuses. They carry nothing from one row to the next.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    pub row: Row,
    quads: Vec<Quad>,
    knapsack: Knapsack,
    purchases: Vec<Purchase>,
}

impl Solver {
    #[inline(always)]
    pub(crate) fn add_row<I: Copy + Into<i64>, N: Number>(
        &mut self,
        indices: &[I],
        coefficients: Option<&[N]>,
        rhs: f64,
        repeats: Repeats,
    ) -> Result<&[Purchase]> {
        let (level, longest) = (self.stats.level(), self.stats.longest_column);
        self.scratch.purchases.clear();
        match self
            .tallies
            .count_if_met(indices, coefficients, rhs, level, longest)
        {
            Some(met) => {
                let longest = longest + u64::from(met.lengthens);
                note_lengths(indices.len(), longest, &mut self.stats, &mut self.learnt);
                if met.some_due {
                    self.round_due(indices)?;
                }
            }
            None => {
                for &index in indices {
                    self.variables.prefetch(index.into() as usize);
                    self.duals.columns.prefetch(index.into() as usize);
                }
                self.scratch
                    .row
                    .load(indices, coefficients, rhs, self.variables.len(), repeats)?;
                if rhs > 0.0 {
                    self.run_algorithm()?;
                }
            }
        }
        self.stats.rows += 1;
        Ok(&self.scratch.purchases)
    }

    /// Freezes and rounds the due variables of a met row, as a row of their own with no demand.
    #[inline(never)]
    fn round_due<I: Copy + Into<i64>>(&mut self, indices: &[I]) -> Result<()> {
        let (level, variables) = (self.stats.level(), self.variables.len());
        let positions = indices.iter().map(|&index| index.into() as usize);
        self.scratch.row.load_without_demand(
            positions.filter(|&at| at < variables && self.tallies.is_due(at, level)),
        );
        self.run_algorithm()
    }

    #[inline(never)]
    fn run_algorithm(&mut self) -> Result<()> {
        self.cpu.run(
            #[inline(always)]
            || self.take_steps(),
        )
    }

    #[inline(always)]
    fn take_steps(&mut self) -> Result<()> {
        let Self {
            variables,
            tallies,
            duals,
            learnt,
            stats,
            scratch,
            ..
        } = self;
        let Scratch {
            row,
            quads,
            knapsack,
            purchases,
        } = scratch;
        let integer = self.policy != Policy::Linear;
        row.arrange();
        let quads = members::gather(quads, row, variables, tallies);
        check_coverable(row, quads, integer)?;

        if row.rhs > 0.0 {
            let seen = quads.iter().fold(ZERO, |most, quad| most.max(quad.seen));
            note_lengths(row.indices.len(), seen.greatest() as u64, stats, learnt);
        }
        fractional::cover(row, quads, Pricing { variables, integer }, duals, stats);
        if integer {
            rounding::round(
                row,
                quads,
                Uniforms::for_rounding(self.seed),
                knapsack,
                stats,
            );
        } else {
            quads
                .iter_mut()
                .for_each(|quad| (quad.shadow, quad.due) = (quad.x, INFINITY));
        }
        let history = History {
            learnt,
            noise: Uniforms::for_heuristic(self.seed),
            rows: stats.rows + 1,
        };
        policy::buy(self.policy, row, quads, knapsack, history, stats);

        note_purchases(&row.indices, quads, purchases, stats);
        write_back(row, quads, variables, tallies);
        Ok(())
    }
}

/// Learns `k` and `ℓ` from the arriving row.
#[inline(always)]
fn note_lengths(row: usize, column: u64, stats: &mut Stats, learnt: &mut Learnt) {
    stats.longest_row = stats.longest_row.max(row as u64);
    if column > stats.longest_column {
        (stats.longest_column, learnt.grew_at) = (column, (stats.rows + 1) as f64);
    }
}

#[inline(always)]
fn check_coverable(row: &Row, quads: &[Quad], integer: bool) -> Result<()> {
    let most = total(quads, |quad| quad.a * quad.upper);
    if most < row.target {
        return Err(Error::Infeasible {
            shortfall: row.rhs - most,
            rhs: row.rhs,
        });
    }
    if integer && most.is_infinite() {
        for (at, quad, lane) in members::entries(quads) {
            if quad.upper[lane].is_infinite() && row.rhs > quad.a[lane] * MAX_AMOUNT {
                return Err(Error::Amount {
                    variable: row.indices[at] as usize,
                    units: row.rhs / quad.a[lane],
                });
            }
        }
    }
    Ok(())
}

#[inline(always)]
fn note_purchases(
    indices: &[u32],
    quads: &[Quad],
    purchases: &mut Vec<Purchase>,
    stats: &mut Stats,
) {
    let mut shadow_cost = stats.shadow_cost;
    for (number, quad) in quads.iter().enumerate() {
        for cost in ((quad.shadow - quad.old_shadow) * quad.cost).0 {
            shadow_cost += cost;
        }
        let amounts = quad.bought - quad.old_bought;
        if amounts.above(0.0).any() {
            for lane in (0..WIDTH).filter(|&lane| amounts[lane] > 0.0) {
                let (index, amount) = (indices[number * WIDTH + lane], amounts[lane]);
                purchases.push(Purchase {
                    index,
                    amount,
                    cost: amount * quad.cost[lane],
                });
            }
        }
    }
    stats.shadow_cost = shadow_cost;
    stats.cost += total_cost(purchases);
    stats.purchases += u64::from(!purchases.is_empty());
}

#[inline(always)]
fn write_back(row: &Row, quads: &[Quad], variables: &mut Table<Variable>, tallies: &mut Tallies) {
    let rows = u64::from(row.rhs > 0.0);
    for (quad, indices) in quads.iter().zip(row.indices.chunks(WIDTH)) {
        let summaries = summaries(quad);
        for (lane, &index) in (0..WIDTH).zip(indices) {
            tallies.update(index as usize, summaries[lane], rows);
            variables.set(index as usize, quad.variable(lane));
        }
    }
}
