//! What is really bought for a row, once the paper's algorithm has run as a shadow.

mod heuristic;
mod plan;

use crate::cover::{Knapsack, capacity, use_free};
use crate::lanes::{dot, refill};
use crate::row::Row;
use crate::stats::Stats;
use crate::variable::Members;

use heuristic::Heuristic;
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

/// A row that what is owned does not meet, even with the free variables.
#[derive(Clone, Copy)]
struct Need<'a> {
    row: &'a Row,
    members: &'a Members,
    shortfall: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Buyer {
    room: Vec<f64>,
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
        let need = Need {
            row,
            members,
            shortfall: row.aim - covered,
        };
        refill(&mut self.units, a.iter().map(|_| 0.0));
        if policy == Policy::Greedy {
            self.cheapest_within(&members.upper, need, knapsack);
        } else {
            self.heuristic
                .propose(need, knapsack, &mut history, &mut self.units);
            self.guard(need, knapsack, stats);
            self.heuristic.learn(need, &mut history, &self.units);
        }
        for (bought, units) in members.bought.iter_mut().zip(&self.units) {
            *bought += units;
        }
    }

    /// Accepts proposals while they total at most `c·x / τ`; else buys inside the shadow.
    #[inline(always)]
    fn guard(&mut self, need: Need<'_>, knapsack: &mut Knapsack, stats: &mut Stats) {
        let total = stats.proposal_cost + dot(&need.members.cost, &self.units);
        if total <= stats.fractional_cost * stats.scale() {
            stats.proposal_cost = total;
            stats.proposals += 1;
        } else {
            self.units.fill(0.0);
            self.cheapest_within(&need.members.shadow, need, knapsack);
            stats.fallbacks += 1;
        }
    }

    /// Covers the shortfall greedily, raising no variable above its ceiling.
    #[inline(always)]
    fn cheapest_within(&mut self, ceilings: &[f64], need: Need<'_>, knapsack: &mut Knapsack) {
        let holdings = ceilings.iter().zip(&need.members.bought);
        refill(
            &mut self.room,
            holdings.map(|(&ceiling, bought)| capacity(ceiling) - bought),
        );
        knapsack.cover(
            need.row,
            &need.members.cost,
            &self.room,
            need.shortfall,
            &mut self.units,
        );
    }
}
