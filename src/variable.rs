//! A variable's state.

use crate::error::{Error, Result};
use crate::limits::{MAX_AMOUNT, in_range};
use crate::table::Item;

/// One cache line holds all that a row needs to know of a variable, duals apart.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Variable {
    /// The paper's fractional `x`.
    pub x: f64,
    pub cost: f64,
    /// A whole number, or infinity.
    pub upper: f64,
    /// The paper's integer solution `P`.
    pub shadow: f64,
    /// What has really been bought, `X`.
    pub bought: f64,
    pub planned: f64,
    /// What was spent on others that this variable could have saved.
    pub regret: f64,
    /// How much more often seen than its rivals it was, summed over the times it was passed over.
    pub trace: f64,
}

impl Variable {
    pub fn new(variable: usize, cost: f64, upper: f64) -> Result<Self> {
        if cost != 0.0 && !in_range(cost) {
            return Err(Error::Cost {
                variable,
                value: cost,
            });
        }
        if upper.is_nan() || upper < 0.0 {
            return Err(Error::Bound {
                variable,
                value: upper,
            });
        }
        // No accepted row needs more than the largest amount, so a higher bound never binds.
        let upper = if upper > MAX_AMOUNT {
            f64::INFINITY
        } else {
            upper.floor()
        };
        // `abs` turns a negative zero into the ordinary one.
        Ok(Self {
            cost: cost.abs(),
            upper: upper.abs(),
            ..Self::default()
        })
    }
}

impl Item for Variable {
    #[inline(always)]
    fn is_pristine(&self) -> bool {
        self.x + self.shadow + self.bought + self.regret + self.trace.abs() == 0.0
    }

    fn pristine(self) -> Self {
        Self {
            cost: self.cost,
            upper: self.upper,
            planned: self.planned,
            ..Self::default()
        }
    }
}
