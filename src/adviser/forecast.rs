//! Turns past rows into the needs that one lease could meet, given what is held.

use std::iter::once;
use std::ops::Range;

use smallvec::SmallVec;

use super::basket::Basket;
use super::horizon::Horizon;
use super::market::Market;
use super::needs::{Need, Needs};
use super::scene::{Candidate, Scene, Service};
use super::series::{CYCLES, Reading, Series};
use crate::error::Result;
use crate::simd::{greater, lesser};

/// A lease is judged by the newest this many shapes of row that name it,
const MOST_SERIES: usize = 512;
/// and only this many of a variable's leases are seen to end, or to be new.
const MOST_ENDS: usize = 512;
/// Where demand now differs from that of an earlier cycle, this share of the difference goes on,
const BEND: f64 = 0.8;
/// and half of that after this many bins.
const BEND_BINS: f64 = 10.0;

pub struct Forecast<'a, M> {
    pub scene: &'a Scene<'a, M>,
    pub candidate: Candidate<'a>,
    pub horizon: Horizon,
    /// The need of the present rows.
    pub present: Need,
    basket: &'a Basket,
}

impl<'a, M: Market> Forecast<'a, M> {
    pub fn new(scene: &'a Scene<M>, basket: &'a Basket, candidate: Candidate<'a>) -> Self {
        let (history, term) = (scene.history, candidate.offer.term);
        // Before the last shape that is left out, the past is unknown rather than idle.
        let left_out = history
            .naming(candidate.offer.index)
            .iter()
            .nth_back(MOST_SERIES);
        let start = left_out.map_or(history.start, |&id| {
            history.series()[id as usize].readings[0].time
        });
        let mut horizon = Horizon::new(
            term,
            candidate.step,
            scene.now - start,
            scene.settings.cycle,
        );
        if !scene.is_due && horizon.periods == 0 {
            horizon.bins = 0;
        }
        let mut present = Need {
            time: scene.now,
            ..Need::default()
        };
        for &row in &candidate.rows {
            let service = candidate.service(scene.rows[row], scene.market);
            let lack = service.rounded(basket.shortfalls[row]) - service.bargains;
            present.units = present.units.max(lack / service.coefficient);
            present.worth = present.worth.max(service.worth);
        }
        Self {
            scene,
            candidate,
            horizon,
            present,
            basket,
        }
    }

    /// Adds the needs of some near bins: those of earlier cycles, bent towards the present level.
    /// `supply` is scratch space.
    pub fn near(&self, bins: Range<usize>, needs: &mut Needs, supply: &mut [f64]) -> Result<()> {
        let (scene, horizon) = (self.scene, self.horizon);
        let Horizon {
            step, slack, width, ..
        } = horizon;
        let (near, per_width, per_step) = (horizon.near(), 1.0 / width, 1.0 / step);
        // A row that is due takes the place of the first step's.
        let replaced = if scene.is_due { step } else { 0.0 };
        if scene.is_due && bins.start == 0 {
            needs.add(once(self.present))?;
        }
        for (series, service) in self.series(horizon.periods as f64 * horizon.period) {
            let pasts = horizon.near_pasts().map(|(ago, probability)| {
                let origin = scene.now - ago - slack;
                let [from, to] = [bins.start, bins.end].map(|bin| origin + bin as f64 * width);
                (series.between(from, to), ago, probability)
            });
            let pasts: SmallVec<[_; CYCLES]> = pasts.collect();
            if pasts.iter().all(|past| past.0.is_empty()) {
                continue;
            }
            let mut rows = self.candidate.rows.iter().map(|&row| scene.rows[row]);
            let present = rows.find(|&row| scene.is_due && series.has_shape_of(row));
            let level = self.level(series, scene.now, present.map(|row| row.rhs));
            let (supply, per_unit) = (&mut supply[..bins.end], 1.0 / service.coefficient);
            self.fill_supply(series, service.bargains, supply);
            for (past, (readings, ago, probability)) in (1..).zip(pasts) {
                let origin = scene.now - ago - slack;
                let ratio = level / self.level(series, scene.now - ago, None);
                let change = if ratio.is_nan() {
                    0.0
                } else {
                    ratio.clamp(0.5, 2.0) - 1.0
                };
                needs.add(readings.iter().map(|reading| {
                    let offset = reading.time - origin;
                    let bin = ((offset * per_width) as u16).min(bins.end as u16 - 1);
                    let bend = 1.0 + change * BEND * BEND_BINS / (BEND_BINS + f64::from(bin));
                    let lack = service.rounded(reading.rhs) * bend - supply[usize::from(bin)];
                    let inside = lesser(reading.count, greater((near - offset) * per_step, 1.0));
                    let count = inside - f64::from(offset < replaced);
                    Need {
                        time: reading.time,
                        units: lack * per_unit,
                        worth: service.worth * probability * count,
                        past,
                        bin,
                    }
                }))?;
            }
        }
        self.count_once(needs);
        Ok(())
    }

