//! A plan's advice, and the record that decides whether it is taken.

use super::Need;
use super::heuristic::{Candidates, History};
use crate::cover::{Knapsack, Offer};
use crate::lanes::{dot, greater, lesser, refill};

/// The part of its price that a planned unit is offered at.
const DISCOUNT: f64 = 0.2;
/// A plan may ask this much more than the unaided choice, since a good one buys ahead.
const PREMIUM: f64 = 0.5;
/// A new plan gets this much more, divided by the rows on its record.
const BENEFIT_OF_DOUBT: f64 = 8.0;
/// The premium is gone once `1 / MISS_WEIGHT` of the unmet rows lie outside the plan.
const MISS_WEIGHT: f64 = 1.5;
/// What planned units that the row does not need count for.
const SURPLUS_WEIGHT: f64 = 0.25;

/// How the current plan has done on unmet rows, whether or not its advice was taken.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Record {
    /// 1 if anything is planned, else 0.
    pub in_force: f64,
    pub rows: f64,
    /// Rows that planned units alone could not meet.
    pub misses: f64,
    pub advised: f64,
    pub unaided: f64,
}

impl Record {
    fn is_trusted(&self) -> bool {
        let reliability = greater(0.0, 1.0 - MISS_WEIGHT * self.misses / (self.rows + 2.0));
        self.advised
            <= (1.0 + (PREMIUM + BENEFIT_OF_DOUBT / self.rows) * reliability) * self.unaided
    }
}

#[derive(Clone, Debug, Default)]
pub struct Advisor {
    /// Planned units that are not yet bought.
    inside: Vec<f64>,
    advice: Vec<f64>,
}

impl Advisor {
    /// Replaces the unaided proposal in `units` by the plan's advice, if its record allows.
    pub fn advise(
        &mut self,
        need: Need<'_>,
        candidates: &Candidates,
        knapsack: &mut Knapsack,
        history: &mut History<'_>,
        units: &mut [f64],
    ) {
        let Need {
            row,
            members,
            shortfall,
        } = need;
        let Candidates { room, price, .. } = candidates;
        let unbought =
            |at: usize| history.variables[row.indices[at] as usize].planned - members.bought[at];
        refill(
            &mut self.inside,
            (0..units.len()).map(|at| lesser(room[at], greater(0.0, unbought(at)))),
        );
        knapsack.offers.clear();
        for (at, &inside) in self.inside.iter().enumerate() {
            let discounted = if price[at] > 0.0 { inside } else { 0.0 };
            for (price, room) in [
                (price[at] * DISCOUNT, discounted),
                (price[at], room[at] - discounted),
            ] {
                if room > 0.0 {
                    knapsack
                        .offers
                        .push(Offer::new(at, price, row.coefficients[at], room));
                }
            }
        }
        refill(&mut self.advice, units.iter().map(|_| 0.0));
        knapsack.fill_by_useful_unit(shortfall, &mut self.advice);

        let record = &mut history.learnt.record;
        self.add_to_record(record, need, candidates, units);
        if record.is_trusted() {
            units.copy_from_slice(&self.advice);
        }
    }

    /// Costs count per row that the variable has served, less what buying it earlier would have saved.
    fn add_to_record(
        &self,
        record: &mut Record,
        need: Need<'_>,
        candidates: &Candidates,
        own: &[f64],
    ) {
        let (mut asked, mut listed, mut unaided) = (0.0, 0.0, 0.0);
        for (at, &cost) in need.members.cost.iter().enumerate() {
            let (inside, weight) = (self.inside[at], candidates.mean_seen / candidates.seen[at]);
            let credit = if inside > 0.0 {
                candidates.regret[at]
            } else {
                0.0
            };
            asked += weight * greater(0.0, self.advice[at] * cost - credit);
            listed += weight * greater(0.0, lesser(inside, candidates.useful[at]) * cost - credit);
            unaided += weight * (own[at] * cost);
        }
        record.rows += 1.0;
        record.misses += f64::from(dot(&need.row.coefficients, &self.inside) < need.shortfall);
        record.advised += asked + SURPLUS_WEIGHT * greater(0.0, listed - asked);
        record.unaided += unaided;
    }
}
