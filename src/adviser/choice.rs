//! Choosing among offers: the longest terms first, and then whatever meets the rest most cheaply.

use foldhash::fast::RandomState;
use hashbrown::HashMap;

use super::basket::{Basket, Bid, Offer, shortfall};
use super::forecast::Forecast;
use super::history::shortest_term;
use super::horizon::Horizon;
use super::market::{Demand, Market, Recommendation};
use super::scene::{Candidate, Scene};
use super::series::Series;
use super::verdict::Judge;
use crate::error::{Error, Result};
use crate::fallible::{collect, push};

/// Terms within this factor of each other compete directly, by their price for a unit of time.
const SIMILAR_TERMS: f64 = 1.2;
/// For each row, at most this many leases are judged.
const JUDGED_A_ROW: usize = 16;

/// Offers are compared by the newest this many shapes of row that name each.
const MOST_SERIES: usize = 128;

/// Scratch space.
#[derive(Debug, Default)]
pub struct Chooser {
    basket: Basket,
    bids: Vec<Bid>,
    judge: Judge,
}

/// The leases that would be bought for the recent peak of each shape of row.
pub fn recommend<M: Market>(scene: Scene<M>) -> Result<Vec<Recommendation>> {
    fn widest(row: Demand, scene: &Scene<impl Market>) -> Horizon {
        let terms = row.indices.iter().map(|&index| scene.market.term(index));
        scene.horizon(terms.fold(0.0, f64::max), shortest_term(row, scene.market))
    }
    fn peak<'a>(series: &'a Series, scene: &Scene<impl Market>) -> Option<Demand<'a>> {
        let (row, horizon) = (series.row(), widest(series.row(), scene));
        let recent = series.since(scene.now - horizon.look_back() - horizon.slack);
        let rhs = recent.iter().map(|reading| reading.rhs).reduce(f64::max)?;
        Some(Demand { rhs, ..row })
    }
    let rows = collect(
        scene
            .history
            .series()
            .iter()
            .filter_map(|series| peak(series, &scene)),
    )?;
    let (mut chooser, mut found) = (Chooser::default(), Vec::new());
    let scene = Scene {
        rows: &rows,
        ..scene
    };
    // Leases that end within a cycle must not hide a longer one. The forecast still counts them.
    let periods = rows.iter().map(|&row| widest(row, &scene).period);
    let soon = scene.now + periods.fold(0.0, f64::max);
    let lasting = |index| {
        let ending = (scene.market.running(index)).take_while(|lease| lease.0 <= soon);
        scene.market.held(index) - ending.map(|lease| lease.1).sum::<f64>()
    };
    chooser.basket.fill(&rows, scene.market, lasting)?;
    chooser.choose_leases(&scene, |recommendation| push(&mut found, recommendation))?;
    found.sort_unstable_by_key(|recommendation| recommendation.index);
    Ok(found)
}

impl Chooser {
    pub fn propose<M: Market>(&mut self, scene: Scene<M>) -> Result<Vec<(u32, f64)>> {
        let held = |index| scene.market.held(index);
        self.basket.fill(scene.rows, scene.market, held)?;
        self.choose_leases(&scene, |_| Ok(()))?;
        if self.basket.is_short() {
            let step = self.shortest_term();
            self.collect_bids(|offer| Some(offer.price))?;
            // Between equal prices, what other rows have lacked decides.
            self.favour_lacked(&scene, step, |lacks| 1.0 + 1e-9 * lacks)?;
            for (at, amount) in self.basket.cover(&mut self.bids)? {
                self.basket.choose(at, amount);
            }
        }
        let chosen = self.basket.offers.iter().filter(|offer| offer.chosen > 0.0);
        collect(chosen.map(|offer| (offer.index, offer.chosen)))
    }