    /// Adds the needs of the far part. Long leases that outlast the near part count as renewed.
    ///
    /// A recent fall is expected to happen again. Demand that swings is committed to in stages, so
    /// that its leases neither rest on one look at it nor all fall due together.
    pub fn far(&self, needs: &mut Needs) -> Result<()> {
        let horizon = self.horizon;
        let ending = if self.scene.is_due {
            horizon.near()
        } else {
            0.0
        };
        for (series, service) in self.series(horizon.look_back() + horizon.period) {
            let pasts = horizon.far_pasts(series, self.scene.now);
            let news = pasts.iter().take(horizon.news()).map(|past| past.0);
            let level = left_after_fall(news.clone());
            let reserve = match news.clone().next() {
                Some(newest) if self.scene.is_due => swing(newest),
                _ => 0.0,
            };
            let mut supply = self.lasting_supply(series, ending);
            if reserve > 0.0 {
                supply += reserve * self.new_supply(series);
            }
            // The units under consideration are new too, so each holds back the next.
            let share = 1.0 / (1.0 + reserve);
            let staged = |need: Need| Need {
                units: lesser(need.units, (need.units + reserve) * share),
                ..need
            };
            for (readings, weight) in pasts {
                needs.add(unphased(readings, service, level, supply, weight).map(staged))?;
            }
        }
        self.count_once(needs);
        Ok(())
    }

    /// Adds the needs that the lease would have met, had it been bought `span` ago.
    pub fn past(&self, span: f64, needs: &mut Needs) -> Result<()> {
        let (now, Horizon { step, slack, .. }) = (self.scene.now, self.horizon);
        let until = if self.scene.is_due {
            now - step + slack
        } else {
            f64::INFINITY
        };
        for (series, service) in self.series(span) {
            let readings = series.between(now - span + slack, until);
            let supply = self.lasting_supply(series, 0.0);
            needs.add(unphased(readings, service, 1.0, supply, 1.0))?;
        }
        self.count_once(needs);
        needs.add(self.scene.is_due.then_some(self.present).into_iter())
    }

    /// The series that name the candidate, and have had a row within `span`.
    fn series(&self, span: f64) -> impl Iterator<Item = (&'a Series, Service)> {
        let Scene {
            history,
            market,
            now,
            ..
        } = *self.scene;
        let ids = history.naming(self.candidate.offer.index).iter().rev();
        let all = ids
            .take(MOST_SERIES)
            .map(|&id| &history.series()[id as usize]);
        let recent =
            all.filter(move |series| now - series.last().time <= span + self.horizon.slack);
        recent.map(move |series| (series, self.candidate.service(series.row(), market)))
    }

    /// Within one series, the history has seen to this.
    fn count_once(&self, needs: &mut Needs) {
        if self.scene.history.naming(self.candidate.offer.index).len() > 1 {
            needs.count_once(self.horizon.step - self.horizon.slack);
        }
    }

    /// What is held for a series on terms at least as long as the candidate's, and lasts `beyond`.
    fn lasting_supply(&self, series: &Series, beyond: f64) -> f64 {
        let (market, until) = (
            self.scene.market,
            self.scene.now + beyond + self.horizon.slack,
        );
        let units = |index| {
            let leases = market.running(index).take(MOST_ENDS);
            let ending = leases
                .take_while(|lease| lease.0 < until)
                .map(|lease| lease.1);
            market.held(index) + self.basket.chosen(index) - ending.sum::<f64>()
        };
        let entries = series.row().entries();
        let lasting = entries.filter(|&(index, _)| market.term(index) >= self.candidate.offer.term);
        lasting.map(|(index, a)| a * units(index)).sum()
    }

