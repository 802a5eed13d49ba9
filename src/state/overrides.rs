//! A number for each variable, which takes no memory until one is set.

use crate::error::Result;

/// Marks a variable that has no value of its own.
const UNSET: f64 = -1.0;

/// Values that are not negative.
#[derive(Clone, Debug, Default)]
pub struct Overrides(Vec<f64>);

impl Overrides {
    #[inline(always)]
    pub fn is_unused(&self) -> bool {
        self.0.is_empty()
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<f64> {
        self.0.get(index).copied().filter(|&value| value != UNSET)
    }

    /// Makes sure that setting this variable's value cannot fail.
    pub fn reserve(&mut self, index: usize) -> Result<()> {
        Ok(self
            .0
            .try_reserve((index + 1).saturating_sub(self.0.len()))?)
    }

    pub fn set(&mut self, index: usize, value: Option<f64>) -> Result<()> {
        if value.is_some() && index >= self.0.len() {
            self.reserve(index)?;
            self.0.resize(index + 1, UNSET);
        }
        self.replace(index, value);
        Ok(())
    }

    /// Like [`Self::set`], for a variable that has had a value before or gets none now.
    pub fn replace(&mut self, index: usize, value: Option<f64>) {
        if let Some(slot) = self.0.get_mut(index) {
            *slot = value.unwrap_or(UNSET);
        }
    }

    /// The variables that have a value, by ascending index.
    pub fn iter(&self) -> impl Iterator<Item = (usize, f64)> {
        let values = self.0.iter().copied().enumerate();
        values.filter(|&(_, value)| value != UNSET)
    }
}
