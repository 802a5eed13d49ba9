//! Reading a snapshot, trusting nothing in it.
//!
//! Nothing is allocated for a count before its bytes have been read, and no state is accepted in
//! which a later row could fail to end.

use super::{CHECKSUM_BYTES, HEADER_BYTES, MAGIC, VARIABLE_BYTES, VERSION};
use crate::dual::{MAX_ENTRIES, Pricing};
use crate::error::{Error, Result};
use crate::limits::{MAX_AMOUNT, MAX_MAGNITUDE, MAX_VARIABLES, MIN_MAGNITUDE, in_range, is_whole};
use crate::policy::{Learnt, Policy};
use crate::solver::Solver;
use crate::tally::MAX_COUNT;
use crate::variable::Variable;

/// Far above any state that supported input leads to, and far below overflow.
const LARGEST: f64 = 1e200;

fn refuse<T>(reason: impl Into<String>) -> Result<T> {
    Err(Error::Snapshot(reason.into()))
}

fn ensure(holds: bool, what: &str) -> Result<()> {
    if holds {
        Ok(())
    } else {
        refuse(format!("the snapshot is inconsistent: {what}"))
    }
}

/// Whether two totals differ by no more than the order of summation explains.
fn agree(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-4 * a.max(b)
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let Some((field, rest)) = self.0.split_first_chunk() else {
            return refuse("the snapshot is inconsistent: it holds less than it counts");
        };
        self.0 = rest;
        Ok(*field)
    }

    fn u32(&mut self) -> Result<u32> {
        self.take().map(u32::from_le_bytes)
    }

    fn u64(&mut self) -> Result<u64> {
        self.take().map(u64::from_le_bytes)
    }

    fn f64(&mut self) -> Result<f64> {
        self.take().map(f64::from_le_bytes)
    }

    /// A value whose square is still finite.
    fn signed(&mut self, what: &str) -> Result<f64> {
        let value = self.f64()?;
        ensure(value.abs() <= LARGEST.sqrt(), what).map(|()| value)
    }

    fn bounded(&mut self, most: f64, what: &str) -> Result<f64> {
        let value = self.f64()?;
        ensure(value.is_sign_positive() && value <= most, what).map(|()| value)
    }
}

/// Checks the envelope, and returns the kind and the payload.
fn open(bytes: &[u8]) -> Result<(u32, &[u8])> {
    if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
        return refuse("this is not an onlinecip snapshot");
    }
    if bytes.len() < HEADER_BYTES + CHECKSUM_BYTES {
        return refuse("the snapshot is truncated");
    }
    let (covered, checksum) = bytes.split_at(bytes.len() - CHECKSUM_BYTES);
    let mut reader = Reader(&covered[MAGIC.len()..]);
    let (version, kind, length) = (reader.u32()?, reader.u32()?, reader.u64()?);
    if version > VERSION {
        return refuse(format!(
            "the snapshot has format version {version}, newer than this release reads ({VERSION})"
        ));
    }
    if length > reader.0.len() as u64 {
        return refuse("the snapshot is truncated");
    }
    if version == 0
        || length < reader.0.len() as u64
        || crc32fast::hash(covered).to_le_bytes() != checksum
    {
        return refuse("the snapshot is damaged: its length or checksum does not match");
    }
    Ok((kind, reader.0))
}

