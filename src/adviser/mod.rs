//! Which leases to buy. For now, the cheapest cover of the present rows.

mod market;

pub use market::{Demand, Market, Recommendation, Settings};

use crate::error::{Error, Result};
use crate::fallible::push;
use crate::limits::TOLERANCE;

/// Proposes purchases.
#[derive(Debug, Default)]
pub struct Adviser {}

impl Adviser {
    /// The units to buy now so that `rows` are met, by ascending index.
    pub fn propose(
        &mut self,
        _: Settings,
        rows: &[Demand],
        market: &impl Market,
    ) -> Result<Vec<(u32, f64)>> {
        let mut order: Vec<(u32, f64)> = Vec::new();
        for row in rows {
            loop {
                let bought = |j| order.iter().find(|o| o.0 == j).map_or(0.0, |o| o.1);
                let supply: f64 = row
                    .entries()
                    .map(|(j, a)| a * (market.held(j) + bought(j)))
                    .sum();
                let short = row.rhs - supply;
                let open = row.entries().filter(|&(j, _)| market.room(j) > bought(j));
                let unit_price = |&(j, a): &(u32, f64)| market.price(j) / a.min(short);
                let best = open.min_by(|x, y| unit_price(x).total_cmp(&unit_price(y)));
                let Some((j, a)) = best.filter(|_| short > 0.5 * TOLERANCE * row.rhs.min(1e9))
                else {
                    break;
                };
                let amount = (short / a).ceil().min(market.room(j) - bought(j));
                match order.iter_mut().find(|o| o.0 == j) {
                    Some(line) if line.1 + amount == line.1 => break,
                    Some(line) => line.1 += amount,
                    None => push(&mut order, (j, amount))?,
                }
            }
        }
        order.sort_unstable_by_key(|line| line.0);
        Ok(order)
    }

    /// Takes note of an accepted row.
    pub fn observe(&mut self, _: Settings, _: Demand, _: &impl Market) -> Result<()> {
        Ok(())
    }

    /// Replaces the history.
    pub fn remember<'a>(
        &mut self,
        _: Settings,
        _: impl Iterator<Item = (f64, Demand<'a>)>,
        _: &impl Market,
    ) -> Result<()> {
        Ok(())
    }

    /// The leases that past use justifies, beyond what is held.
    pub fn recommend(&self, _: Settings, _: &impl Market) -> Result<Vec<Recommendation>> {
        Ok(Vec::new())
    }

    /// Starts a transaction.
    pub fn begin(&mut self) {}

    /// Keeps or undoes all since `begin`.
    pub fn end(&mut self, _keep: bool) {}

    /// The history as bytes.
    pub fn save(&self) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    /// Reads what `save` wrote.
    pub fn load(bytes: &[u8], _variables: usize) -> Result<Self> {
        match bytes {
            [] => Ok(Self {}),
            _ => Err(Error::Snapshot("the snapshot's history is damaged".into())),
        }
    }
}
