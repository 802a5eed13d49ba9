//! The purchase that the default policy proposes.

use crate::cover::{Knapsack, Offer, capacity};
use crate::random::Uniforms;
use crate::row::Row;
use crate::table::Table;
use crate::tally::Tallies;
use crate::variable::{Members, Variable};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Learnt {}

pub struct History<'a> {
    pub variables: &'a mut Table<Variable>,
    pub tallies: &'a Tallies,
    pub learnt: &'a mut Learnt,
    pub noise: Uniforms,
}

#[derive(Clone, Debug, Default)]
pub struct Heuristic {}

impl Heuristic {
    pub fn propose(
        &mut self,
        row: &Row,
        members: &Members,
        knapsack: &mut Knapsack,
        _history: &mut History<'_>,
        shortfall: f64,
        units: &mut [f64],
    ) {
        knapsack.offers.clear();
        for at in 0..units.len() {
            let room = capacity(members.upper[at]) - members.bought[at];
            if room > 0.0 {
                knapsack
                    .offers
                    .push(Offer::new(at, members.cost[at], row.coefficients[at], room));
            }
        }
        knapsack.fill_by_useful_unit(shortfall, units);
    }
}

impl Learnt {
    pub fn values(&mut self) -> impl Iterator<Item = &mut f64> {
        [].into_iter()
    }
}
