//! The purchase that the default policy proposes. `docs/policies.md` explains the rule.

use super::Need;
use super::plan::{Advisor, Record};
use crate::cover::{Knapsack, capacity};
use crate::lanes::{dot, lesser, refill, sized};
use crate::random::Uniforms;
use crate::table::Table;
use crate::tally::Tallies;
use crate::variable::Variable;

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

/// The rows seen so far, as far as they are remembered.
pub struct History<'a> {
    pub variables: &'a mut Table<Variable>,
    pub tallies: &'a Tallies,
    pub learnt: &'a mut Learnt,
    pub noise: Uniforms,
    /// Counting the arriving one.
    pub rows: u64,
}

/// What is known of each entry of an unmet row. An entry is open while it has room.
#[derive(Clone, Debug, Default)]
pub struct Candidates {
    pub room: Vec<f64>,
    /// Units that do all the variable can for this row.
    pub useful: Vec<f64>,
    /// Rows that the variable has been in.
    pub seen: Vec<f64>,
    pub mean_seen: f64,
    pub regret: Vec<f64>,
    pub price: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Heuristic {
    candidates: Candidates,
    advisor: Advisor,
}

impl Heuristic {
    /// Fills `units`, which starts at zero, with a purchase that meets the row.
    #[inline(always)]
    pub fn propose(
        &mut self,
        need: Need<'_>,
        knapsack: &mut Knapsack,
        history: &mut History<'_>,
        units: &mut [f64],
    ) {
        let candidates = &mut self.candidates;
        candidates.gather(need, history);
        let stale = 1.0 - history.learnt.grew_at / history.rows as f64;
        candidates.lean(need, history.learnt, stale);
        candidates.rent_or_buy(need, history.noise, stale);
        knapsack.cover(
            need.row,
            &candidates.price,
            &candidates.room,
            need.shortfall,
            units,
        );
        if history.learnt.record.in_force > 0.0 {
            self.advisor
                .advise(need, candidates, knapsack, history, units);
        }
    }

    /// Takes note of what was really bought after `propose`.
    #[inline(always)]
    pub fn learn(&self, need: Need<'_>, history: &mut History<'_>, units: &[f64]) {
        let len = units.len();
        let (room, seen) = (&self.candidates.room[..len], &self.candidates.seen[..len]);
        let (indices, a) = (&need.row.indices[..len], &need.row.coefficients[..len]);
        let spent = dot(&need.members.cost, units);
        let per_seen = 1.0 / mean_where(seen, |at| (room[at] > 0.0) & (units[at] == 0.0));
        let per_shortfall = 1.0 / need.shortfall;
        let mut returned = 0.0;
        for at in (0..len).filter(|&at| room[at] > 0.0) {
            let variable = &mut history.variables[indices[at] as usize];
            // It is in an unmet row again, so buying it earlier would have paid.
            returned += variable.trace;
            if units[at] > 0.0 {
                variable.regret = 0.0;
            } else {
                variable.regret += spent * lesser(1.0, room[at] * a[at] * per_shortfall);
                variable.trace += seen[at] * per_seen - 1.0;
            }
        }
        let learnt = &mut *history.learnt;
        learnt.evidence = learnt.evidence * FADING + returned;
        learnt.variance = learnt.variance * (FADING * FADING) + returned * returned;
    }
}

/// The mean of the counts that `keep` selects. Sums of counts are exact, in any order.
#[inline(always)]
fn mean_where(counts: &[f64], keep: impl Fn(usize) -> bool) -> f64 {
    let (mut sum, mut kept) = (0.0, 0u32);
    for (at, &count) in counts.iter().enumerate() {
        sum += if keep(at) { count } else { 0.0 };
        kept += u32::from(keep(at));
    }
    sum / f64::from(kept)
}

impl Candidates {
    #[inline(always)]
    fn gather(
        &mut self,
        Need {
            row,
            members,
            shortfall,
        }: Need<'_>,
        history: &History<'_>,
    ) {
        let holdings = members.upper.iter().zip(&members.bought);
        refill(
            &mut self.room,
            holdings.map(|(&upper, bought)| capacity(upper) - bought),
        );
        let offers = row.coefficients.iter().zip(&self.room);
        refill(
            &mut self.useful,
            offers.map(|(a, &room)| lesser(room, (shortfall / a).ceil())),
        );
        let len = row.indices.len();
        let (seen, regret) = (sized(&mut self.seen, len), sized(&mut self.regret, len));
        for (at, &index) in row.indices.iter().enumerate() {
            seen[at] = history.tallies.rows(index as usize) as i64 as f64;
            regret[at] = history.variables[index as usize].regret;
        }
        let room = &self.room[..len];
        self.mean_seen = mean_where(seen, |at| room[at] > 0.0);
    }

    /// Makes often-seen variables cheaper if they keep coming back, and dearer if they do not.
    #[inline(always)]
    fn lean(&mut self, need: Need<'_>, learnt: &Learnt, stale: f64) {
        let score = learnt.evidence / (learnt.variance + 1.0).sqrt() - STALE_WEIGHT * stale;
        let entries = need.members.cost.iter().zip(&self.seen);
        if score > CLEAR_EVIDENCE {
            let slope = POPULAR_DISCOUNT / self.mean_seen;
            refill(
                &mut self.price,
                entries.map(|(cost, seen)| cost / (1.0 + slope * (seen - 1.0))),
            );
        } else {
            let slope = if score < -CLEAR_EVIDENCE {
                USED_UP_SURCHARGE / self.mean_seen
            } else {
                0.0
            };
            refill(
                &mut self.price,
                entries.map(|(cost, seen)| cost * (1.0 + slope * (seen - 1.0))),
            );
        }
    }

    /// Makes one ripe variable free. Failing that, if all were passed over, one goes on sale.
    #[inline(always)]
    fn rent_or_buy(&mut self, need: Need<'_>, noise: Uniforms, stale: f64) {
        let len = self.price.len();
        let (cost, useful) = (&need.members.cost[..len], &self.useful[..len]);
        let (regret, room) = (&self.regret[..len], &self.room[..len]);
        let regrets = |at: usize, times: f64| regret[at] >= times * (cost[at] * useful[at]);
        let patience = PATIENCE * (1.0 + 2.0 * stale);
        let (mut any_ripe, mut stuck) = (false, true);
        for (at, &room) in room.iter().enumerate() {
            any_ripe |= (room > 0.0) & regrets(at, patience);
            stuck &= regrets(at, STUCK_REGRET);
        }
        let (times, factor) = match (any_ripe, stuck) {
            (true, _) => (patience, 0.0),
            (false, true) => (STUCK_REGRET, SALE),
            (false, false) => return,
        };
        let entrants = (0..len).filter(|&at| room[at] > 0.0 && regrets(at, times));
        let ticket = |&at: &usize| noise.at(need.row.indices[at].into()).to_bits();
        if let Some(lucky) = entrants.min_by_key(ticket) {
            self.price[lucky] *= factor;
        }
    }
}
