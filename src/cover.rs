//! Ways to cover one row's shortfall with whole units. None takes longer for larger amounts.

use std::cmp::Ordering;

use crate::lanes::{least_of, lesser};
use crate::limits::MAX_AMOUNT;
use crate::row::Row;

/// The most units that a variable with this bound can hold.
#[inline(always)]
pub fn capacity(upper: f64) -> f64 {
    lesser(upper, MAX_AMOUNT)
}

/// Raises the free variables in order, as far as the shortfall needs.
pub fn use_free(a: &[f64], cost: &[f64], upper: &[f64], amounts: &mut [f64], mut shortfall: f64) {
    for at in 0..a.len() {
        if cost[at] == 0.0 && shortfall > 0.0 {
            let units = lesser(
                (shortfall / a[at]).ceil(),
                capacity(upper[at]) - amounts[at],
            );
            amounts[at] += units;
            shortfall -= units * a[at];
        }
    }
}

/// Up to `room` units of the row's entry `at`.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub at: usize,
    pub price: f64,
    pub coefficient: f64,
    pub room: f64,
    /// Price over coefficient.
    pub ratio: f64,
}

impl Offer {
    #[inline(always)]
    pub fn new(at: usize, price: f64, coefficient: f64, room: f64) -> Self {
        Self {
            at,
            price,
            coefficient,
            room,
            ratio: price / coefficient,
        }
    }

    fn order(&self, other: &Self) -> Ordering {
        // Positive floats order as their bits do.
        (self.ratio.to_bits(), self.at).cmp(&(other.ratio.to_bits(), other.at))
    }
}

/// Offers by rising ratio, sorted only as far as they are needed.
#[derive(Clone, Debug, Default)]
pub struct Knapsack {
    pub offers: Vec<Offer>,
}

/// Most rows use their first few offers, which a scan finds faster than a sort.
const SCANNED: usize = 4;

impl Knapsack {
    /// The offer of the given rank. Ranks must be asked for once each, in order from 0.
    #[inline(always)]
    fn ranked(&mut self, rank: usize) -> Option<Offer> {
        let rest = self.offers.get_mut(rank..)?;
        if rank < SCANNED {
            let best = (0..rest.len()).min_by(|&a, &b| rest[a].order(&rest[b]))?;
            rest.swap(0, best);
        } else if rank == SCANNED {
            rest.sort_unstable_by(Offer::order);
        }
        rest.first().copied()
    }

    /// The paper's greedy: takes offers by ratio until the shortfall is covered.
    pub fn fill_in_order(&mut self, mut shortfall: f64, amounts: &mut [f64]) {
        let mut rank = 0;
        while shortfall > 0.0
            && let Some(offer) = self.ranked(rank)
        {
            let units = lesser((shortfall / offer.coefficient).ceil(), offer.room);
            amounts[offer.at] += units;
            shortfall -= units * offer.coefficient;
            rank += 1;
        }
    }

    /// [`Self::fill_by_useful_unit`], with one offer for each entry that has room.
    #[inline(always)]
    pub fn cover(
        &mut self,
        row: &Row,
        prices: &[f64],
        room: &[f64],
        shortfall: f64,
        amounts: &mut [f64],
    ) {
        if row.all_ones && shortfall == 1.0 {
            let open_price = |price, room| if room > 0.0 { price } else { f64::INFINITY };
            let lowest = least_of(prices, room, open_price);
            if let Some(at) = prices
                .iter()
                .zip(room)
                .position(|(&p, &room)| open_price(p, room) == lowest)
            {
                amounts[at] += 1.0;
            }
            return;
        }
        self.offers.clear();
        for (at, ((&price, &room), &a)) in
            prices.iter().zip(room).zip(&row.coefficients).enumerate()
        {
            if room > 0.0 {
                self.offers.push(Offer::new(at, price, a, room));
            }
        }
        self.fill_by_useful_unit(shortfall, amounts);
    }

    /// Buys unit after unit at the lowest `price / min(coefficient, shortfall)`.
    pub fn fill_by_useful_unit(&mut self, mut shortfall: f64, amounts: &mut [f64]) {
        // An offer that exceeds the shortfall competes on price alone from then on.
        let mut finisher: Option<Offer> = None;
        let mut rank = 0;
        while let Some(offer) = self.ranked(rank) {
            rank += 1;
            if finisher
                .is_some_and(|last| (last.price / shortfall, last.at) < (offer.ratio, offer.at))
            {
                break;
            }
            let units = lesser((shortfall / offer.coefficient).floor(), offer.room);
            amounts[offer.at] += units;
            shortfall -= units * offer.coefficient;
            if shortfall <= 0.0 {
                return;
            }
            let is_cheaper = |last: Offer| (offer.price, offer.at) < (last.price, last.at);
            if units < offer.room && finisher.is_none_or(is_cheaper) {
                finisher = Some(offer);
            }
        }
        if let Some(last) = finisher {
            amounts[last.at] += 1.0;
        }
    }
}
