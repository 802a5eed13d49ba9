//! A plan's advice, and the record that decides whether it is taken.

use crate::cover::Knapsack;
use crate::lanes::{Lanes, ZERO, greater};
use crate::members::{Quad, entries, total};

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

/// Planned units that are not yet bought.
fn inside(quad: &Quad) -> Lanes {
    quad.room.min((quad.planned - quad.bought).max(0.0))
}

/// Replaces the unaided proposal in `units` by the plan's advice, if its record allows.
pub fn advise(
    quads: &mut [Quad],
    knapsack: &mut Knapsack,
    record: &mut Record,
    mean_seen: f64,
    shortfall: f64,
) {
    quads.iter_mut().for_each(|quad| quad.start = quad.units);
    for (at, quad, lane) in entries(quads) {
        let (price, a) = (quad.price[lane], quad.a[lane]);
        let discounted = if price > 0.0 { inside(quad)[lane] } else { 0.0 };
        knapsack.offer(at, price * DISCOUNT, a, discounted);
        knapsack.offer(at, price, a, quad.room[lane] - discounted);
    }
    knapsack.cover_by_offers(quads, shortfall);

    // Costs count per row that the variable has served, less what buying it earlier would have saved.
    let (mut asked, mut listed, mut unaided) = (ZERO, ZERO, ZERO);
    for quad in &*quads {
        let weight = Lanes::from(mean_seen) / quad.seen;
        let credit = inside(quad).above(0.0).pick(quad.regret, 0.0);
        asked += weight * (quad.units * quad.cost - credit).max(0.0);
        listed += weight * (inside(quad).min(quad.useful) * quad.cost - credit).max(0.0);
        unaided += weight * (quad.start * quad.cost);
    }
    record.rows += 1.0;
    record.misses += f64::from(total(quads, |quad| quad.a * inside(quad)) < shortfall);
    record.advised += asked.sum() + SURPLUS_WEIGHT * greater(0.0, listed.sum() - asked.sum());
    record.unaided += unaided.sum();
    if !record.is_trusted() {
        quads.iter_mut().for_each(|quad| quad.units = quad.start);
    }
}