    /// For each term, finds the mix that would meet the rows, and takes what is justified of it.
    fn choose_leases<M: Market>(
        &mut self,
        scene: &Scene<M>,
        mut report: impl FnMut(Recommendation) -> Result<()>,
    ) -> Result<()> {
        if scene.history.series().is_empty() {
            return Ok(());
        }
        let step = self.shortest_term();
        let mut budget = if scene.is_due {
            scene.market.budget()
        } else {
            f64::INFINITY
        };
        let (mut left, mut done_from) = (JUDGED_A_ROW * scene.rows.len(), None);
        while left > 0 {
            let is_open = move |term: f64| term > step && done_from.is_none_or(|done| term < done);
            let wanted = self
                .basket
                .offers
                .iter()
                .filter(|offer| self.basket.wants(offer));
            let terms = wanted.map(|offer| offer.term).filter(|&term| is_open(term));
            let Some(longest) = terms.reduce(f64::max) else {
                break;
            };
            done_from = Some(longest / SIMILAR_TERMS);
            self.collect_bids(|offer| {
                let is_similar = is_open(offer.term) && offer.term >= longest / SIMILAR_TERMS;
                // For good, the quotient is NaN, and the maximum 1.
                is_similar.then(|| offer.price * (longest / offer.term).max(1.0))
            })?;
            self.favour_lacked(scene, longest, |lacks| (1.0 + lacks).sqrt())?;
            for (at, wanted) in self.basket.cover(&mut self.bids)?.into_iter().take(left) {
                left -= 1;
                let offer = &self.basket.offers[at];
                let cost = scene.market.cost(offer.index);
                let Some(candidate) = Candidate::new(scene, &self.basket, offer) else {
                    continue;
                };
                let forecast = Forecast::new(scene, &self.basket, candidate);
                let justified = self.judge.justified(&forecast, wanted)?;
                let amount = justified.min((budget / cost).floor());
                if amount > 0.0 {
                    report(self.judge.describe(&forecast, amount))?;
                    budget -= amount * cost;
                    self.basket.choose(at, amount);
                }
                // The budget grows with each row, so it is saved for this rather than spent on less.
                if amount < justified {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn shortest_term(&self) -> f64 {
        let terms = self.basket.offers.iter().map(|offer| offer.term);
        terms.fold(f64::INFINITY, f64::min)
    }

    fn collect_bids(&mut self, bid: impl Fn(&Offer) -> Option<f64>) -> Result<()> {
        self.bids.clear();
        for (at, offer) in self.basket.offers.iter().enumerate() {
            if let Some(price) = bid(offer).filter(|_| self.basket.wants(offer)) {
                push(&mut self.bids, (at, price))?;
            }
        }
        Ok(())
    }

    /// Divides each bid by a function of how many recent rows name it and would not be met now.
    fn favour_lacked<M: Market>(
        &mut self,
        scene: &Scene<M>,
        term: f64,
        favour: impl Fn(f64) -> f64,
    ) -> Result<()> {
        let (history, basket) = (scene.history, &self.basket);
        if self.bids.len() < 2 || history.series().len() < 2 {
            return Ok(());
        }
        let horizon = scene.horizon(term, self.shortest_term());
        let since = scene.now - horizon.look_back() - horizon.slack;
        let lacks = |series: &Series| {
            let units = |index| scene.market.held(index) + basket.chosen(index);
            match shortfall(series.row(), units) > 0.0 {
                true => series.since(since).len() as f64,
                false => 0.0,
            }
        };
        let mut known: HashMap<u32, f64, RandomState> = HashMap::default();
        for (at, price) in &mut self.bids {
            let ids = history.naming(basket.offers[*at].index);
            let ids = &ids[ids.len().saturating_sub(MOST_SERIES)..];
            known.try_reserve(ids.len()).map_err(|_| Error::Memory)?;
            let of = |&id: &u32| {
                *known
                    .entry(id)
                    .or_insert_with(|| lacks(&history.series()[id as usize]))
            };
            *price /= favour(ids.iter().map(of).sum());
        }
        Ok(())
    }
}
