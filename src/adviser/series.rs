//! The past rows of one shape, and how they are thinned.

use super::market::Demand;
use crate::error::Result;
use crate::fallible::{collect, push, with_capacity};
use crate::limits::MAX_AMOUNT;

/// Times are compared with this relative slack, so that no rounding depends on their unit.
pub const SLACK: f64 = 1e-4;
/// Thinning leaves readings their age over this apart.
const RESOLUTION: f64 = 80.3;
/// In this many of the last cycles, though, it leaves one for each of a cycle's [`PHASES`].
pub const CYCLES: usize = 6;
/// The hours of a week.
pub const PHASES: f64 = 168.0;
/// Thinning leaves no more readings than this.
const THINNED: usize = 2048;
/// A series of this many readings is due for thinning.
pub const MOST_READINGS: usize = 2560;

/// Rows from `time` on, of which the first stands for all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub time: f64,
    /// The largest within one shortest term of `time`.
    pub rhs: f64,
    /// How many times the shortest lease would have been bought for them.
    pub count: f64,
}

impl Reading {
    pub fn one(time: f64, rhs: f64) -> Self {
        Self {
            time,
            rhs,
            count: 1.0,
        }
    }
}

/// The rows that have these indices and coefficients.
#[derive(Debug)]
pub struct Series {
    pub indices: Vec<u32>,
    pub coefficients: Vec<f64>,
    /// By ascending time, and never empty.
    pub readings: Vec<Reading>,
}

impl Series {
    pub fn new(row: Demand, readings: Vec<Reading>) -> Result<Self> {
        Ok(Self {
            indices: collect(row.indices.iter().copied())?,
            coefficients: collect(row.coefficients.iter().copied())?,
            readings,
        })
    }

    pub fn last(&self) -> Reading {
        self.readings[self.readings.len() - 1]
    }

    /// The last reading as a row.
    pub fn row(&self) -> Demand<'_> {
        Demand {
            indices: &self.indices,
            coefficients: &self.coefficients,
            rhs: self.last().rhs,
        }
    }

    pub fn has_shape_of(&self, row: Demand) -> bool {
        self.indices == row.indices && self.coefficients == row.coefficients
    }

    /// Its memory, in units of about 24 bytes.
    pub fn size(&self) -> usize {
        8 + 2 * self.indices.len() + self.readings.len()
    }

    /// The readings with `from <= time`.
    pub fn since(&self, from: f64) -> &[Reading] {
        &self.readings[self.readings.partition_point(|r| r.time < from)..]
    }

    /// The readings with `from <= time < to`.
    pub fn between(&self, from: f64, to: f64) -> &[Reading] {
        let later = self.since(from);
        &later[..later.partition_point(|r| r.time < to)]
    }

    /// Adds a row. Those that one lease of the `shortest` term would have met count once.
    pub fn add(&mut self, time: f64, rhs: f64, shortest: f64) -> Result<()> {
        match self.readings.last_mut() {
            Some(last) if time - last.time < shortest * (1.0 - SLACK) => {
                last.rhs = last.rhs.max(rhs);
                Ok(())
            }
            _ => push(&mut self.readings, Reading::one(time, rhs)),
        }
    }

    /// The readings from `from` on, merged the more the older they are.
    pub fn thinned(&self, from: f64, cycle: Option<f64>) -> Result<Vec<Reading>> {
        let spacing = |age: f64| match cycle {
            Some(cycle) if age < (CYCLES as f64 + 0.3) * cycle => {
                (age / RESOLUTION).min(cycle / PHASES * (1.0 - SLACK))
            }
            _ => age / RESOLUTION,
        };
        let all = self.since(from);
        let mut kept: Vec<Reading> = with_capacity(all.len())?;
        for reading in all {
            match kept.last_mut() {
                Some(last)
                    if reading.time - last.time < spacing(self.last().time - reading.time) =>
                {
                    last.count = (last.count + reading.count).min(MAX_AMOUNT);
                }
                _ => kept.push(*reading),
            }
        }
        kept.drain(..kept.len().saturating_sub(THINNED));
        Ok(kept)
    }
}
