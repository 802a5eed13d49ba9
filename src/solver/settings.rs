//! Changing prices, stock and plans. The shadow sees none of them.

use super::Solver;
use crate::error::{Error, Quantity, Result};
use crate::limits::{MAX_AMOUNT, MAX_PRICE_FACTOR};
use crate::policy::{Plan, Record, Trust};
use crate::state::Variable;

/// A planned amount, to the nearest unit: a solver's 0.9999999 means 1.
pub(super) fn planned_amount(variable: usize, amount: f64) -> Result<f64> {
    if !(0.0..f64::INFINITY).contains(&amount) {
        return Err(Quantity::Planned.of(variable, amount));
    }
    Ok(amount.round_ties_even().min(MAX_AMOUNT))
}

impl Solver {
    /// Sets what a unit of the variable costs from now on.
    pub fn set_price(&mut self, index: i64, price: f64) -> Result<()> {
        let index = self.on_sale(index)?;
        let price = Variable::checked_cost(Quantity::Price, index, price)?;
        self.terms.prices.set(
            index,
            (price != self.variables[index].cost).then_some(price),
        )
    }

    /// Sets how many more units of the variable can be bought. Infinity lifts the limit.
    pub fn set_stock(&mut self, index: i64, units: f64) -> Result<()> {
        let index = self.on_sale(index)?;
        let most =
            self.variables[index].bought + Variable::checked_limit(Quantity::Stock, index, units)?;
        self.terms
            .sold_out_at
            .set(index, (most <= MAX_AMOUNT).then_some(most))
    }

    fn on_sale(&self, index: i64) -> Result<usize> {
        if self.policy.follows_shadow() {
            return Err(Error::FixedTerms);
        }
        self.position(index)
    }

    /// Replaces the plan by these variables, each with its amount and its price factor.
    pub fn set_plan(
        &mut self,
        advice: impl Iterator<Item = (i64, f64, f64)>,
        trust: Trust,
    ) -> Result<()> {
        let mut plan = Plan {
            trust,
            ..Plan::default()
        };
        for (index, amount, factor) in advice {
            let index = self.position(index)?;
            let amount = planned_amount(index, amount)?;
            if !(1.0 / MAX_PRICE_FACTOR..=MAX_PRICE_FACTOR).contains(&factor) {
                return Err(Quantity::PriceFactor.of(index, factor));
            }
            if amount > 0.0 {
                plan.amounts.set(index, Some(amount))?;
            }
            if amount > 0.0 && factor != 1.0 && trust == Trust::Full {
                plan.price_factors.set(index, Some(factor))?;
            }
        }
        if self.has_terms() && plan.in_force().is_some() {
            return Err(Error::PlanWithTerms);
        }
        (self.plan, self.totals.record) = (plan, Record::default());
        Ok(())
    }
}
