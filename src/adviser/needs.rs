//! Moments at which more units would be of use.

use crate::error::Result;
use crate::simd::{greater, lesser};

/// A moment that can use `units` more, each of which saves `worth`, probability included.
#[derive(Clone, Copy, Debug, Default)]
pub struct Need {
    pub time: f64,
    pub units: f64,
    pub worth: f64,
    /// Which past it comes from, and in which bin of the term it falls.
    pub past: u16,
    pub bin: u16,
}

impl Need {
    /// What the `nth` unit saves.
    #[inline(always)]
    pub fn saving(&self, nth: f64) -> f64 {
        self.worth * lesser(greater(self.units - (nth - 1.0), 0.0), 1.0)
    }
}

#[derive(Debug, Default)]
pub struct Needs {
    /// Only the first `len` count. The rest is room, which lets `add` do without a branch.
    slots: Vec<Need>,
    len: usize,
}

impl Needs {
    pub fn all(&self) -> &[Need] {
        &self.slots[..self.len]
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Adds those that can use any units.
    #[inline(always)]
    pub fn add(&mut self, needs: impl ExactSizeIterator<Item = Need>) -> Result<()> {
        let mut len = self.len;
        if let Some(more) = (len + needs.len()).checked_sub(self.slots.len()) {
            self.slots.try_reserve(more)?;
            self.slots.resize(len + needs.len(), Need::default());
        }
        for need in needs {
            self.slots[len] = need;
            len += usize::from(need.units > 0.0);
        }
        self.len = len;
        Ok(())
    }

    /// Merges those that one lease of the term `step` would have met together.
    pub fn count_once(&mut self, step: f64) {
        self.slots.truncate(self.len);
        let in_order = |a: &Need, b: &Need| a.past.cmp(&b.past).then(a.time.total_cmp(&b.time));
        self.slots.sort_unstable_by(in_order);
        self.slots.dedup_by(|next, first| {
            let is_same = next.past == first.past && next.time - first.time < step;
            if is_same {
                first.units = first.units.max(next.units);
                first.worth = first.worth.max(next.worth);
            }
            is_same
        });
        self.len = self.slots.len();
    }

    /// What the `nth` unit saves in all.
    pub fn saving(&self, nth: f64) -> f64 {
        self.all().iter().map(|need| need.saving(nth)).sum()
    }
}
