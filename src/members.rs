//! The arriving row's variables, copied side by side so that every step works on four at once.

use crate::lanes::{Lanes, Mask, WIDTH, ZERO};
use crate::limits::MAX_AMOUNT;
use crate::row::Row;
use crate::table::Table;
use crate::tally::Tallies;
use crate::variable::Variable;

/// Four entries of the row. Lanes past its end hold a frozen variable with a bound of 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quad {
    pub a: Lanes,
    pub frozen: Mask,
    /// Rows that the variable has been in, this one included.
    pub seen: Lanes,

    // The fields of `Variable`.
    pub cost: Lanes,
    pub upper: Lanes,
    pub x: Lanes,
    pub shadow: Lanes,
    pub bought: Lanes,
    pub planned: Lanes,
    pub regret: Lanes,
    pub trace: Lanes,

    /// An amount as it was before the current step changed it.
    pub start: Lanes,
    /// The value of `x` at which the variable freezes.
    pub threshold: Lanes,
    /// The knapsack-cover row, in the user's scale; 0 for a frozen or free variable.
    pub clipped: Lanes,
    /// `1 / (k·α)`.
    pub kick: Lanes,
    /// `d_m / d_i`.
    pub rate: Lanes,
    /// The δ at which the variable reaches its threshold.
    pub reach: Lanes,
    /// The lowest level at which the same `x` could round higher or freeze.
    pub due: Lanes,

    /// What a unit is taken to cost by the current step.
    pub price: Lanes,
    /// How many more units may be bought.
    pub room: Lanes,
    /// Units that do all the variable can for this row.
    pub useful: Lanes,
    /// The units chosen to be bought.
    pub units: Lanes,
}

impl Quad {
    /// The most units that each variable can hold.
    #[inline(always)]
    pub fn capacity(&self) -> Lanes {
        self.upper.min(MAX_AMOUNT)
    }

    #[inline(always)]
    pub fn is_free(&self) -> Mask {
        self.cost.equals(0.0)
    }

    #[inline(always)]
    pub fn variable(&self, lane: usize) -> Variable {
        Variable {
            cost: self.cost[lane],
            upper: self.upper[lane],
            x: self.x[lane],
            shadow: self.shadow[lane],
            bought: self.bought[lane],
            planned: self.planned[lane],
            regret: self.regret[lane],
            trace: self.trace[lane],
        }
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, a: f64, variable: &Variable, frozen: bool, seen: u64) {
        self.a[lane] = a;
        self.frozen.set(lane, frozen);
        self.seen[lane] = seen as i64 as f64;
        self.cost[lane] = variable.cost;
        self.upper[lane] = variable.upper;
        self.x[lane] = variable.x;
        self.shadow[lane] = variable.shadow;
        self.bought[lane] = variable.bought;
        self.planned[lane] = variable.planned;
        self.regret[lane] = variable.regret;
        self.trace[lane] = variable.trace;
    }
}

/// Fills `quads` from an arranged row that has not been counted yet.
#[inline(always)]
pub fn gather<'a>(
    quads: &'a mut Vec<Quad>,
    row: &Row,
    variables: &Table<Variable>,
    tallies: &Tallies,
) -> &'a mut [Quad] {
    let len = row.indices.len().div_ceil(WIDTH);
    if quads.len() < len {
        quads.resize(len, Quad::default());
    }
    let quads = &mut quads[..len];
    for (at, (&index, &a)) in row.indices.iter().zip(&row.coefficients).enumerate() {
        let index = index as usize;
        let (frozen, seen) = (tallies.is_frozen(index), tallies.rows(index) + 1);
        quads[at / WIDTH].set(at % WIDTH, a, &variables[index], frozen, seen);
    }
    for at in row.indices.len()..len * WIDTH {
        quads[at / WIDTH].set(
            at % WIDTH,
            1.0,
            &Variable {
                cost: 1.0,
                ..Variable::default()
            },
            true,
            1,
        );
    }
    quads
}

/// The sum of `term` over the row, in the one order of summation.
#[inline(always)]
pub fn total(quads: &[Quad], term: impl Fn(&Quad) -> Lanes) -> f64 {
    let mut sum = ZERO;
    for quad in quads {
        sum += term(quad);
    }
    sum.sum()
}

/// Each entry's position, quad and lane, in order.
pub fn entries(quads: &[Quad]) -> impl Iterator<Item = (usize, &Quad, usize)> {
    (0..quads.len() * WIDTH).map(|at| (at, &quads[at / WIDTH], at % WIDTH))
}
