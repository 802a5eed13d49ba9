//! The duals, which rise and fall, and the lower bound that they prove.

use crate::lanes::{greater, lesser};
use crate::stats::Stats;
use crate::table::Table;

/// A decrease looks at no more than this many of a column's duals.
const LONGEST_PREFIX: usize = 64;
/// Past this many entries (4 GiB) new duals are left out. Purchases do not depend on them.
pub const MAX_ENTRIES: usize = 1 << 28;
/// A generous bound on the relative error that one update adds to the running sums.
const ERROR_PER_UPDATE: f64 = 1.0 / (1u64 << 48) as f64;
const NONE: u32 = u32::MAX;

/// The dual of one generated row.
#[derive(Clone, Copy, Debug)]
pub struct Dual {
    pub y: f64,
    /// The part of the row that must be covered: 1, less the tolerance of an inexact row.
    pub weight: f64,
    /// Number of the arriving row that generated it.
    pub source: u64,
    pub start: u32,
    pub len: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// The paper's `d = c / α`; infinite for a frozen variable, which is in no column.
    pub price: f64,
    pub variable: u32,
    next: u32,
}

/// A variable's entries, oldest first, as a linked list.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    /// `Σ α·y / c`.
    pub load: f64,
    head: u32,
    tail: u32,
}

/// A generated row, as the primal update left it.
pub struct Generated<'a> {
    pub indices: &'a [u32],
    pub prices: &'a [f64],
    /// `d_m / d_i`.
    pub rates: &'a [f64],
    pub lowest_price: f64,
    /// The paper's `t`.
    pub steps: f64,
    pub weight: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Duals {
    pub rows: Table<Dual>,
    pub entries: Table<Entry>,
    pub columns: Table<Column>,
}

impl Duals {
    pub fn add_column(&mut self, load: f64) {
        self.columns.push(Column {
            load,
            head: NONE,
            tail: NONE,
        });
    }

    /// The paper's dual update: lower the old duals of overloaded columns, then add the new one.
    #[inline(always)]
    pub fn update(&mut self, row: &Generated<'_>, stats: &mut Stats) {
        if self.entries.len() + row.indices.len() > MAX_ENTRIES {
            stats.unrecorded_duals += 1;
            return;
        }
        let log_k = f64::from(stats.log_k());
        if stats.worst_load > 10.0 * log_k {
            for (&index, &rate) in row.indices.iter().zip(row.rates) {
                if rate > 0.0 && self.columns[index as usize].load > 10.0 * log_k {
                    self.decrease(index as usize, 1.0 - lesser(1.0, row.steps) * rate, stats);
                }
            }
        }
        let y = row.lowest_price * row.steps;
        self.add_dual(y, row.weight, stats.rows, row.indices.len());
        let mut worst_load = stats.worst_load;
        for ((&index, &price), &rate) in row.indices.iter().zip(row.prices).zip(row.rates) {
            let load = self.add_entry(index, price, rate > 0.0, rate * row.steps);
            worst_load = greater(worst_load, load);
        }
        stats.worst_load = worst_load;
        stats.dual_sum += row.weight * y;
        let updates = (stats.generated_rows + stats.dual_decreases + 64) as f64;
        let bound = stats.dual_sum / worst_load * (1.0 - updates * ERROR_PER_UPDATE);
        stats.lower_bound = greater(stats.lower_bound, bound);
    }

    /// Starts a dual whose `len` entries follow.
    #[inline(always)]
    pub fn add_dual(&mut self, y: f64, weight: f64, source: u64, len: usize) {
        let start = self.entries.len() as u32;
        self.rows.push(Dual {
            y,
            weight,
            source,
            start,
            len: len as u32,
        });
    }

    /// Stores an entry, at the end of its column if `listed`, and returns the column's new load.
    #[inline(always)]
    pub fn add_entry(&mut self, variable: u32, price: f64, listed: bool, load: f64) -> f64 {
        let at = self.entries.len() as u32;
        self.entries.push(Entry {
            price,
            variable,
            next: NONE,
        });
        if !listed {
            return 0.0;
        }
        let column = &mut self.columns[variable as usize];
        match column.head {
            NONE => column.head = at,
            _ => self.entries[column.tail as usize].next = at,
        }
        column.tail = at;
        column.load += load;
        column.load
    }

    /// Number of the oldest dual that a column still lists, or of the next dual if it has none.
    pub fn oldest(&self, variable: usize) -> usize {
        match self.columns[variable].head {
            NONE => self.rows.len(),
            head => self.owner(head),
        }
    }

    fn owner(&self, entry: u32) -> usize {
        let (mut low, mut high) = (0, self.rows.len());
        while high - low > 1 {
            let middle = low.midpoint(high);
            *(if self.rows[middle].start <= entry {
                &mut low
            } else {
                &mut high
            }) = middle;
        }
        low
    }

    /// Step b(ii): scales the column's first duals, up to a load of `5 log k`, by `factor`.
    ///
    /// A prefix that is too long to scan for every row is dropped instead, once and for all.
    #[cold]
    fn decrease(&mut self, variable: usize, mut factor: f64, stats: &mut Stats) {
        let limit = 5.0 * f64::from(stats.log_k());
        let mut prefix = [0; LONGEST_PREFIX];
        let (mut len, mut load, mut at) = (0, 0.0, self.columns[variable].head);
        while at != NONE && len < LONGEST_PREFIX {
            let (entry, dual) = (self.entries[at as usize], self.owner(at));
            load += self.rows[dual].y / entry.price;
            if load > limit {
                break;
            }
            prefix[len] = dual;
            len += 1;
            at = entry.next;
        }
        if len == LONGEST_PREFIX {
            factor = 0.0;
            stats.dual_retirements += 1;
        }
        for &dual in &prefix[..len] {
            self.scale(dual, factor, stats);
        }
        for &dual in &prefix[..len] {
            if self.rows[dual].y > 0.0 {
                break;
            }
            let column = &mut self.columns[variable];
            column.head = self.entries[column.head as usize].next;
        }
    }

    fn scale(&mut self, dual: usize, factor: f64, stats: &mut Stats) {
        let Dual {
            y,
            weight,
            start,
            len,
            ..
        } = self.rows[dual];
        let fall = y - y * factor;
        if fall == 0.0 {
            return;
        }
        self.rows[dual].y = y * factor;
        stats.dual_sum = greater(0.0, stats.dual_sum - weight * fall);
        stats.dual_decreases += 1;
        for at in start..start + len {
            let entry = self.entries[at as usize];
            let load = &mut self.columns[entry.variable as usize].load;
            *load = greater(0.0, *load - fall / entry.price);
        }
    }

    pub fn begin(&mut self) {
        self.rows.begin();
        self.entries.begin();
        self.columns.begin();
    }

    pub fn end(&mut self, keep: bool) {
        self.rows.end(keep);
        self.entries.end(keep);
        self.columns.end(keep);
    }
}
