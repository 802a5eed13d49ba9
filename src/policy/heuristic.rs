//! The purchase that the default policy proposes. `docs/policies.md` explains the rule.

use super::plan::{self, Record};
use crate::cover::Knapsack;
use crate::lanes::{Lanes, Mask, WIDTH, ZERO};
use crate::members::{Quad, entries, total};
use crate::random::Uniforms;
use crate::row::Row;

/// Standard deviations of evidence before prices lean either way.
const CLEAR_EVIDENCE: f64 = 2.0;
/// What a longest column that has stopped growing counts for, against popularity.
const STALE_WEIGHT: f64 = 8.0;
const POPULAR_DISCOUNT: f64 = 0.5;
const USED_UP_SURCHARGE: f64 = 0.25;
/// Regret, in multiples of its cost, at which a variable is ripe for buying.
const PATIENCE: f64 = 6.0;
const STUCK_REGRET: f64 = 0.5;
const SALE: f64 = 0.75;
const FADING: f64 = 0.99;

/// What the heuristic has learnt of the stream as a whole.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Learnt {
    /// How many rows had arrived when the longest column last grew.
    pub grew_at: f64,
    /// Fading sum, and sum of squares, of the traces that came back in unmet rows.
    pub evidence: f64,
    pub variance: f64,
    pub record: Record,
}

impl Learnt {
    /// Every value, in the order that snapshots store them.
    pub fn values(&mut self) -> [&mut f64; 8] {
        let Self {
            grew_at,
            evidence,
            variance,
            record,
        } = self;
        let Record {
            in_force,
            rows,
            misses,
            advised,
            unaided,
        } = record;
        [
            grew_at, evidence, variance, in_force, rows, misses, advised, unaided,
        ]
    }
}

/// What the heuristic knows beyond the row's own variables.
pub struct History<'a> {
    pub learnt: &'a mut Learnt,
    pub noise: Uniforms,
    /// Rows so far, counting the arriving one.
    pub rows: u64,
}

/// Sets `units` to a purchase that meets the row.
#[inline(always)]
pub fn propose(
    row: &Row,
    quads: &mut [Quad],
    knapsack: &mut Knapsack,
    history: &mut History<'_>,
    shortfall: f64,
) {
    for quad in &mut *quads {
        quad.room = quad.capacity() - quad.bought;
        quad.useful = quad.room.min((Lanes::from(shortfall) / quad.a).ceil());
    }
    let mean_seen = mean_seen(quads, |quad| quad.room.above(0.0));
    let stale = 1.0 - history.learnt.grew_at / history.rows as i64 as f64;
    lean(quads, history.learnt, mean_seen, stale);
    rent_or_buy(row, quads, history.noise, stale);
    knapsack.cover(row, quads, shortfall);
    if history.learnt.record.in_force > 0.0 {
        plan::advise(
            quads,
            knapsack,
            &mut history.learnt.record,
            mean_seen,
            shortfall,
        );
    }
}

#[inline(always)]
fn mean_seen(quads: &[Quad], among: impl Fn(&Quad) -> Mask) -> f64 {
    let (mut sum, mut count) = (ZERO, ZERO);
    for quad in quads {
        sum += among(quad).pick(quad.seen, 0.0);
        count += among(quad).pick(1.0, 0.0);
    }
    sum.sum() / count.sum()
}

/// Makes often-seen variables cheaper if they keep coming back, and dearer if they do not.
#[inline(always)]
fn lean(quads: &mut [Quad], learnt: &Learnt, mean_seen: f64, stale: f64) {
    let score = learnt.evidence / (learnt.variance + 1.0).sqrt() - STALE_WEIGHT * stale;
    let (popular, used_up) = (score > CLEAR_EVIDENCE, score < -CLEAR_EVIDENCE);
    let strength = if popular {
        POPULAR_DISCOUNT
    } else {
        f64::from(used_up) * USED_UP_SURCHARGE
    };
    let slope = strength / mean_seen;
    for quad in quads {
        let factor = (quad.seen - 1.0) * slope + 1.0;
        quad.price = if popular {
            quad.cost / factor
        } else {
            quad.cost * factor
        };
    }
}

/// Which variables with room have a regret of `times` what they would cost for this row.
#[inline(always)]
fn regretted(quad: &Quad, times: f64) -> Mask {
    quad.room.above(0.0) & quad.regret.at_least(quad.cost * quad.useful * times)
}

/// Makes one ripe variable free. Failing that, if all were passed over, one goes on sale.
#[inline(always)]
fn rent_or_buy(row: &Row, quads: &mut [Quad], noise: Uniforms, stale: f64) {
    let patience = PATIENCE * (1.0 + 2.0 * stale);
    let (mut ripe, mut fresh) = (Mask::default(), Mask::default());
    for quad in &*quads {
        ripe |= regretted(quad, patience);
        fresh |= quad.room.above(0.0) & !regretted(quad, STUCK_REGRET);
    }
    if ripe.any() {
        draw_lots(row, quads, noise, patience, 0.0);
    } else if !fresh.any() {
        draw_lots(row, quads, noise, STUCK_REGRET, SALE);
    }
}

fn draw_lots(row: &Row, quads: &mut [Quad], noise: Uniforms, times: f64, factor: f64) {
    let entrants = entries(quads).filter(|&(_, quad, lane)| regretted(quad, times).get(lane));
    let ticket = |&at: &usize| noise.at(row.indices[at].into()).to_bits();
    if let Some(lucky) = entrants.map(|entry| entry.0).min_by_key(ticket) {
        quads[lucky / WIDTH].price[lucky % WIDTH] *= factor;
    }
}

#[inline(always)]
fn passed_over(quad: &Quad) -> Mask {
    quad.capacity().above(quad.bought) & quad.units.equals(0.0)
}

/// Takes note of the `units` that are about to be bought.
#[inline(always)]
pub fn learn(quads: &mut [Quad], learnt: &mut Learnt, shortfall: f64) {
    let spent = total(quads, |quad| quad.cost * quad.units);
    let (per_seen, per_shortfall) = (1.0 / mean_seen(quads, passed_over), 1.0 / shortfall);
    let mut returned = ZERO;
    for quad in quads {
        let (room, passed) = (quad.capacity() - quad.bought, passed_over(quad));
        // It is in an unmet row again, so buying it earlier would have paid.
        returned += room.above(0.0).pick(quad.trace, 0.0);
        let saving = (room * quad.a * per_shortfall).min(1.0) * spent;
        quad.regret = quad.units.above(0.0).pick(0.0, quad.regret + saving);
        quad.trace += passed.pick(quad.seen * per_seen - 1.0, 0.0);
    }
    let returned = returned.sum();
    learnt.evidence = learnt.evidence * FADING + returned;
    learnt.variance = learnt.variance * (FADING * FADING) + returned * returned;
}
