//! The duals, which rise and fall, and the lower bound that they prove. No purchase depends on them.

use std::iter::zip;

use super::fractional::{Fractional, Generated};
use crate::error::Result;
use crate::row::{Given, Row};
use crate::simd::{greater, lesser};
use crate::state::Stats;
use crate::state::duals::{Dual, Duals, MAX_ENTRIES, Pricing};

/// A decrease looks at no more than this many of a column's duals.
const LONGEST_PREFIX: usize = 64;
/// A generous bound on the relative error that one update adds to the running sums.
const ERROR_PER_UPDATE: f64 = 1.0 / (1u64 << 48) as f64;

/// Gives each generated row its dual. Outside a transaction, it fails only before any change.
#[inline(always)]
pub fn record(
    row: &Row,
    given: &[Given],
    fractional: &mut Fractional,
    pricing: Pricing<'_>,
    duals: &mut Duals,
    stats: &mut Stats,
) -> Result<()> {
    let (rows, len) = (fractional.generated.len(), row.indices.len());
    if rows == 0 {
        return Ok(());
    }
    let room = MAX_ENTRIES - duals.n_entries();
    let recorded = if rows * len <= room { rows } else { room / len };
    duals.reserve(recorded, len, row.all_ones)?;
    duals.columns.save(&row.indices)?;
    for number in 0..recorded {
        let generated = fractional.generated[number];
        let rates = fractional.rates(number, row, given, pricing.integer);
        stats.generated_rows += 1;
        lower_overloaded(row, rates, generated.steps, pricing, duals, stats)?;
        add_dual(row, rates, generated, duals, stats);
    }
    stats.generated_rows += (rows - recorded) as u64;
    stats.unrecorded_duals += (rows - recorded) as u64;
    stats.regenerated_rows += rows as u64 - 1;
    Ok(())
}

/// Step b: lowers the old duals of every column whose load is past `10 log k`.
#[inline(always)]
fn lower_overloaded(
    row: &Row,
    rates: &[f64],
    steps: f64,
    pricing: Pricing<'_>,
    duals: &mut Duals,
    stats: &mut Stats,
) -> Result<()> {
    let overload = 10.0 * f64::from(stats.log_k());
    if stats.worst_load > overload {
        for (&index, &rate) in zip(&row.indices, rates) {
            if rate > 0.0 && duals.columns[index as usize].load > overload {
                let factor = 1.0 - lesser(1.0, steps) * rate;
                decrease(index as usize, factor, pricing, duals, stats)?;
            }
        }
    }
    Ok(())
}

/// Step a: sets the new dual to `d_m·t`, and bounds the optimum by weak duality.
#[inline(always)]
fn add_dual(row: &Row, rates: &[f64], generated: Generated, duals: &mut Duals, stats: &mut Stats) {
    let Generated {
        held,
        lowest_price,
        steps,
    } = generated;
    let (y, weight) = (lowest_price * steps, weight(row, held));
    let coefficients = (!row.all_ones).then_some(&row.coefficients[..]);
    let demands = [row.rhs - held, greater(0.0, row.target - row.error)];
    let start = duals.add_dual(y, weight, demands, stats.rows, &row.indices, coefficients);
    let worst_load = greater(
        stats.worst_load,
        duals.list(start, &row.indices, rates, steps),
    );
    stats.worst_load = worst_load;
    stats.dual_sum += weight * y;
    let updates = (stats.generated_rows + stats.dual_decreases + 64) as f64;
    let bound = stats.dual_sum / worst_load * (1.0 - updates * ERROR_PER_UPDATE);
    stats.lower_bound = greater(stats.lower_bound, bound);
}

/// The part of a generated row that every solution which counts as feasible must cover.
#[inline(always)]
fn weight(row: &Row, held: f64) -> f64 {
    if row.target == row.rhs {
        return 1.0;
    }
    let terms = if held > 0.0 { row.indices.len() + 2 } else { 0 };
    let error = terms as f64 * f64::EPSILON * row.rhs + row.error;
    greater(0.0, row.target - held - error) / (row.rhs - held)
}

/// Step b(ii): scales the column's first duals, up to a load of `5 log k`, by `factor`.
///
/// A prefix that is too long to scan for every row is dropped instead, once and for all.
#[cold]
fn decrease(
    variable: usize,
    mut factor: f64,
    pricing: Pricing<'_>,
    duals: &mut Duals,
    stats: &mut Stats,
) -> Result<()> {
    let limit = 5.0 * f64::from(stats.log_k());
    let (mut prefix, mut len, mut load) = ([0; LONGEST_PREFIX], 0, 0.0);
    for at in duals.column(variable).take(LONGEST_PREFIX) {
        let dual = duals.owner(at);
        load += duals.rows[dual].y / duals.price(dual, at, pricing);
        if load > limit {
            break;
        }
        prefix[len] = dual;
        len += 1;
    }
    if len == LONGEST_PREFIX {
        factor = 0.0;
        stats.dual_retirements += 1;
    }
    for &dual in &prefix[..len] {
        scale(dual, factor, pricing, duals, stats)?;
    }
    for &dual in &prefix[..len] {
        if duals.rows[dual].y > 0.0 {
            break;
        }
        duals.unlist(variable);
    }
    Ok(())
}

fn scale(
    dual: usize,
    factor: f64,
    pricing: Pricing<'_>,
    duals: &mut Duals,
    stats: &mut Stats,
) -> Result<()> {
    let Dual {
        y,
        weight,
        start,
        len,
        ..
    } = duals.rows[dual];
    let fall = y - y * factor;
    if fall == 0.0 {
        return Ok(());
    }
    duals.rows.save(&[dual as u32])?;
    duals.rows[dual].y = y * factor;
    stats.dual_sum = greater(0.0, stats.dual_sum - weight * fall);
    stats.dual_decreases += 1;
    for at in start..start + len {
        let (variable, price) = (duals.variable_of(at), duals.price(dual, at, pricing));
        if duals.is_current(variable, at) {
            duals.columns.save(&[variable as u32])?;
            let load = &mut duals.columns[variable].load;
            *load = greater(0.0, *load - fall / price);
        }
    }
    Ok(())
}
