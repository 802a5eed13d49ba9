//! The circumstances of one decision, and what a lease would stand in for.

use smallvec::SmallVec;

use super::basket::{Basket, Offer};
use super::history::{History, shortest_term};
use super::horizon::Horizon;
use super::market::{Demand, Market, Settings};
use crate::limits::MAX_AMOUNT;

/// A lease is judged by at most this many of the present rows,
const MOST_ROWS: usize = 8;
/// and against at most this many terms between its own and the shortest.
pub const MOST_RIVALS: usize = 8;

pub struct Scene<'a, M> {
    pub history: &'a History,
    pub settings: Settings,
    pub market: &'a M,
    pub now: f64,
    pub rows: &'a [Demand<'a>],
    /// Whether the rows must be met now. If not, they are past peaks, and only limit the amounts.
    pub is_due: bool,
}

impl<M> Scene<'_, M> {
    pub fn horizon(&self, term: f64, step: f64) -> Horizon {
        Horizon::new(
            term,
            step,
            self.now - self.history.start,
            self.settings.cycle,
        )
    }
}

/// What one unit of a lease does in rows of one shape.
#[derive(Clone, Copy, Debug)]
pub struct Service {
    pub coefficient: f64,
    /// What the same supply costs on a shorter term.
    pub worth: f64,
    /// The supply that shorter leases are bought in, if that is no more than this unit's.
    grain: f64,
    per_grain: f64,
    /// The supply of scarce offers that are a better bargain, and so are used up first.
    pub bargains: f64,
}

impl Service {
    /// A demand rounded up to whole grains, without the library call that `ceil` may be.
    #[inline(always)]
    pub fn rounded(&self, rhs: f64) -> f64 {
        const ALL_WHOLE_FROM: f64 = MAX_AMOUNT / 2.0;
        ((rhs * self.per_grain + (0.5 - 1e-9) + ALL_WHOLE_FROM) - ALL_WHOLE_FROM) * self.grain
    }
}

/// A lease under consideration.
pub struct Candidate<'a> {
    pub offer: &'a Offer,
    /// The positions of present rows that it would help to meet.
    pub rows: SmallVec<[usize; MOST_ROWS]>,
    /// For each term between its own and the shortest, the least price of the same supply.
    pub rivals: SmallVec<[(f64, f64); MOST_RIVALS]>,
    /// The shortest term in those rows.
    pub step: f64,
    /// A unit that serves several rows at once is worth this many times what it is in any one.
    premium: f64,
}

fn coefficient(row: Demand, index: u32) -> f64 {
    let found = row.indices.binary_search(&index);
    found.map_or(0.0, |at| row.coefficients[at])
}

impl<'a> Candidate<'a> {
    /// `None` if the offer helps no row, or no shorter lease could do so instead.
    pub fn new(scene: &Scene<impl Market>, basket: &Basket, offer: &'a Offer) -> Option<Self> {
        let market = scene.market;
        let rows = basket.column(offer).iter().map(|entry| entry.row);
        let rows = rows.filter(|&row| basket.shortfalls[row] > 0.0);
        let mut this = Self {
            offer,
            rows: rows.take(MOST_ROWS).collect(),
            rivals: SmallVec::new(),
            step: f64::INFINITY,
            premium: 1.0,
        };
        let first = scene.rows[*this.rows.first()?];
        this.step = shortest_term(first, market);
        let mut substitute = f64::INFINITY;
        for (index, a) in first.entries() {
            let term = market.term(index);
            if term >= offer.term || is_scarce(market, index, a, first.rhs) {
                continue;
            }
            let units = |row| coefficient(row, offer.index) / coefficient(row, index);
            let units = this.rows.iter().map(|&row| units(scene.rows[row]));
            let price = market.price(index) * units.fold(0.0, f64::max);
            substitute = substitute.min(price);
            let has_room = this.rivals.len() < MOST_RIVALS;
            match this.rivals.iter_mut().find(|rival| rival.0 == term) {
                Some(rival) => rival.1 = rival.1.min(price),
                None if has_room && term > this.step => this.rivals.push((term, price)),
                None => {}
            }
        }
        let worths = this
            .rows
            .iter()
            .map(|&row| this.service(scene.rows[row], market).worth);
        let (sum, top) = worths.fold((0.0, 0.0), |(sum, top), w| (sum + w, w.max(top)));
        this.premium = (substitute.min(sum) / top).max(1.0);
        (top > 0.0).then_some(this)
    }

    pub fn service(&self, row: Demand, market: &impl Market) -> Service {
        let own = coefficient(row, self.offer.index);
        let own_rate = self.offer.price / own / self.offer.term;
        let (mut ample, mut scarce, mut bargains) = ((f64::INFINITY, own), (0.0, own), 0.0);
        for (index, a) in row.entries() {
            let (term, unit_price) = (market.term(index), market.price(index) / a);
            if term >= self.offer.term {
                continue;
            }
            if !is_scarce(market, index, a, row.rhs) {
                if unit_price < ample.0 {
                    ample = (unit_price, a);
                }
            } else if unit_price / term <= own_rate {
                bargains += a * market.room(index);
            } else if unit_price > scarce.0 {
                scarce = (unit_price, a);
            }
        }
        let (unit_price, a) = if ample.0.is_finite() { ample } else { scarce };
        Service {
            coefficient: own,
            worth: self.premium * own * unit_price,
            grain: a.min(own),
            per_grain: 1.0 / a.min(own),
            bargains,
        }
    }
}

/// Whether a variable could not meet a row by itself.
fn is_scarce(market: &impl Market, index: u32, coefficient: f64, rhs: f64) -> bool {
    coefficient * (market.room(index) + market.held(index)) < rhs
}
