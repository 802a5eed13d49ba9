//! How many units of one lease the past justifies.
//!
//! A unit is bought only if it is expected to be ahead of shorter leases at every moment of its
//! term, having paid for the time so far. If it would be behind at some moment, it is better to
//! wait until then. This is also why leases that are about to end may be left to run out.

use super::basket::Basket;
use super::horizon::Horizon;
use super::market::{Market, Recommendation};
use super::scene::{Candidate, Scene, Service};
use super::series::{Reading, Series};
use crate::error::Result;
use crate::fallible::push;
use crate::simd::{greater, lesser};

const LEVEL_BINS: f64 = 1.0;
const BEND: f64 = 0.6;
const BEND_BINS: f64 = 4.0;
const MOST_RATIO: f64 = 2.0;

/// A lease is judged by the newest this many shapes of row that name it,
const MOST_SERIES: usize = 2048;
/// and only this many of a variable's leases are seen to end.
const MOST_ENDS: usize = 512;
/// The search for an amount halves its range this often, which settles any up to 65,536.
const HALVINGS: usize = 16;

/// A moment that needs `units` more, each of which saves `worth`, probability included.
#[derive(Clone, Copy, Debug)]
struct Need {
    time: f64,
    units: f64,
    worth: f64,
    /// Which past it comes from, and where in the term it falls.
    past: u16,
    bin: u16,
}

impl Need {
    /// What the `nth` unit saves.
    #[inline(always)]
    fn saving(&self, nth: f64) -> f64 {
        self.worth * lesser(greater(self.units - (nth - 1.0), 0.0), 1.0)
    }
}

/// Scratch space.
#[derive(Debug, Default)]
pub struct Scratch {
    near: Vec<Need>,
    far: Vec<Need>,
    past: Vec<Need>,
    /// A number for each near bin.
    bins: Vec<f64>,
}

pub struct Outlook<'a, M> {
    scene: &'a Scene<'a, M>,
    basket: &'a Basket,
    candidate: Candidate<'a>,
    horizon: Horizon,
    /// The need of the present rows.
    present: Need,
    scratch: &'a mut Scratch,
}

impl<'a, M: Market> Outlook<'a, M> {
    pub fn new(
        scene: &'a Scene<M>,
        basket: &'a Basket,
        candidate: Candidate<'a>,
        scratch: &'a mut Scratch,
    ) -> Self {
        let horizon = scene.horizon(candidate.offer.term, candidate.step);
        let mut present = Need {
            time: scene.now,
            units: 0.0,
            worth: 0.0,
            past: 0,
            bin: 0,
        };
        for &row in &candidate.rows {
            let service = candidate.service(scene.rows[row], scene.market);
            let lack = service.rounded(basket.shortfalls[row]) - service.bargains;
            present.units = present.units.max(lack / service.coefficient);
            present.worth = present.worth.max(service.worth);
        }
        Self {
            scene,
            basket,
            candidate,
            horizon,
            present,
            scratch,
        }
    }

    /// How many of `most` units to buy.
    pub fn justified(&mut self, most: f64) -> Result<f64> {
        let (caution, price) = (self.scene.settings.caution, self.candidate.offer.price);
        let expected = self.expected_to_pay(most)?;
        // Enough past use overrules the forecast. At a caution of 1, that is the break-even rule.
        let steps = self.horizon.term.min(self.horizon.age) / self.horizon.step + 1.0;
        let may_overrule = self.scene.is_due && caution * steps * self.present.worth >= price;
        if caution == 0.0 || (expected == 0.0 && !may_overrule) {
            return Ok(expected);
        }
        self.gather_past()?;
        let past_use = |nth| saving(&self.scratch.past, nth) * (1.0 + 1e-9);
        let proven = largest(expected, |nth| past_use(nth) >= caution * price);
        Ok(match may_overrule {
            true => proven.max(largest(most, |nth| caution * past_use(nth) >= price)),
            false => proven,
        })
    }

