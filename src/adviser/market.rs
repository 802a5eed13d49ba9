//! What the adviser is told, and what it answers.

/// A row. Its indices ascend, and its numbers are positive. Nothing held is taken off `rhs`.
#[derive(Clone, Copy, Debug)]
pub struct Demand<'a> {
    pub indices: &'a [u32],
    pub coefficients: &'a [f64],
    pub rhs: f64,
}

impl<'a> Demand<'a> {
    pub(super) fn entries(self) -> impl Iterator<Item = (u32, f64)> + Clone + 'a {
        let coefficients = self.coefficients.iter().copied();
        self.indices.iter().copied().zip(coefficients)
    }
}

/// The solver as it is now. Times and terms are in any one unit.
pub trait Market {
    /// Minus infinity until the clock starts.
    fn now(&self) -> f64;
    /// Infinite if units are bought for good.
    fn term(&self, index: u32) -> f64;
    /// What a unit costs now, which may be nothing.
    fn price(&self, index: u32) -> f64;
    /// The declared cost, which the guard charges.
    fn cost(&self, index: u32) -> f64;
    /// How many more units can be bought now.
    fn room(&self, index: u32) -> f64;
    /// All units held now.
    fn held(&self, index: u32) -> f64;
    /// The end and amount of each lease, by ascending end. The rest of `held` is for good.
    fn running(&self, index: u32) -> impl Iterator<Item = (f64, f64)>;
    /// The declared cost that the guard allows beyond the cheapest cover of the present rows.
    fn budget(&self) -> f64;
}

/// The user's choices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The time after which demand tends to repeat.
    pub cycle: Option<f64>,
    /// The share of its price that a lease must already have been worth.
    pub caution: f64,
}

/// Units that past use justifies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Recommendation {
    pub index: u32,
    pub amount: f64,
    /// The share of the term in which they are expected to be needed.
    pub usage: f64,
    /// What they are expected to save over their term, net of their price.
    pub saving: f64,
}
