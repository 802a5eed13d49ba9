//! The present rows, the units chosen for them so far, and the cheapest way to meet the rest.

use std::ops::Range;

use super::market::{Demand, Market};
use crate::error::Result;
use crate::fallible::{collect, filled, push};
use crate::limits::{MAX_AMOUNT, TOLERANCE, is_whole};
use crate::planner::{Problem, plan_batch};

/// A variable of a row that is short.
#[derive(Clone, Debug)]
pub struct Offer {
    pub index: u32,
    pub term: f64,
    pub price: f64,
    /// How many more can be chosen.
    pub room: f64,
    pub chosen: f64,
    entries: Range<usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    index: u32,
    pub row: usize,
    pub coefficient: f64,
}

/// An offer's position, and the price at which a cover should count it.
pub type Bid = (usize, f64);

#[derive(Debug, Default)]
pub struct Basket {
    /// By ascending index.
    pub offers: Vec<Offer>,
    /// What each row still lacks.
    pub shortfalls: Vec<f64>,
    entries: Vec<Entry>,
}

/// What a row lacks, given the units of each variable. It is not positive if the row is met.
pub fn shortfall(row: Demand, units: impl Fn(u32) -> f64) -> f64 {
    let lack = row.rhs - row.entries().map(|(j, a)| a * units(j)).sum::<f64>();
    let is_exact = || is_whole(row.rhs) && row.coefficients.iter().all(|&a| is_whole(a));
    match lack <= 0.0 || is_exact() {
        true => lack,
        false => lack - row.rhs * TOLERANCE / 2.0,
    }
}

impl Basket {
    /// Starts again with these rows, these units of each variable `held`, and nothing chosen.
    pub fn fill(
        &mut self,
        rows: &[Demand],
        market: &impl Market,
        held: impl Fn(u32) -> f64,
    ) -> Result<()> {
        self.offers.clear();
        self.shortfalls.clear();
        self.entries.clear();
        for (row, demand) in rows.iter().enumerate() {
            let lack = shortfall(*demand, &held);
            push(&mut self.shortfalls, lack)?;
            if lack > 0.0 {
                self.entries.try_reserve(demand.indices.len())?;
                let entry = |(index, coefficient)| Entry {
                    index,
                    row,
                    coefficient,
                };
                self.entries.extend(demand.entries().map(entry));
            }
        }
        self.entries
            .sort_unstable_by_key(|entry| (entry.index, entry.row));
        let mut start = 0;
        for column in self.entries.chunk_by(|a, b| a.index == b.index) {
            let index = column[0].index;
            let offer = Offer {
                index,
                term: market.term(index),
                price: market.price(index),
                room: market.room(index).min(MAX_AMOUNT),
                chosen: 0.0,
                entries: start..start + column.len(),
            };
            start += column.len();
            push(&mut self.offers, offer)?;
        }
        Ok(())
    }

    pub fn is_short(&self) -> bool {
        self.shortfalls.iter().any(|&lack| lack > 0.0)
    }

    /// An offer's entries in the rows that were short at first.
    pub fn column(&self, offer: &Offer) -> &[Entry] {
        &self.entries[offer.entries.clone()]
    }

    /// Whether more of an offer can be had, and would help.
    pub fn wants(&self, offer: &Offer) -> bool {
        let is_short = |entry: &Entry| self.shortfalls[entry.row] > 0.0;
        offer.room >= 1.0 && self.column(offer).iter().any(is_short)
    }

    pub fn chosen(&self, index: u32) -> f64 {
        let found = self
            .offers
            .binary_search_by_key(&index, |offer| offer.index);
        found.map_or(0.0, |at| self.offers[at].chosen)
    }

    pub fn choose(&mut self, at: usize, amount: f64) {
        let offer = &mut self.offers[at];
        offer.chosen += amount;
        offer.room -= amount;
        for entry in &self.entries[offer.entries.clone()] {
            self.shortfalls[entry.row] -= entry.coefficient * amount;
        }
    }

    /// A cheap way to meet the rows with wanted offers, as far as they can: positions and amounts.
    pub fn cover(&self, bids: &mut [Bid]) -> Result<Vec<(usize, f64)>> {
        let mut short = (0..self.shortfalls.len()).filter(|&row| self.shortfalls[row] > 0.0);
        match (short.next(), short.next()) {
            (Some(row), None) => self.cover_one(row, bids),
            _ => self.cover_several(bids),
        }
    }

    /// Takes what fits of each offer, the best value first, and rounds up where that is cheapest.
    fn cover_one(&self, row: usize, bids: &mut [Bid]) -> Result<Vec<(usize, f64)>> {
        let coefficient = |at: usize| {
            let column = self.column(&self.offers[at]);
            column[column.partition_point(|entry| entry.row < row)].coefficient
        };
        bids.sort_unstable_by(|&(a, price_a), &(b, price_b)| {
            let by_value = (price_a / coefficient(a)).total_cmp(&(price_b / coefficient(b)));
            let longer_first = self.offers[b].term.total_cmp(&self.offers[a].term);
            by_value.then(longer_first).then(a.cmp(&b))
        });
        let (mut lack, mut spent) = (self.shortfalls[row], 0.0);
        let (mut taken, mut best, mut least) = (Vec::new(), None, f64::INFINITY);
        for &(at, price) in bids.iter() {
            let (a, room) = (coefficient(at), self.offers[at].room);
            let enough = (lack / a).ceil();
            if enough <= room && spent + enough * price < least {
                (least, best) = (spent + enough * price, Some((taken.len(), (at, enough))));
            }
            let amount = (lack / a).floor().min(room);
            (lack, spent) = (lack - amount * a, spent + amount * price);
            if amount > 0.0 {
                push(&mut taken, (at, amount))?;
            }
            if lack <= 0.0 {
                break;
            }
        }
        if let Some((len, last)) = best {
            taken.truncate(len);
            push(&mut taken, last)?;
        }
        Ok(taken)
    }

    fn cover_several(&self, bids: &[Bid]) -> Result<Vec<(usize, f64)>> {
        let mut entries = Vec::new();
        let mut most = filled(0.0, self.shortfalls.len())?;
        for (variable, &(at, _)) in bids.iter().enumerate() {
            let offer = &self.offers[at];
            for entry in self.column(offer) {
                if self.shortfalls[entry.row] > 0.0 {
                    most[entry.row] += entry.coefficient * offer.room;
                    push(
                        &mut entries,
                        (entry.row, variable as u32, entry.coefficient),
                    )?;
                }
            }
        }
        entries.sort_unstable_by_key(|&(row, variable, _)| (row, variable));
        let mut problem = Problem {
            costs: collect(bids.iter().map(|bid| bid.1))?,
            upper_bounds: collect(bids.iter().map(|bid| self.offers[bid.0].room))?,
            ..Problem::default()
        };
        for line in entries.chunk_by(|a, b| a.0 == b.0) {
            let row = line[0].0;
            let demand = self.shortfalls[row].min(most[row] * (1.0 - TOLERANCE / 2.0));
            problem.push_row(line.iter().map(|&(_, variable, a)| (variable, a)), demand)?;
        }
        if problem.demands.is_empty() {
            return Ok(Vec::new());
        }
        let amounts = plan_batch(&problem, 0, &mut |_| true)?.unwrap_or_default();
        let lines = bids
            .iter()
            .zip(amounts)
            .map(|(bid, amount)| (bid.0, amount));
        collect(lines.filter(|line| line.1 > 0.0))
    }
}
