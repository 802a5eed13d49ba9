//! How many units of one lease to buy.
//!
//! A unit is bought only if it is expected to be ahead of shorter leases at every moment of its
//! term, having paid for the time so far. If it would be behind at some moment, it is better to
//! wait until then. So leases that are about to end count as ending: each is a chance to hold less.

use smallvec::SmallVec;

use super::forecast::Forecast;
use super::horizon::Horizon;
use super::market::{Market, Recommendation};
use super::needs::Needs;
use super::scene::MOST_RIVALS;
use crate::error::Result;
use crate::simd::{greater, lesser};

/// The search for an amount halves its range this often, which settles any up to 4,096.
const HALVINGS: usize = 12;
/// Ties go to the lease, whatever the rounding.
const TIE: f64 = 1.0 - 1e-9;

/// Scratch space.
#[derive(Debug, Default)]
pub struct Judge {
    near: Needs,
    far: Needs,
    past: Needs,
    /// A number for each near bin.
    bins: Vec<f64>,
}

impl Judge {
    /// How many of `most` units to buy.
    pub fn justified(&mut self, forecast: &Forecast<impl Market>, most: f64) -> Result<f64> {
        let (offer, horizon) = (forecast.candidate.offer, forecast.horizon);
        let (caution, price) = (forecast.scene.settings.caution, offer.price * TIE);
        let expected = self.expected_to_pay(forecast, most)?;
        let rate_in_use = forecast.present.worth / horizon.step;
        // Enough past use overrules the forecast. At a caution of 1, that is the break-even rule.
        let most_use = rate_in_use * (horizon.term.min(horizon.age) + horizon.step);
        let may_overrule = forecast.scene.is_due && caution * most_use >= price;
        let mut has_been_worth = |span: f64, nth: f64| -> Result<bool> {
            self.past.clear();
            forecast.past(span.min(offer.term), &mut self.past)?;
            Ok(self.past.saving(nth) >= caution * price)
        };
        // The newest part of the past is usually enough.
        let recent = 4.0 * caution * price / rate_in_use;
        if !may_overrule && (expected == 0.0 || has_been_worth(recent, expected)?) {
            return Ok(expected);
        }
        let proven = match has_been_worth(offer.term, expected)? {
            true => expected,
            false => largest(expected, |nth| self.past.saving(nth) >= caution * price),
        };
        let overrules = |nth| may_overrule && caution * self.past.saving(nth) >= price;
        Ok(proven.max(largest(most, overrules)))
    }

    /// What is expected of the amount that was last justified.
    pub fn describe(&self, forecast: &Forecast<impl Market>, amount: f64) -> Recommendation {
        let (offer, horizon) = (forecast.candidate.offer, forecast.horizon);
        let needs = self.near.all().iter().chain(self.far.all());
        let saved: f64 = needs.map(|need| need.worth * need.units.min(amount)).sum();
        let at_full_use = amount * forecast.present.worth * horizon.term / horizon.step;
        Recommendation {
            index: offer.index,
            amount,
            usage: (saved / at_full_use).min(1.0),
            saving: saved.min(at_full_use) - amount * offer.price,
        }
    }

    /// Looks ahead in stages, since most leases are refused within the first.
    fn expected_to_pay(&mut self, forecast: &Forecast<impl Market>, most: f64) -> Result<f64> {
        let (horizon, price) = (forecast.horizon, forecast.candidate.offer.price);
        self.near.clear();
        self.far.clear();
        self.bins.clear();
        self.bins.try_reserve(horizon.bins)?;
        self.bins.resize(horizon.bins, 0.0);
        let first = if horizon.bins > 48 {
            horizon.bins / 7
        } else {
            0
        };
        for bins in [0..first, first..horizon.bins] {
            if !bins.is_empty() {
                forecast.near(bins.clone(), &mut self.near, &mut self.bins)?;
                if self.lead(forecast, 1.0, bins.end).is_none() {
                    return Ok(0.0);
                }
            }
        }
        let far = horizon.far();
        if far > 0.0 {
            forecast.far(&mut self.far)?;
        }
        let (_, hurdle) = horizon.hurdles(price, forecast.present.worth);
        let rates = forecast
            .candidate
            .rivals
            .iter()
            .map(|&(term, price)| price / term);
        let rivals_cost = rates.fold(f64::INFINITY, f64::min) * far;
        Ok(largest(most, |nth| {
            self.lead(forecast, nth, horizon.bins)
                .is_some_and(|(lead, cost)| {
                    let later = self.far.saving(nth);
                    lead + later >= hurdle * far * TIE
                        && cost + later.min(rivals_cost) >= price * TIE
                })
        }))
    }

    /// After that many near bins, how far the `nth` unit is ahead of its hurdle, and what the best
    /// shorter leases would have cost instead. `None` if it is better to wait.
    fn lead(
        &mut self,
        forecast: &Forecast<impl Market>,
        nth: f64,
        bins: usize,
    ) -> Option<(f64, f64)> {
        let Horizon {
            width, slack, term, ..
        } = forecast.horizon;
        let price = forecast.candidate.offer.price;
        let (hurdle, _) = forecast.horizon.hurdles(price, forecast.present.worth);
        let (hurdle, rent) = (hurdle * width * TIE, price / term * width * TIE);
        let in_bins = |&(term, price): &(f64, f64)| {
            let span = ((term + slack) / width) as usize;
            (span.max(1), price * greater(width / term, 1.0))
        };
        let rivals: SmallVec<[_; MOST_RIVALS]> =
            forecast.candidate.rivals.iter().map(in_bins).collect();
        // Each bin holds what the unit saves in it, and then the least cost up to its end.
        let costs = &mut self.bins[..bins];
        costs.fill(0.0);
        for need in self.near.all() {
            costs[usize::from(need.bin)] += need.saving(nth);
        }
        let (mut cost, mut paid, mut lead) = (0.0, 0.0, 0.0);
        for bin in 0..bins {
            (cost, paid, lead) = (cost + costs[bin], paid + rent, lead + costs[bin] - hurdle);
            for &(span, price) in &rivals {
                cost = lesser(
                    cost,
                    price + bin.checked_sub(span).map_or(0.0, |at| costs[at]),
                );
            }
            costs[bin] = cost;
            if (lead < 0.0 || cost < paid) && forecast.scene.is_due {
                return None;
            }
        }
        Some((lead, cost))
    }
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
