//! A weak bound for a caller who has no time: each row in turn takes what its variables have left.

use super::meter::{Meter, Step};
use super::problem::Problem;
use super::proof::Proof;
use crate::fallible::{collect, push};
use crate::simd::lesser;

/// The share of each cost that is kept for rounding, here and in the checker, over 2³² entries.
const RESERVE: f64 = 1e-5;

pub fn prove_in_one_pass(problem: &Problem, meter: &mut Meter) -> Step<Proof> {
    let mut left = collect(problem.costs.iter().map(|cost| cost * (1.0 - RESERVE)))?;
    let mut proof = Proof::default();
    for (row, &demand) in problem.demands.iter().enumerate() {
        meter.spend(2 * problem.row_length(row) + 4)?;
        if demand <= 0.0 || problem.row(row).any(|(j, _)| left[j] <= 0.0) {
            continue;
        }
        let shares = problem.row(row).map(|(j, a)| (j, lesser(a / demand, 1.0)));
        let limits = shares.clone().map(|(j, share)| left[j] / share);
        let multiplier = limits.fold(f64::INFINITY, lesser);
        shares.for_each(|(j, share)| left[j] -= share * multiplier);
        push(&mut proof.sources, row as u32)?;
        push(&mut proof.frozen_ends, 0)?;
        push(&mut proof.multipliers, multiplier)?;
    }
    Ok(proof)
}
