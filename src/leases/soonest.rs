//! Which variable's lease ends next. Only growing allocates, so an undo cannot fail.

use crate::error::Result;
use crate::fallible;

/// A tournament: the second half has each variable's next end, and node `i` the lesser of the
/// nodes `2i` and `2i + 1`.
#[derive(Debug, Default)]
pub struct Soonest(Vec<f64>);

impl Soonest {
    /// Makes room for indices below `variables`.
    pub fn admit(&mut self, variables: usize) -> Result<()> {
        let (old, new) = (self.0.len() / 2, variables.next_power_of_two());
        if new > old {
            let mut nodes = fallible::filled(f64::INFINITY, 2 * new)?;
            nodes[new..new + old].copy_from_slice(&self.0[old..]);
            for node in (1..new).rev() {
                nodes[node] = nodes[2 * node].min(nodes[2 * node + 1]);
            }
            self.0 = nodes;
        }
        Ok(())
    }

    pub fn set(&mut self, index: usize, end: f64) {
        let mut node = self.0.len() / 2 + index;
        self.0[node] = end;
        while node > 1 {
            node /= 2;
            self.0[node] = self.0[2 * node].min(self.0[2 * node + 1]);
        }
    }

    /// The next end, or infinity.
    pub fn end(&self) -> f64 {
        self.0.get(1).copied().unwrap_or(f64::INFINITY)
    }

    /// The first variable that has that end.
    pub fn index(&self) -> usize {
        let (leaves, mut node) = (self.0.len() / 2, 1);
        while node < leaves {
            node = 2 * node + usize::from(self.0[2 * node] != self.0[node]);
        }
        node - leaves
    }
}
