//! The arriving row's variables, copied side by side so that every step works on four at once.

use crate::lanes::{Lanes, Mask, WIDTH, ZERO, each};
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

    /// As the row found them.
    pub old_shadow: Lanes,
    pub old_bought: Lanes,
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
    let (indices, odd_indices) = row.indices.as_chunks::<WIDTH>();
    let (a, odd_a) = row.coefficients.as_chunks::<WIDTH>();
    let member = |index: u32| {
        let index = index as usize;
        (
            &variables[index],
            tallies.is_frozen(index),
            tallies.rows(index),
        )
    };
    for ((quad, &indices), &a) in quads.iter_mut().zip(indices).zip(a) {
        load(quad, a, each!(lane => member(indices[lane])));
    }
    if let Some(quad) = quads.get_mut(indices.len()) {
        let padding = (
            &Variable {
                cost: 1.0,
                ..Variable::default()
            },
            true,
            0,
        );
        let a = each!(lane => odd_a.get(lane).copied().unwrap_or(1.0));
        load(
            quad,
            a,
            each!(lane => odd_indices.get(lane).map_or(padding, |&index| member(index))),
        );
    }
    quads
}

/// Each member is a variable, whether it is frozen, and its count of rows.
#[inline(always)]
fn load(quad: &mut Quad, a: [f64; WIDTH], members: [(&Variable, bool, u64); WIDTH]) {
    macro_rules! copy {
        ($($field:ident),*) => { $(quad.$field = Lanes(each!(lane => members[lane].0.$field));)* };
    }
    copy!(cost, upper, x, shadow, bought, planned, regret, trace);
    quad.a = Lanes(a);
    quad.frozen = Mask::from(each!(lane => members[lane].1));
    quad.seen = Lanes(each!(lane => members[lane].2 as i64 as f64)) + 1.0;
    (quad.old_shadow, quad.old_bought) = (quad.shadow, quad.bought);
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