    /// What is expected of an amount that was justified.
    pub fn describe(&self, amount: f64) -> Recommendation {
        let (offer, horizon) = (self.candidate.offer, self.horizon);
        let needs = self.scratch.near.iter().chain(&self.scratch.far);
        let saved: f64 = needs.map(|need| need.worth * need.units.min(amount)).sum();
        let at_full_use = amount * self.present.worth * horizon.term / horizon.step;
        Recommendation {
            index: offer.index,
            amount,
            usage: (saved / at_full_use).min(1.0),
            saving: saved.min(at_full_use) - amount * offer.price,
        }
    }

    /// Looks ahead in stages, since most leases are refused within the first.
    fn expected_to_pay(&mut self, mut most: f64) -> Result<f64> {
        let horizon = self.horizon;
        self.scratch.near.clear();
        self.scratch.far.clear();
        let mut done = 0;
        if self.scene.is_due {
            push(&mut self.scratch.near, self.present)?;
        }
        for bins in [horizon.bins / 7, horizon.bins]
            .into_iter()
            .filter(|&bins| bins >= 8.min(horizon.bins))
        {
            self.gather_near(done, bins)?;
            done = bins;
            if self.scene.is_due {
                most = largest(most, |nth| self.lead(nth, bins).is_some());
            }
            if most == 0.0 {
                return Ok(0.0);
            }
        }
        let far = horizon.far().unwrap_or(0.0);
        if far > 0.0 {
            self.gather_far()?;
        }
        let (_, hurdle) = horizon.hurdles(self.candidate.offer.price, self.present.worth);
        let rates = self
            .candidate
            .rivals
            .iter()
            .map(|&(term, price)| price / term);
        let cap = rates.fold(f64::INFINITY, f64::min);
        Ok(largest(most, |nth| {
            let later = saving(&self.scratch.far, nth).min(cap * far) - hurdle * far * (1.0 - 1e-9);
            self.lead(nth, horizon.bins)
                .is_some_and(|lead| lead + later >= 0.0)
        }))
    }

    /// How far the `nth` unit is ahead of the best shorter leases after that many near bins.
    /// `None` if it is better to wait.
    fn lead(&mut self, nth: f64, bins: usize) -> Option<f64> {
        let Horizon { width, slack, .. } = self.horizon;
        let (hurdle, _) = self
            .horizon
            .hurdles(self.candidate.offer.price, self.present.worth);
        let costs = &mut self.scratch.bins;
        costs.clear();
        costs.resize(bins, 0.0);
        for need in &self.scratch.near {
            costs[usize::from(need.bin)] += need.saving(nth);
        }
        let rivals = self.candidate.rivals.iter().map(|&(term, price)| {
            let span = (((term + slack) / width) as usize).max(1);
            (span, price * greater(width / term, 1.0))
        });
        let rivals: smallvec::SmallVec<[_; 8]> = rivals.collect();
        let (mut cost, mut due) = (0.0, 0.0);
        for bin in 0..bins {
            cost += costs[bin];
            for &(span, price) in &rivals {
                cost = lesser(
                    cost,
                    price + bin.checked_sub(span).map_or(0.0, |at| costs[at]),
                );
            }
            costs[bin] = cost;
            due += hurdle * width * (1.0 - 1e-9);
            if cost < due && self.scene.is_due {
                return None;
            }
        }
        Some(cost - due)
    }

    /// The series that name the candidate.
    fn series(&self) -> impl ExactSizeIterator<Item = &'a Series> + use<'a, M> {
        let history = self.scene.history;
        let ids = history.naming(self.candidate.offer.index).iter().rev();
        ids.take(MOST_SERIES)
            .map(|&id| &history.series()[id as usize])
    }

    /// What is held for a series on terms at least as long as the candidate's.
    fn lasting_supply(&self, series: &Series) -> f64 {
        let market = self.scene.market;
        let entries = series.row().entries();
        let lasting = entries.filter(|&(index, _)| market.term(index) >= self.candidate.offer.term);
        lasting
            .map(|(index, a)| a * (market.held(index) + self.basket.chosen(index)))
            .sum()
    }

