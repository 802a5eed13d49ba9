//! Which leases to buy, judged from the rows so far.
//!
//! Its arithmetic is only what IEEE 754 fixes to the bit, and all that it knows is in the history.
//! So a restored solver makes the same purchases on every machine.

mod basket;
mod choice;
mod forecast;
mod given;
mod history;
mod horizon;
mod market;
mod needs;
mod scene;
mod series;
mod stored;
#[cfg(test)]
mod tests;
mod verdict;

use std::mem;

use foldhash::fast::RandomState;
use hashbrown::HashMap;

pub use market::{Demand, Market, Recommendation, Settings};

use crate::error::{Error, Result};
use choice::Chooser;
use history::{History, Tail};
use scene::Scene;

/// Remembers rows, and proposes purchases.
#[derive(Debug, Default)]
pub struct Adviser {
    history: History,
    undo: Undo,
    chooser: Chooser,
}

/// The way back to the start of a transaction.
#[derive(Debug, Default)]
struct Undo {
    is_open: bool,
    /// How many series there were, and the tails of those that have grown since.
    count: usize,
    tails: HashMap<u32, Tail, RandomState>,
    /// The history that these speak of, if another has taken its place.
    replaced: Option<History>,
}

impl Adviser {
    /// The units to buy now so that `rows` are met as far as they can be, by ascending index.
    pub fn propose(
        &mut self,
        settings: Settings,
        rows: &[Demand],
        market: &impl Market,
    ) -> Result<Vec<(u32, f64)>> {
        if rows
            .iter()
            .all(|&row| basket::shortfall(row, |index| market.held(index)) <= 0.0)
        {
            return Ok(Vec::new());
        }
        let now = market.now();
        let moved = self.lined_up(now, settings, market)?;
        let history = moved.as_ref().unwrap_or(&self.history);
        self.chooser.propose(Scene {
            history,
            settings,
            market,
            now,
            rows,
            is_due: true,
        })
    }

    /// Takes note of an accepted row.
    pub fn observe(&mut self, settings: Settings, row: Demand, market: &impl Market) -> Result<()> {
        let now = market.now();
        if !now.is_finite() {
            return Ok(());
        }
        if let Some(moved) = self.lined_up(now, settings, market)? {
            self.replace(moved);
        }
        let (found, undo) = (self.history.find(row), &mut self.undo);
        if let Some(id) = found
            && undo.is_open
            && undo.replaced.is_none()
        {
            undo.tails.try_reserve(1).map_err(|_| Error::Memory)?;
            undo.tails.entry(id).or_insert(self.history.tail(id));
        }
        self.history.add(found, now, row, market)?;
        if self.history.is_full() {
            self.replace(self.history.thinned(settings.cycle)?);
        }
        Ok(())
    }

    /// Replaces the history by a past whose times never fall, and which lasts `until` at least.
    /// The next row is taken to follow it.
    pub fn remember<'a>(
        &mut self,
        settings: Settings,
        past: impl Iterator<Item = (f64, Demand<'a>)>,
        until: f64,
        market: &impl Market,
    ) -> Result<()> {
        let mut history = History::default();
        for (time, row) in past {
            history.add(history.find(row), time, row, market)?;
            if history.is_full() {
                history = history.thinned(settings.cycle)?;
            }
        }
        history.given_until = (!history.series().is_empty()).then_some(until);
        self.replace(history);
        Ok(())
    }

    /// The leases that past use justifies, beyond what is held.
    pub fn recommend(
        &self,
        settings: Settings,
        market: &impl Market,
    ) -> Result<Vec<Recommendation>> {
        let moved = self.lined_up(market.now(), settings, market)?;
        let history = moved.as_ref().unwrap_or(&self.history);
        let now = market.now().max(given::next_due(history, market));
        let rows = &[];
        choice::recommend(Scene {
            history,
            settings,
            market,
            now,
            rows,
            is_due: false,
        })
    }

    /// Starts a transaction.
    pub fn begin(&mut self) {
        self.undo.is_open = true;
        self.undo.count = self.history.series().len();
    }

    /// Keeps or undoes all that was done since [`Self::begin`].
    pub fn end(&mut self, keep: bool) {
        let undo = &mut self.undo;
        let replaced = undo.replaced.take();
        if mem::take(&mut undo.is_open) && !keep {
            if let Some(history) = replaced {
                self.history = history;
            }
            self.history.rewind(undo.count, undo.tails.drain());
        }
        // Clearing a table takes time in proportion to its capacity.
        match undo.tails.capacity() > 64 {
            true => undo.tails = HashMap::default(),
            false => undo.tails.clear(),
        }
    }

    /// The history as bytes, which are empty if there is none.
    pub fn save(&self) -> Result<Vec<u8>> {
        stored::save(&self.history)
    }

    /// Reads what [`Self::save`] wrote, for a solver with that many variables.
    pub fn load(bytes: &[u8], variables: usize) -> Result<Self> {
        Ok(Self {
            history: stored::load(bytes, variables)?,
            ..Self::default()
        })
    }

    /// The history as it stands before a row at `now`, if it is a given past.
    fn lined_up(
        &self,
        now: f64,
        settings: Settings,
        market: &impl Market,
    ) -> Result<Option<History>> {
        let moves = self.history.given_until.is_some() && now.is_finite();
        let moved = moves.then(|| given::leading_up_to(&self.history, now, settings.cycle, market));
        moved.transpose()
    }

    fn replace(&mut self, history: History) {
        let old = mem::replace(&mut self.history, history);
        if self.undo.is_open {
            self.undo.replaced.get_or_insert(old);
        }
    }
}