impl Solver {
    /// Restores a solver that goes on exactly as the saved one would have.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (kind, payload) = open(bytes)?;
        let Some(&policy) = Policy::ALL.get(kind as usize) else {
            return refuse(format!(
                "the snapshot is of kind {kind}, not of an OnlineCIP or OnlineCLP"
            ));
        };
        let reader = &mut Reader(payload);
        let (seed, variables, duals) = (reader.u64()?, reader.u64()?, reader.u64()?);
        let most = (payload.len() / VARIABLE_BYTES).min(MAX_VARIABLES);
        ensure(variables <= most as u64, "it holds less than it counts")?;
        let mut solver = Self::expecting(policy, seed, variables as usize);
        solver.read_totals(reader)?;
        let oldest = (0..variables)
            .map(|_| solver.read_variable(reader))
            .collect::<Result<Vec<_>>>()?;
        for _ in 0..duals {
            solver.read_dual(reader, &oldest)?;
        }
        ensure(reader.0.is_empty(), "it holds more than it counts")?;
        solver.check_totals(&oldest)?;
        Ok(solver)
    }

    fn read_totals(&mut self, reader: &mut Reader<'_>) -> Result<()> {
        for (name, count) in self.stats.counts() {
            *count = reader.u64()?;
            ensure(*count <= MAX_COUNT / 2, name)?;
        }
        for (name, sum) in self.stats.sums() {
            *sum = reader.bounded(LARGEST, name)?;
        }
        for value in self.learnt.values() {
            *value = reader.signed("what the heuristic has learnt")?;
        }
        let Learnt {
            grew_at,
            variance,
            record,
            ..
        } = self.learnt;
        let unsigned = [
            grew_at,
            variance,
            record.misses,
            record.advised,
            record.unaided,
        ];
        let holds = unsigned.iter().all(|&value| value >= 0.0)
            && grew_at.max(record.rows) <= self.stats.rows as f64
            && record.misses <= record.rows
            && [0.0, 1.0].contains(&record.in_force);
        ensure(holds, "what the heuristic has learnt")?;
        Ok(())
    }

    /// Returns the number of the oldest dual in the variable's column.
    fn read_variable(&mut self, reader: &mut Reader<'_>) -> Result<u32> {
        let (cost, upper) = (reader.f64()?, reader.f64()?);
        let linear = self.policy == Policy::Linear;
        let mut variable = Variable::new(0, cost, upper).unwrap_or_default();
        let as_stored = (variable.cost.to_bits(), variable.upper.to_bits());
        ensure(
            as_stored == (cost.to_bits(), upper.to_bits()),
            "a cost or a bound",
        )?;
        let most = if linear {
            LARGEST
        } else {
            upper.min(MAX_AMOUNT)
        };
        variable.x = reader.bounded(upper.min(1e120), "a fractional amount")?;
        variable.shadow = reader.bounded(most, "a rounded amount")?;
        variable.bought = reader.bounded(most, "a bought amount")?;
        variable.planned = reader.bounded(MAX_AMOUNT, "a planned amount")?;
        variable.regret = reader.bounded(LARGEST, "a regret")?;
        variable.trace = reader.signed("a trace")?;
        let load = reader.bounded(self.stats.worst_load, "a column's load")?;
        let (rows, oldest, [frozen]) = (reader.u64()?, reader.u32()?, reader.take()?);
        let Variable {
            x,
            shadow,
            bought,
            planned,
            ..
        } = variable;
        let amounts_hold = match self.policy {
            Policy::Linear => upper.is_infinite() && x == shadow && x == bought,
            Policy::Paper => is_whole(shadow) && shadow == bought,
            Policy::Greedy | Policy::Guarded => is_whole(shadow) && is_whole(bought),
        };
        ensure(amounts_hold && is_whole(planned), "a variable's amounts")?;
        ensure(
            frozen == 0 && upper > 0.0 || frozen == 1 && shadow == upper,
            "a frozen flag",
        )?;
        ensure(
            rows <= self.stats.longest_column,
            "a variable's count of rows",
        )?;
        self.push_variable(variable, frozen == 1, rows, load);
        Ok(oldest)
    }

    fn read_dual(&mut self, reader: &mut Reader<'_>, oldest: &[u32]) -> Result<()> {
        let (y, weight) = (
            reader.bounded(LARGEST, "a dual")?,
            reader.bounded(1.0, "a weight")?,
        );
        let demands = [reader.f64()?, reader.f64()?];
        let is_demand = |demand| (MIN_MAGNITUDE * 1e-10..=MAX_MAGNITUDE).contains(demand);
        ensure(demands.iter().all(is_demand), "a demand")?;
        let (source, len) = (reader.u64()?, reader.u32()?);
        ensure(source < self.stats.rows, "a dual's source row")?;
        let (number, start) = (self.duals.rows.len(), self.duals.entries.len());
        let longest = self.stats.longest_row.min((MAX_ENTRIES - start) as u64);
        ensure((1..=longest).contains(&len.into()), "a dual's length")?;
        let entries = (0..len)
            .map(|_| Ok((reader.u32()?, reader.f64()?)))
            .collect::<Result<Vec<_>>>()?;
        ensure(
            entries.is_sorted_by(|first, second| first.0 < second.0),
            "a dual's variables",
        )?;

        let values: Vec<f64> = entries.iter().map(|entry| entry.1.abs()).collect();
        ensure(values.iter().all(|&value| in_range(value)), "a coefficient")?;
        let stored = values
            .iter()
            .any(|&value| value != 1.0)
            .then_some(&values[..]);
        let members: Vec<u32> = entries.iter().map(|entry| entry.0).collect();
        self.duals
            .add_dual(y, weight, demands, source, &members, stored);
        let pricing = Pricing {
            variables: &self.variables,
            integer: self.policy != Policy::Linear,
        };
        for (at, (variable, coefficient)) in (start as u32..).zip(entries) {
            let (index, frozen) = (variable as usize, coefficient < 0.0);
            ensure(index < oldest.len(), "a dual's variables")?;
            ensure(!frozen || self.tallies.is_frozen(index), "a frozen set")?;
            if frozen {
                self.duals.mark_frozen(at);
            } else if number >= oldest[index] as usize {
                self.duals.list(at, variable, 0.0);
            }
            let load = y / self.duals.price(number, at, pricing);
            ensure(load <= self.stats.worst_load * 1.0001, "a dual's load")?;
        }
        Ok(())
    }

    fn check_totals(&self, oldest: &[u32]) -> Result<()> {
        let stats = &self.stats;
        let cost_of = |amount: fn(&Variable) -> f64| -> f64 {
            self.variables
                .iter()
                .map(|variable| variable.cost * amount(variable))
                .sum()
        };
        ensure(
            agree(stats.cost, cost_of(|variable| variable.bought)),
            "cost",
        )?;
        ensure(
            agree(stats.fractional_cost, cost_of(|variable| variable.x)),
            "fractional_cost",
        )?;
        ensure(stats.lower_bound <= stats.cost * 1.0001, "lower_bound")?;
        let dual_sum: f64 = self
            .duals
            .rows
            .iter()
            .map(|dual| dual.weight * dual.y)
            .sum();
        // The running sum has fallen as well as risen, so its error is on the scale of `c·x`.
        let scale = stats.fractional_cost;
        ensure(agree(stats.dual_sum + scale, dual_sum + scale), "dual_sum")?;
        let longest = (0..oldest.len())
            .map(|index| self.tallies.rows(index))
            .max()
            .unwrap_or(0);
        ensure(
            longest == stats.longest_column && longest <= stats.rows,
            "longest_column",
        )?;
        ensure(stats.longest_row <= oldest.len() as u64, "longest_row")?;
        let mut firsts = oldest.iter().enumerate();
        ensure(
            firsts.all(|(at, &dual)| self.duals.oldest(at) == dual as usize),
            "a column's oldest dual",
        )
    }
}