    /// What was bought for a series on the candidate's term, as far as that is still news.
    fn new_supply(&self, series: &Series) -> f64 {
        let Scene { market, now, .. } = *self.scene;
        let units = |index| {
            let leases = market.running(index);
            let older = leases.size_hint().0.saturating_sub(MOST_ENDS);
            let new = |(until, amount)| amount * self.horizon.newness(until - now);
            self.basket.chosen(index) + leases.skip(older).map(new).sum::<f64>()
        };
        let entries = series.row().entries();
        let alike = entries.filter(|&(index, _)| market.term(index) == self.horizon.term);
        alike.map(|(index, a)| a * units(index)).sum()
    }

    /// The supply for a series at the start of each bin, as leases run out.
    fn fill_supply(&self, series: &Series, bargains: f64, supply: &mut [f64]) {
        let (Scene { market, now, .. }, Horizon { width, slack, .. }) = (self.scene, self.horizon);
        supply.fill(0.0);
        supply[0] = bargains;
        for (index, a) in series.row().entries() {
            let chosen = self.basket.chosen(index);
            let units = market.held(index) + chosen;
            supply[0] += a * units;
            // A recommendation is for what to add, so it takes long leases to be renewed.
            let is_renewed = !self.scene.is_due && market.term(index) >= self.candidate.offer.term;
            if units == 0.0 || is_renewed {
                continue;
            }
            let mut end = |left: f64, amount: f64| {
                let bin = ((left - slack) / width + 1.0) as usize;
                supply.get_mut(bin).map(|change| *change -= a * amount)
            };
            end(market.term(index), chosen);
            let mut leases = market.running(index).take(MOST_ENDS);
            leases.try_for_each(|(until, amount)| end(until - now, amount));
        }
        let mut total = 0.0;
        for change in supply {
            total += *change;
            *change = total;
        }
    }

    /// The mean demand at `time`, which is `given` or else recorded, and in the bin before it.
    /// NaN if there was none.
    fn level(&self, series: &Series, time: f64, given: Option<f64>) -> f64 {
        let Horizon {
            step, slack, width, ..
        } = self.horizon;
        let until = time - slack + if given.is_some() { 0.0 } else { step };
        let recent = series
            .since(time - width - slack)
            .iter()
            .take_while(|reading| reading.time < until);
        let demands = recent.map(|reading| reading.rhs).chain(given);
        let (sum, count) = demands.fold((0.0, 0.0), |(sum, count), rhs| (sum + rhs, count + 1.0));
        sum / count
    }
}

/// The mean demand in the first of these stretches, as a share of the highest in any.
fn left_after_fall<'a>(stretches: impl Iterator<Item = &'a [Reading]>) -> f64 {
    let mut levels = stretches
        .map(|readings| readings.iter().map(|r| r.rhs).sum::<f64>() / readings.len() as f64);
    // A stretch without rows gives NaN, which the minimum passes over.
    let newest = levels.next().unwrap_or(f64::NAN);
    levels.fold(1.0, |left, level| left.min(newest / level))
}

/// From 0 if these demands are all the same, to 1 if the least is nothing beside the largest.
fn swing(readings: &[Reading]) -> f64 {
    let demands = readings.iter().map(|reading| reading.rhs);
    let (least, most) = demands.fold((f64::INFINITY, 0.0), |(least, most), rhs| {
        (lesser(least, rhs), greater(most, rhs))
    });
    if least < most {
        1.0 - least / most
    } else {
        0.0
    }
}

/// The needs of these readings, with their demand multiplied by `level`.
fn unphased(
    readings: &[Reading],
    service: Service,
    level: f64,
    supply: f64,
    weight: f64,
) -> impl ExactSizeIterator<Item = Need> {
    let (supply, per_unit) = (supply + service.bargains, 1.0 / service.coefficient);
    readings.iter().map(move |reading| Need {
        time: reading.time,
        units: (service.rounded(reading.rhs * level) - supply) * per_unit,
        worth: service.worth * weight * reading.count,
        ..Need::default()
    })
}
