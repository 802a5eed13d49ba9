//! What is really bought for a row, once the paper's algorithm has run as a shadow.

mod heuristic;
mod plan;

use crate::cover::{Knapsack, use_free};
use crate::lanes::Lanes;
use crate::limits::MAX_AMOUNT;
use crate::members::{Quad, total};
use crate::row::Row;
use crate::stats::Stats;

pub(crate) use heuristic::{History, Learnt};
pub(crate) use plan::Record;

/// How a solver decides what to buy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Policy {
    /// Algorithm I: real amounts and no bounds.
    Linear,
    /// The published algorithm for integer programs.
    Paper,
    /// Cheapest per useful unit, with no guarantee.
    Greedy,
    /// A heuristic, within a budget that keeps the paper's guarantee.
    Guarded,
}

impl Policy {
    /// Every policy, in the order that snapshots number them.
    pub const ALL: [Self; 4] = [Self::Linear, Self::Paper, Self::Greedy, Self::Guarded];

    /// The name that users know the policy by.
    pub fn name(self) -> &'static str {
        match self {
            Self::Linear => "linear",
            Self::Paper => "paper",
            Self::Greedy => "greedy",
            Self::Guarded => "guarded",
        }
    }
}

/// Raises `bought` until it meets the row.
#[inline(always)]
pub(crate) fn buy(
    policy: Policy,
    row: &Row,
    quads: &mut [Quad],
    knapsack: &mut Knapsack,
    mut history: History<'_>,
    stats: &mut Stats,
) {
    if matches!(policy, Policy::Linear | Policy::Paper) {
        return quads.iter_mut().for_each(|quad| quad.bought = quad.shadow);
    }
    let mut covered = total(quads, |quad| quad.a * quad.bought);
    if covered < row.target && quads.iter().any(|quad| quad.is_free().any()) {
        use_free(quads, |quad| &mut quad.bought, row.aim - covered);
        covered = total(quads, |quad| quad.a * quad.bought);
    }
    if covered >= row.target {
        return;
    }
    let shortfall = row.aim - covered;
    if policy == Policy::Greedy {
        cheapest_within(|quad| quad.upper, row, quads, knapsack, shortfall);
    } else {
        heuristic::propose(row, quads, knapsack, &mut history, shortfall);
        // The guard: proposals may total `c·x / τ`. Past that, buy inside the shadow.
        let with_proposal = stats.proposal_cost + total(quads, |quad| quad.cost * quad.units);
        if with_proposal <= stats.fractional_cost * stats.scale() {
            stats.proposal_cost = with_proposal;
            stats.proposals += 1;
        } else {
            cheapest_within(|quad| quad.shadow, row, quads, knapsack, shortfall);
            stats.fallbacks += 1;
        }
        heuristic::learn(quads, history.learnt, shortfall);
    }
    for quad in quads {
        quad.bought += quad.units;
    }
}

/// Covers the shortfall greedily, raising no variable above its ceiling.
#[inline(always)]
fn cheapest_within(
    ceiling: impl Fn(&Quad) -> Lanes,
    row: &Row,
    quads: &mut [Quad],
    knapsack: &mut Knapsack,
    shortfall: f64,
) {
    for quad in &mut *quads {
        (quad.price, quad.room) = (quad.cost, ceiling(quad).min(MAX_AMOUNT) - quad.bought);
    }
    knapsack.cover(row, quads, shortfall);
}
