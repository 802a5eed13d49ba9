//! Past rows, grouped by shape and bounded in size.
//!
//! A history only grows. Once it is full, a thinner one takes its place.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::{HashMap, HashTable};

use super::market::{Demand, Market};
use super::series::{MOST_READINGS, Reading, Series};
use crate::error::{Error, Result};
use crate::fallible::{collect, push};

/// The most that a history holds, by [`Series::size`].
pub const MOST_SIZE: usize = 1 << 19;
/// A wider row is not remembered.
pub const WIDEST: usize = MOST_SIZE / 16;

#[derive(Debug, Default)]
pub struct History {
    /// Since when all rows are known. It means nothing while there is no series.
    pub start: f64,
    /// Where a given past ends, until a real row follows it. It may end in idle time.
    pub given_until: Option<f64>,
    series: Vec<Series>,
    by_shape: HashTable<u32>,
    by_variable: HashMap<u32, Vec<u32>, RandomState>,
    hasher: RandomState,
    size: usize,
    has_long_series: bool,
}

/// The end of a series, which is all that adding a row changes.
#[derive(Clone, Copy, Debug)]
pub struct Tail {
    len: usize,
    last: Reading,
}

pub fn shortest_term(row: Demand, market: &impl Market) -> f64 {
    let terms = row.indices.iter().map(|&index| market.term(index));
    terms.fold(f64::INFINITY, f64::min)
}

fn hash(hasher: &RandomState, row: Demand) -> u64 {
    let mix = |sum: u64, a: &f64| hasher.hash_one((sum, a.to_bits()));
    let indices = hasher.hash_one(row.indices);
    row.coefficients.iter().fold(indices, mix)
}

impl History {
    pub fn starting(start: f64) -> Self {
        Self {
            start,
            ..Self::default()
        }
    }

    /// In the order in which they were first seen.
    pub fn series(&self) -> &[Series] {
        &self.series
    }

    /// The positions of the series that name a variable, ascending.
    pub fn naming(&self, index: u32) -> &[u32] {
        self.by_variable.get(&index).map_or(&[], Vec::as_slice)
    }

    /// The position of the series of this shape.
    pub fn find(&self, row: Demand) -> Option<u32> {
        let same = |&id: &u32| self.series[id as usize].has_shape_of(row);
        self.by_shape.find(hash(&self.hasher, row), same).copied()
    }

    pub fn is_full(&self) -> bool {
        self.has_long_series || self.size > MOST_SIZE
    }

    /// Adds a row to the series that `find` gave for it.
    pub fn add(
        &mut self,
        found: Option<u32>,
        time: f64,
        row: Demand,
        market: &impl Market,
    ) -> Result<()> {
        let Some(id) = found else {
            if row.indices.is_empty() || row.indices.len() > WIDEST {
                return Ok(());
            }
            if self.series.is_empty() {
                self.start = time;
            }
            return self.insert(Series::new(row, collect([Reading::one(time, row.rhs)])?)?);
        };
        let series = &mut self.series[id as usize];
        let before = series.readings.len();
        series.add(time, row.rhs, shortest_term(row, market))?;
        self.size += series.readings.len() - before;
        self.has_long_series |= series.readings.len() >= MOST_READINGS;
        Ok(())
    }

    /// Adds a series of a new shape, whole or not at all.
    pub fn insert(&mut self, series: Series) -> Result<()> {
        let id = self.series.len() as u32;
        let rehash = |&id: &u32| hash(&self.hasher, self.series[id as usize].row());
        (self.by_shape.try_reserve(1, rehash)).map_err(|_| Error::Memory)?;
        (self.by_variable.try_reserve(series.indices.len())).map_err(|_| Error::Memory)?;
        self.series.try_reserve(1)?;
        let link = |&index: &u32| push(self.by_variable.entry(index).or_default(), id);
        if let Err(error) = series.indices.iter().try_for_each(link) {
            self.unlink(&series.indices, id);
            return Err(error);
        }
        let rehash = |&id: &u32| hash(&self.hasher, self.series[id as usize].row());
        (self.by_shape).insert_unique(hash(&self.hasher, series.row()), id, rehash);
        self.size += series.size();
        self.has_long_series |= series.readings.len() >= MOST_READINGS;
        self.series.push(series);
        Ok(())
    }

    fn unlink(&mut self, indices: &[u32], id: u32) {
        for index in indices {
            let Some(ids) = self.by_variable.get_mut(index) else {
                continue;
            };
            ids.pop_if(|last| *last == id);
            if ids.is_empty() {
                self.by_variable.remove(index);
            }
        }
    }

    pub fn tail(&self, id: u32) -> Tail {
        let series = &self.series[id as usize];
        Tail {
            len: series.readings.len(),
            last: series.last(),
        }
    }

    /// Goes back to when there were `count` series with these tails, which was not full.
    pub fn rewind(&mut self, count: usize, tails: impl Iterator<Item = (u32, Tail)>) {
        for (id, tail) in tails {
            let series = &mut self.series[id as usize];
            self.size -= series.readings.len() - tail.len;
            series.readings.truncate(tail.len);
            series.readings[tail.len - 1] = tail.last;
            self.has_long_series = false;
        }
        while self.series.len() > count
            && let Some(series) = self.series.pop()
        {
            let id = self.series.len() as u32;
            let hash = hash(&self.hasher, series.row());
            if let Ok(entry) = self.by_shape.find_entry(hash, |&other| other == id) {
                entry.remove();
            }
            self.unlink(&series.indices, id);
            self.size -= series.size();
        }
    }

    /// A copy with room to grow: old readings are merged, and if need be the oldest are dropped.
    pub fn thinned(&self, cycle: Option<f64>) -> Result<Self> {
        let from = self.affordable_from()?;
        let mut thinner = Self::starting(self.start.max(from.min(self.end())));
        for series in &self.series {
            let readings = series.thinned(from, cycle)?;
            if !readings.is_empty() {
                thinner.insert(Series::new(series.row(), readings)?)?;
            }
        }
        Ok(thinner)
    }

    /// The earliest time since which everything fits in three quarters of the room.
    fn affordable_from(&self) -> Result<f64> {
        let mut excess = self.size.saturating_sub(MOST_SIZE / 4 * 3);
        if excess == 0 {
            return Ok(f64::NEG_INFINITY);
        }
        let mut sizes = Vec::new();
        sizes.try_reserve(self.size)?;
        for series in &self.series {
            sizes.extend(series.readings.iter().map(|reading| (reading.time, 1)));
            sizes.push((series.last().time, series.size() - series.readings.len()));
        }
        sizes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut dropped = f64::NEG_INFINITY;
        for (time, size) in sizes {
            if excess == 0 && time > dropped {
                return Ok(time);
            }
            (dropped, excess) = (time, excess.saturating_sub(size));
        }
        Ok(f64::INFINITY)
    }

    /// The time of the last row that counted.
    pub fn end(&self) -> f64 {
        let times = self.series.iter().map(|series| series.last().time);
        times.fold(f64::NEG_INFINITY, f64::max)
    }
}
