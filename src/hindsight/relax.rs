//! The linear relaxation, by the primal-dual hybrid gradient method with Halpern's averaging.
//!
//! Sums over a lease are differences of running sums, so a step costs the same for any terms.

use super::Program;
use crate::error::Result;
use crate::fallible::{collect, filled};

pub struct Point {
    /// What is bought in each slot.
    pub amounts: Vec<f64>,
    /// What runs in each slot but is not counted. This keeps a toll within its slot's charges.
    pub spares: Vec<f64>,
    /// The duals of the rows, and of the slots' rooms.
    pub duals: Vec<f64>,
    pub tolls: Vec<f64>,
}

impl Point {
    fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            amounts: collect(self.amounts.iter().copied())?,
            spares: collect(self.spares.iter().copied())?,
            duals: collect(self.duals.iter().copied())?,
            tolls: collect(self.tolls.iter().copied())?,
        })
    }
}

/// One run of the method, from an anchor and with fixed step sizes.
pub struct Relaxation<'a> {
    sums: Sums<'a>,
    sizes: Point,
    anchor: Point,
    current: Point,
    /// Where the last plain step led. Unlike `current`, it has no negative part.
    pub latest: Point,
    steps: f64,
}

impl<'a> Relaxation<'a> {
    /// `scales` says how far each value may have to move; one with a scale of 0 stays as it is.
    pub fn new(program: &'a Program<'a>, anchor: Point, mut scales: Point) -> Result<Self> {
        let mut sums = Sums::new(program)?;
        // Pock and Chambolle's diagonal steps, which converge for any scales.
        let ratio = |scale: &mut f64, sum: f64| *scale = if sum > 0.0 { *scale / sum } else { 0.0 };
        sums.hold(&scales.amounts);
        sums.charge(&scales.duals, scales.tolls.iter().copied());
        for (held, spare) in sums.held.iter_mut().zip(&scales.spares) {
            *held += spare;
        }
        for (row, scale) in scales.duals.iter_mut().enumerate() {
            ratio(scale, program.supply(row, &sums.held));
        }
        for slot in 0..program.prices.len() {
            ratio(&mut scales.amounts[slot], sums.loads[slot]);
            ratio(&mut scales.spares[slot], sums.charges[slot]);
            ratio(&mut scales.tolls[slot], sums.held[slot]);
        }
        Ok(Self {
            sums,
            sizes: scales,
            current: anchor.try_clone()?,
            latest: anchor.try_clone()?,
            anchor,
            steps: 0.0,
        })
    }

    pub fn step(&mut self) {
        self.steps += 1.0;
        let pull = 1.0 / (self.steps + 1.0);
        // Moves a value, and returns its reflection in where the plain step leads.
        let advance = |value: &mut f64, latest: &mut f64, anchor: f64, change: f64| {
            let moved = *value + change;
            *latest = if moved > 0.0 { moved } else { 0.0 };
            let reflection = 2.0 * *latest - *value;
            *value = reflection + pull * (anchor - reflection);
            reflection
        };
        let Self {
            sums,
            sizes,
            anchor,
            current,
            latest,
            ..
        } = self;
        let program = sums.program;

        sums.charge(&current.duals, current.tolls.iter().map(|toll| -toll));
        let mut reflected = std::mem::take(&mut sums.loads);
        for (s, load) in reflected.iter_mut().enumerate() {
            let change = sizes.amounts[s] * (*load - program.prices[s]);
            let value = &mut current.amounts[s];
            *load = advance(value, &mut latest.amounts[s], anchor.amounts[s], change);
        }
        sums.hold(&reflected);
        sums.loads = reflected;

        for (s, &size) in sizes.tolls.iter().enumerate() {
            if size > 0.0 {
                let change = -sizes.spares[s] * sums.charges[s];
                let value = &mut current.spares[s];
                sums.held[s] -= advance(value, &mut latest.spares[s], anchor.spares[s], change);

                let change = size * (sums.held[s] - program.rooms[s]);
                let value = &mut current.tolls[s];
                advance(value, &mut latest.tolls[s], anchor.tolls[s], change);
            }
        }
        for (r, value) in current.duals.iter_mut().enumerate() {
            let change = sizes.duals[r] * (program.demands[r] - program.supply(r, &sums.held));
            advance(value, &mut latest.duals[r], anchor.duals[r], change);
        }
    }
}

/// The two products with the matrix of leases, and room for them.
struct Sums<'a> {
    program: &'a Program<'a>,
    held: Vec<f64>,
    charges: Vec<f64>,
    loads: Vec<f64>,
    running: Vec<f64>,
}

impl<'a> Sums<'a> {
    fn new(program: &'a Program<'a>) -> Result<Self> {
        let zeros = || filled(0.0, program.prices.len());
        Ok(Self {
            program,
            held: zeros()?,
            charges: zeros()?,
            loads: zeros()?,
            running: zeros()?,
        })
    }

    /// Sets `held` to what these purchases leave running in each slot.
    fn hold(&mut self, amounts: &[f64]) {
        let mut sum = 0.0;
        for (slot, (&first, amount)) in self.program.firsts.iter().zip(amounts).enumerate() {
            // Starting afresh keeps one variable's rounding errors from the next.
            if first as usize == slot {
                sum = 0.0;
            }
            self.running[slot] = sum;
            sum += amount;
            self.held[slot] = sum - self.running[first as usize];
        }
    }

    /// Sets `charges` to what the duals and `extras` charge each slot, and `loads` each lease.
    fn charge(&mut self, duals: &[f64], extras: impl Iterator<Item = f64>) {
        for (charge, extra) in self.charges.iter_mut().zip(extras) {
            *charge = extra;
        }
        for (row, &dual) in duals.iter().enumerate() {
            for (slot, a) in self.program.entries(row) {
                self.charges[slot] += a * dual;
            }
        }
        let mut sum = 0.0;
        for (slot, &stop) in self.program.stops.iter().enumerate().rev() {
            let last = stop as usize - 1;
            if last == slot {
                sum = 0.0;
            }
            self.running[slot] = sum;
            sum += self.charges[slot];
            self.loads[slot] = sum - self.running[last];
        }
    }
}
