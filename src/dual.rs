//! The duals, which rise and fall, and the lower bound that they prove.

use crate::lanes::{greater, lesser};
use crate::row::Row;
use crate::stats::Stats;
use crate::table::Table;
use crate::variable::Variable;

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
    /// The demand that the frozen variables leave.
    pub residual: f64,
    /// Target and number of the arriving row that generated it.
    pub target: f64,
    pub source: u64,
    pub start: u32,
    pub len: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// The user's coefficient, negated for a frozen variable, which is in no column.
    pub coefficient: f64,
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
    pub row: &'a Row,
    /// `d_m / d_i`, and 0 for a frozen variable.
    pub rates: &'a [f64],
    pub lowest_price: f64,
    /// The paper's `t`.
    pub steps: f64,
    pub held: f64,
}

impl Generated<'_> {
    /// The part of the row that every solution which counts as feasible must cover.
    #[inline(always)]
    fn weight(&self) -> f64 {
        let Self { row, held, .. } = *self;
        if row.target == row.rhs {
            return 1.0;
        }
        let terms = if held > 0.0 { row.indices.len() + 2 } else { 0 };
        let error = terms as f64 * f64::EPSILON * row.rhs;
        greater(0.0, row.target - held - error) / (row.rhs - held)
    }
}

/// What it takes to price a stored entry.
#[derive(Clone, Copy)]
pub struct Pricing<'a> {
    pub variables: &'a Table<Variable>,
    /// Whether coefficients are capped at the residual demand.
    pub integer: bool,
}

impl Pricing<'_> {
    /// The paper's `d = c / α`.
    pub fn price(self, dual: &Dual, entry: &Entry) -> f64 {
        if entry.coefficient < 0.0 {
            return f64::INFINITY;
        }
        let cap = if self.integer {
            dual.residual
        } else {
            f64::INFINITY
        };
        self.variables[entry.variable as usize].cost
            * (dual.residual / lesser(entry.coefficient, cap))
    }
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
    pub fn update(&mut self, generated: &Generated<'_>, pricing: Pricing<'_>, stats: &mut Stats) {
        let Generated {
            row, rates, steps, ..
        } = *generated;
        if self.entries.len() + row.indices.len() > MAX_ENTRIES {
            stats.unrecorded_duals += 1;
            return;
        }
        let overload = 10.0 * f64::from(stats.log_k());
        if stats.worst_load > overload {
            for (&index, &rate) in row.indices.iter().zip(rates) {
                if rate > 0.0 && self.columns[index as usize].load > overload {
                    self.decrease(
                        index as usize,
                        1.0 - lesser(1.0, steps) * rate,
                        pricing,
                        stats,
                    );
                }
            }
        }
        let (y, weight) = (generated.lowest_price * steps, generated.weight());
        self.rows.push(Dual {
            y,
            weight,
            residual: row.rhs - generated.held,
            target: row.target,
            source: stats.rows,
            start: self.entries.len() as u32,
            len: row.indices.len() as u32,
        });
        let mut worst_load = stats.worst_load;
        for ((&index, &a), &rate) in row.indices.iter().zip(&row.coefficients).zip(rates) {
            let open = rate > 0.0;
            let load = self.add_entry(index, if open { a } else { -a }, open, rate * steps);
            worst_load = greater(worst_load, load);
        }
        stats.worst_load = worst_load;
        stats.dual_sum += weight * y;
        let updates = (stats.generated_rows + stats.dual_decreases + 64) as f64;
        let bound = stats.dual_sum / worst_load * (1.0 - updates * ERROR_PER_UPDATE);
        stats.lower_bound = greater(stats.lower_bound, bound);
    }

    /// Stores an entry, at the end of its column if `listed`, and returns the column's new load.
    #[inline(always)]
    pub fn add_entry(&mut self, variable: u32, coefficient: f64, listed: bool, load: f64) -> f64 {
        let at = self.entries.len() as u32;
        self.entries.push(Entry {
            coefficient,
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
    fn decrease(
        &mut self,
        variable: usize,
        mut factor: f64,
        pricing: Pricing<'_>,
        stats: &mut Stats,
    ) {
        let limit = 5.0 * f64::from(stats.log_k());
        let mut prefix = [0; LONGEST_PREFIX];
        let (mut len, mut load, mut at) = (0, 0.0, self.columns[variable].head);
        while at != NONE && len < LONGEST_PREFIX {
            let (entry, dual) = (self.entries[at as usize], self.owner(at));
            load += self.rows[dual].y / pricing.price(&self.rows[dual], &entry);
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
            self.scale(dual, factor, pricing, stats);
        }
        for &dual in &prefix[..len] {
            if self.rows[dual].y > 0.0 {
                break;
            }
            let column = &mut self.columns[variable];
            column.head = self.entries[column.head as usize].next;
        }
    }

    fn scale(&mut self, dual: usize, factor: f64, pricing: Pricing<'_>, stats: &mut Stats) {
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
            *load = greater(0.0, *load - fall / pricing.price(&self.rows[dual], &entry));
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
