//! Any whole purchases, made into a schedule that keeps the bounds and meets every row.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Program;
use crate::error::Result;
use crate::fallible::{collect, filled};

/// Returns the units to buy in each slot, given how many are `wanted` to be held in each.
///
/// Units are bought as late as they can be, which never costs more, and never holds more than a
/// slot has room for, since rooms only grow with time. A row that is still short is topped up with
/// what is cheapest for that row alone.
pub fn complete(program: &Program, wanted: &[f64]) -> Result<Vec<f64>> {
    let zeros = || filled(0.0, wanted.len());
    let (mut amounts, mut held) = (zeros()?, zeros()?);
    let mut is_reached = filled(false, wanted.len())?;
    for (row, demand) in program.demands.iter().enumerate() {
        for (slot, _) in program.entries(row) {
            if !std::mem::replace(&mut is_reached[slot], true) {
                let first = program.firsts[slot] as usize;
                if first < slot {
                    let ended = &amounts[program.firsts[slot - 1] as usize..first];
                    held[slot] = held[slot - 1] - ended.iter().sum::<f64>();
                }
                amounts[slot] = (wanted[slot].min(program.rooms[slot]) - held[slot]).max(0.0);
                held[slot] += amounts[slot];
            }
        }
        let mut short = demand - program.supply(row, &held);
        if short <= 0.0 {
            continue;
        }
        // Rates only rise as the shortfall shrinks, so a stale one is put right when it comes up.
        let offer = |entry: usize, short: f64| {
            let price = program.prices[program.slots[entry] as usize];
            let rate = price / program.coefficients[entry].min(short);
            Reverse((rate.abs().to_bits(), entry))
        };
        let offers = collect(program.span(row).map(|entry| offer(entry, short)))?;
        let mut offers = BinaryHeap::from(offers);
        while short > 0.0
            && let Some(best @ Reverse((_, entry))) = offers.pop()
        {
            let (slot, a) = (program.slots[entry] as usize, program.coefficients[entry]);
            if best == offer(entry, short) {
                let units = (short / a).floor().max(1.0);
                let units = units.min(program.rooms[slot] - held[slot]);
                amounts[slot] += units;
                held[slot] += units;
                short -= a * units;
            }
            if short > 0.0 && held[slot] < program.rooms[slot] {
                offers.push(offer(entry, short));
            }
        }
    }
    Ok(amounts)
}
