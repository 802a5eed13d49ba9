//! A variable's state, and the copy of it that one row works on.

use crate::error::{Error, Result};
use crate::lanes::sized;
use crate::limits::{MAX_AMOUNT, in_range};
use crate::table::{Item, Table};
use crate::tally::Tallies;

/// One cache line holds all that a row needs to know of a variable, duals apart.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Variable {
    pub cost: f64,
    /// A whole number, or infinity.
    pub upper: f64,
    /// The paper's fractional `x`.
    pub x: f64,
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
    fn pristine(self) -> Self {
        Self {
            cost: self.cost,
            upper: self.upper,
            planned: self.planned,
            ..Self::default()
        }
    }
}

/// The arriving row's variables, field by field in the row's order, so that loops vectorise.
#[derive(Clone, Debug, Default)]
pub struct Members {
    pub cost: Vec<f64>,
    pub upper: Vec<f64>,
    pub x: Vec<f64>,
    pub shadow: Vec<f64>,
    pub bought: Vec<f64>,
    pub frozen: Vec<bool>,
    pub any_free: bool,
}

impl Members {
    #[inline(always)]
    pub fn gather(&mut self, indices: &[u32], variables: &Table<Variable>, tallies: &Tallies) {
        let len = indices.len();
        let [cost, upper, x, shadow, bought] = [
            &mut self.cost,
            &mut self.upper,
            &mut self.x,
            &mut self.shadow,
            &mut self.bought,
        ]
        .map(|field| sized(field, len));
        let frozen = sized(&mut self.frozen, len);
        let mut any_free = false;
        for (at, &index) in indices.iter().enumerate() {
            let variable = &variables[index as usize];
            cost[at] = variable.cost;
            upper[at] = variable.upper;
            x[at] = variable.x;
            shadow[at] = variable.shadow;
            bought[at] = variable.bought;
            frozen[at] = tallies.is_frozen(index as usize);
            any_free |= variable.cost == 0.0;
        }
        self.any_free = any_free;
    }
}
