//! Ways to cover one row's shortfall with whole units. None takes longer for larger amounts.

use crate::lanes::{INFINITY, Lanes, WIDTH, ZERO, lesser};
use crate::members::{Quad, entries};
use crate::row::Row;

/// Most rows use their first few offers, which a scan finds faster than a sort.
const SCANNED: usize = 4;

/// Raises the free variables' `amount` in order, as far as the shortfall needs.
pub fn use_free(quads: &mut [Quad], amount: fn(&mut Quad) -> &mut Lanes, mut shortfall: f64) {
    for quad in quads {
        for lane in 0..WIDTH {
            if quad.cost[lane] == 0.0 && shortfall > 0.0 {
                let (a, capacity) = (quad.a[lane], quad.capacity()[lane]);
                let held = &mut amount(quad)[lane];
                let units = lesser((shortfall / a).ceil(), capacity - *held);
                *held += units;
                shortfall -= units * a;
            }
        }
    }
}

/// Up to `room` units of the row's entry `at`.
#[derive(Clone, Copy, Debug)]
struct Offer {
    at: usize,
    price: f64,
    coefficient: f64,
    room: f64,
    /// Price over coefficient.
    ratio: f64,
}

impl Offer {
    fn rank(&self) -> (u64, usize) {
        // Floats that are not negative order as their bits do.
        (self.ratio.to_bits(), self.at)
    }
}

/// Offers by rising ratio, sorted only as far as they are needed. Each way of covering reads the
/// quads' `price` and `room`, and sets their `units`.
#[derive(Debug, Default)]
pub struct Knapsack {
    offers: Vec<Offer>,
}

impl Knapsack {
    /// Adds an offer for [`Self::cover_by_offers`], unless it has no room.
    #[inline(always)]
    pub fn offer(&mut self, at: usize, price: f64, coefficient: f64, room: f64) {
        if room > 0.0 {
            self.offers.push(Offer {
                at,
                price,
                coefficient,
                room,
                ratio: price / coefficient,
            });
        }
    }

    /// The offer of the given rank. Ranks must be asked for once each, in order from 0.
    #[inline(always)]
    fn ranked(&mut self, rank: usize) -> Option<Offer> {
        let rest = self.offers.get_mut(rank..)?;
        if rank < SCANNED {
            let best = (0..rest.len()).min_by_key(|&at| rest[at].rank())?;
            rest.swap(0, best);
        } else if rank == SCANNED {
            rest.sort_unstable_by_key(Offer::rank);
        }
        rest.first().copied()
    }

    /// The paper's greedy: caps the coefficients at the shortfall, and takes offers by ratio.
    pub fn cover_in_order(&mut self, quads: &mut [Quad], mut shortfall: f64) {
        for (at, quad, lane) in entries(quads) {
            self.offer(
                at,
                quad.price[lane],
                lesser(quad.a[lane], shortfall),
                quad.room[lane],
            );
        }
        clear_units(quads);
        let mut rank = 0;
        while shortfall > 0.0
            && let Some(offer) = self.ranked(rank)
        {
            let units = lesser((shortfall / offer.coefficient).ceil(), offer.room);
            add_units(quads, offer.at, units);
            shortfall -= units * offer.coefficient;
            rank += 1;
        }
        self.offers.clear();
    }

    /// Buys unit after unit at the lowest `price / min(coefficient, shortfall)`.
    #[inline(always)]
    pub fn cover(&mut self, row: &Row, quads: &mut [Quad], shortfall: f64) {
        if row.all_ones && shortfall == 1.0 {
            return buy_cheapest(quads);
        }
        for (at, quad, lane) in entries(quads) {
            self.offer(at, quad.price[lane], quad.a[lane], quad.room[lane]);
        }
        self.cover_by_offers(quads, shortfall);
    }

    /// Like [`Self::cover`], from the offers made since the last cover.
    pub fn cover_by_offers(&mut self, quads: &mut [Quad], mut shortfall: f64) {
        clear_units(quads);
        // An offer that exceeds the shortfall competes on price alone from then on.
        let (mut rank, mut finisher) = (0, None::<Offer>);
        while shortfall > 0.0
            && let Some(offer) = self.ranked(rank)
            && finisher
                .is_none_or(|last| (last.price / shortfall, last.at) >= (offer.ratio, offer.at))
        {
            let units = lesser((shortfall / offer.coefficient).floor(), offer.room);
            add_units(quads, offer.at, units);
            shortfall -= units * offer.coefficient;
            let is_cheaper = |last: Offer| (offer.price, offer.at) < (last.price, last.at);
            if units < offer.room && finisher.is_none_or(is_cheaper) {
                finisher = Some(offer);
            }
            rank += 1;
        }
        if let Some(last) = finisher.filter(|_| shortfall > 0.0) {
            add_units(quads, last.at, 1.0);
        }
        self.offers.clear();
    }
}

/// One unit of the first entry at the lowest price.
#[inline(always)]
fn buy_cheapest(quads: &mut [Quad]) {
    let (mut lowest, mut best, mut positions) = (INFINITY, INFINITY, Lanes([0.0, 1.0, 2.0, 3.0]));
    for quad in &mut *quads {
        let is_better = quad.room.above(0.0) & quad.price.below(lowest);
        (lowest, best) = (
            is_better.pick(quad.price, lowest),
            is_better.pick(positions, best),
        );
        positions = positions + WIDTH as f64;
        quad.units = ZERO;
    }
    let at = lowest.equals(lowest.least()).pick(best, INFINITY).least();
    if at.is_finite() {
        add_units(quads, at as usize, 1.0);
    }
}

fn clear_units(quads: &mut [Quad]) {
    quads.iter_mut().for_each(|quad| quad.units = ZERO);
}

#[inline(always)]
fn add_units(quads: &mut [Quad], at: usize, units: f64) {
    quads[at / WIDTH].units[at % WIDTH] += units;
}