    /// Sets `scratch.bins` to the supply for a series at the start of each of the first bins.
    fn fill_supply(&mut self, series: &Series, bins: usize) {
        let (Scene { market, now, .. }, Horizon { width, slack, .. }) = (self.scene, self.horizon);
        let first = if self.scene.is_due {
            0.0
        } else {
            self.lasting_supply(series)
        };
        let supply = &mut self.scratch.bins;
        supply.clear();
        supply.resize(bins, 0.0);
        supply[0] = first;
        for (index, a) in series.row().entries() {
            let chosen = self.basket.chosen(index);
            let units = market.held(index) + chosen;
            // A recommendation is for what to add, so it takes long leases to be renewed.
            let is_renewed = !self.scene.is_due && market.term(index) >= self.candidate.offer.term;
            if units == 0.0 || is_renewed {
                continue;
            }
            supply[0] += a * units;
            let mut end = |left: f64, amount: f64| {
                let bin = (((left - slack) / width) as usize).saturating_add(1);
                supply.get_mut(bin).map(|change| *change -= a * amount)
            };
            end(market.term(index), chosen);
            let mut leases = market.running(index).take(MOST_ENDS);
            leases.try_for_each(|(until, amount)| end(until - now, amount));
        }
        for bin in 1..bins {
            supply[bin] += supply[bin - 1];
        }
    }

    /// The mean demand of a series just before `time`, with `last` as that at `time` itself.
    fn level(&self, series: &Series, time: f64, last: Option<f64>) -> f64 {
        let Horizon {
            step, slack, width, ..
        } = self.horizon;
        let until = time - slack + if last.is_some() { 0.0 } else { step };
        let recent = series.between(time - LEVEL_BINS * width - slack, until);
        let sum: f64 = recent.iter().map(|reading| reading.rhs).chain(last).sum();
        sum / (recent.len() + usize::from(last.is_some())) as f64
    }

    /// Adds the needs of some near bins: those of earlier periods, bent towards the present level.
    fn gather_near(&mut self, from: usize, to: usize) -> Result<()> {
        let (scene, horizon) = (self.scene, self.horizon);
        let Horizon {
            step, slack, width, ..
        } = horizon;
        let (per_width, per_step) = (1.0 / width, 1.0 / step);
        for series in self.series() {
            if series.last().time < scene.now - horizon.periods as f64 * horizon.period - slack {
                continue;
            }
            let service = self.candidate.service(series.row(), scene.market);
            let per_unit = 1.0 / service.coefficient;
            let mut rows = self.candidate.rows.iter().map(|&row| scene.rows[row]);
            let present = rows.find(|&row| scene.is_due && series.has_shape_of(row));
            let level = self.level(series, scene.now, present.map(|row| row.rhs));
            self.fill_supply(series, to);
            for (past, (ago, probability)) in horizon.near_pasts().enumerate() {
                let origin = scene.now - ago - slack;
                let end = origin + to as f64 * width;
                let readings = series.between(origin + from as f64 * width, end);
                if readings.is_empty() {
                    continue;
                }
                let ratio = level / self.level(series, scene.now - ago, None);
                let bend = if ratio.is_nan() {
                    0.0
                } else {
                    BEND * (ratio.clamp(1.0 / MOST_RATIO, MOST_RATIO) - 1.0)
                };
                let Scratch {
                    near, bins: supply, ..
                } = &mut *self.scratch;
                near.try_reserve(readings.len())?;
                let fade = BEND_BINS;
                for reading in readings {
                    let offset = reading.time - origin;
                    let bin = ((offset * per_width) as u16).min(to as u16 - 1);
                    let demand = service.rounded(reading.rhs)
                        * (1.0 + bend * fade / (fade + f64::from(bin)));
                    let units = (demand - service.bargains - supply[usize::from(bin)]) * per_unit;
                    // The present row has taken the place of the first step's.
                    let replaced = f64::from(scene.is_due && offset < step);
                    let count = lesser(
                        reading.count,
                        greater((horizon.near() - offset) * per_step, 1.0),
                    ) - replaced;
                    if units > 0.0 && count > 0.0 {
                        let worth = service.worth * probability * count;
                        near.push(Need {
                            time: reading.time,
                            units,
                            worth,
                            past: past as u16 + 1,
                            bin,
                        });
                    }
                }
            }
        }
        if self.series().len() > 1 {
            count_once(&mut self.scratch.near, step - slack);
        }
        Ok(())
    }

