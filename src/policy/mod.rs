//! What is really bought for a row, once the paper's algorithm has run as a shadow.

mod heuristic;

use crate::cover::{Knapsack, Offer, capacity, use_free};
use crate::lanes::{dot, refill};
use crate::row::Row;
use crate::stats::Stats;
use crate::variable::Members;

pub(crate) use heuristic::{Heuristic, History, Learnt};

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

#[derive(Clone, Debug, Default)]
pub(crate) struct Buyer {
    heuristic: Heuristic,
    /// The units to buy of each entry.
    units: Vec<f64>,
}

impl Buyer {
    /// Raises `members.bought` until it meets the row.
    #[inline(always)]
    pub fn buy(
        &mut self,
        policy: Policy,
        row: &Row,
        members: &mut Members,
        knapsack: &mut Knapsack,
        mut history: History<'_>,
        stats: &mut Stats,
    ) {
        match policy {
            Policy::Linear => return members.bought.copy_from_slice(&members.x),
            Policy::Paper => return members.bought.copy_from_slice(&members.shadow),
            Policy::Greedy | Policy::Guarded => {}
        }
        let a = &row.coefficients;
        let mut covered = dot(a, &members.bought);
        if covered < row.target && members.any_free {
            use_free(
                a,
                &members.cost,
                &members.upper,
                &mut members.bought,
                row.aim - covered,
            );
            covered = dot(a, &members.bought);
        }
        if covered >= row.target {
            return;
        }
        let shortfall = row.aim - covered;
        refill(&mut self.units, a.iter().map(|_| 0.0));
        if policy == Policy::Greedy {
            self.cheapest_within(&members.upper, row, members, knapsack, shortfall);
        } else {
            self.heuristic.propose(
                row,
                members,
                knapsack,
                &mut history,
                shortfall,
                &mut self.units,
            );
            let proposal_cost = stats.proposal_cost + dot(&members.cost, &self.units);
            if proposal_cost <= stats.fractional_cost * stats.scale() {
                stats.proposal_cost = proposal_cost;
                stats.proposals += 1;
            } else {
                self.units.fill(0.0);
                self.cheapest_within(&members.shadow, row, members, knapsack, shortfall);
                stats.fallbacks += 1;
            }
        }
        for (bought, units) in members.bought.iter_mut().zip(&self.units) {
            *bought += units;
        }
    }

    /// Covers the shortfall greedily, raising no variable above its ceiling.
    fn cheapest_within(
        &mut self,
        ceilings: &[f64],
        row: &Row,
        members: &Members,
        knapsack: &mut Knapsack,
        shortfall: f64,
    ) {
        knapsack.offers.clear();
        for (at, &ceiling) in ceilings.iter().enumerate() {
            let room = capacity(ceiling) - members.bought[at];
            if room > 0.0 {
                knapsack
                    .offers
                    .push(Offer::new(at, members.cost[at], row.coefficients[at], room));
            }
        }
        knapsack.fill_by_useful_unit(shortfall, &mut self.units);
    }
}