    fn gather_far(&mut self) -> Result<()> {
        let (now, horizon) = (self.scene.now - self.horizon.slack, self.horizon);
        for series in self.series() {
            let service = self.candidate.service(series.row(), self.scene.market);
            self.fill_supply(series, horizon.bins + 1);
            let supply = self.scratch.bins[horizon.bins];
            for (from, to, weight) in horizon.far_pasts() {
                let readings = series.between(now - to, now - from);
                add_needs(&mut self.scratch.far, readings, service, supply, weight)?;
            }
        }
        if self.series().len() > 1 {
            count_once(&mut self.scratch.far, horizon.step - horizon.slack);
        }
        Ok(())
    }

    /// The needs that the lease would have met, had it been bought up to one term ago.
    fn gather_past(&mut self) -> Result<()> {
        let (now, Horizon { step, slack, .. }) = (self.scene.now, self.horizon);
        self.scratch.past.clear();
        for series in self.series() {
            let service = self.candidate.service(series.row(), self.scene.market);
            let readings = series.between(now - self.candidate.offer.term + slack, f64::INFINITY);
            let supply = self.lasting_supply(series);
            add_needs(&mut self.scratch.past, readings, service, supply, 1.0)?;
        }
        let is_new = self
            .scratch
            .past
            .last()
            .is_none_or(|last| now - last.time >= step - slack);
        if self.scene.is_due {
            push(&mut self.scratch.past, self.present)?;
        }
        if self.series().len() > 1 || !is_new {
            count_once(&mut self.scratch.past, step - slack);
        }
        Ok(())
    }
}

fn add_needs(
    needs: &mut Vec<Need>,
    readings: &[Reading],
    service: Service,
    supply: f64,
    weight: f64,
) -> Result<()> {
    let per_unit = 1.0 / service.coefficient;
    let all = readings.iter().map(|reading| Need {
        time: reading.time,
        units: (service.rounded(reading.rhs) - service.bargains - supply) * per_unit,
        worth: service.worth * weight * reading.count,
        past: 0,
        bin: 0,
    });
    needs.try_reserve(readings.len())?;
    needs.extend(all.filter(|need| need.units > 0.0));
    Ok(())
}

/// Merges the needs that one lease of the shortest term would have met together.
fn count_once(needs: &mut Vec<Need>, step: f64) {
    needs.sort_unstable_by(|a, b| a.past.cmp(&b.past).then(a.time.total_cmp(&b.time)));
    needs.dedup_by(|next, first| {
        let is_same = next.past == first.past && next.time - first.time < step;
        if is_same {
            first.units = first.units.max(next.units);
            first.worth = first.worth.max(next.worth);
        }
        is_same
    });
}

fn saving(needs: &[Need], nth: f64) -> f64 {
    needs.iter().map(|need| need.saving(nth)).sum()
}

/// The largest whole number up to `most` that passes, if all below it do too; or else 0.
fn largest(most: f64, mut passes: impl FnMut(f64) -> bool) -> f64 {
    if most < 1.0 || !passes(1.0) {
        return 0.0;
    }
    if most == 1.0 || passes(most) {
        return most;
    }
    let (mut low, mut high) = (1.0, most);
    for _ in 0..HALVINGS {
        let middle = ((low + high) / 2.0).floor();
        if middle == low {
            break;
        }
        *if passes(middle) { &mut low } else { &mut high } = middle;
    }
    low
}
