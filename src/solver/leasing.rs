//! What a solver with a clock has beyond others, and the calls on it that take no row.

use super::market::Market;
use super::matrix::check_length;
use super::{Matrix, Solver};
use crate::adviser::{Adviser, Demand, Recommendation, Settings};
use crate::error::{Error, Quantity, Result};
use crate::fallible;
use crate::leases::{Calendar, Lease, Ledger, Offer};
use crate::limits::in_range;
use crate::number::Number;
use crate::policy::Policy;
use crate::row::{Repeats, Row};
use crate::time::{Kind, Time, WEEK};

/// The share of its price that a lease must already have been worth, unless the user says.
pub const CAUTION: f64 = 0.03;

#[derive(Debug)]
pub struct Leasing {
    pub calendar: Calendar,
    /// As the user gave them.
    pub cycle: Option<f64>,
    pub caution: f64,
    pub adviser: Adviser,
    /// Scratch for the rows of one moment.
    pub(super) rows: Rows,
}

impl Default for Leasing {
    fn default() -> Self {
        Self {
            calendar: Calendar::default(),
            cycle: None,
            caution: CAUTION,
            adviser: Adviser::default(),
            rows: Rows::default(),
        }
    }
}

impl Leasing {
    pub fn settings(&self) -> Settings {
        let by_default = self.calendar.clock.kind.is_dated().then_some(WEEK);
        Settings {
            cycle: self.cycle.or(by_default),
            caution: self.caution,
        }
    }

    /// Whether nothing has told of time after all.
    pub fn is_blank(&self) -> bool {
        self.calendar.clock.kind == Kind::Unknown && self.caution == CAUTION
    }
}

/// Checked rows, each by ascending index.
#[derive(Debug, Default)]
pub struct Rows {
    indptr: Vec<i64>,
    indices: Vec<u32>,
    coefficients: Vec<f64>,
    rhs: Vec<f64>,
}

impl Rows {
    pub fn clear(&mut self) {
        self.indptr.clear();
        self.indices.clear();
        self.coefficients.clear();
        self.rhs.clear();
    }

    /// Appends the entries of a loaded row, with its whole demand.
    pub fn push(&mut self, row: &mut Row, rhs: f64) -> Result<()> {
        row.sort()?;
        self.indices.try_reserve(row.indices.len())?;
        self.coefficients.try_reserve(row.indices.len())?;
        self.indices.extend_from_slice(&row.indices);
        self.coefficients.extend_from_slice(&row.coefficients);
        fallible::push(&mut self.indptr, self.indices.len() as i64)?;
        fallible::push(&mut self.rhs, rhs)
    }

    /// The rows that ask for something, each with its position.
    pub fn demands(&self) -> impl Iterator<Item = (usize, Demand<'_>)> {
        let rows = (0..self.rhs.len()).filter(|&row| self.rhs[row] > 0.0);
        rows.map(|row| {
            let start = row.checked_sub(1).map_or(0, |last| self.indptr[last]);
            let entries = start as usize..self.indptr[row] as usize;
            let demand = Demand {
                indices: &self.indices[entries.clone()],
                coefficients: &self.coefficients[entries],
                rhs: self.rhs[row],
            };
            (row, demand)
        })
    }
}

impl Solver {
    /// The solver in two parts. It gets a clock if it has none.
    pub(super) fn leasing(&mut self) -> (&mut Leasing, Ledger<'_>) {
        let ledger = Ledger {
            variables: &mut self.variables,
            summaries: &mut self.summaries,
            duals: &mut self.duals,
            terms: &mut self.terms,
        };
        (self.leasing.get_or_insert_default(), ledger)
    }

    /// Puts something to the adviser.
    pub(super) fn consult<R>(
        &mut self,
        ask: impl FnOnce(&mut Adviser, Settings, &Rows, &Market<'_>) -> R,
    ) -> R {
        let leasing = self.leasing.get_or_insert_default();
        let market = Market {
            calendar: &leasing.calendar,
            variables: &self.variables,
            terms: &self.terms,
            stats: &self.totals.stats,
        };
        let settings = leasing.settings();
        ask(&mut leasing.adviser, settings, &leasing.rows, &market)
    }

    /// Makes a change that tells of time. If it turns out not to, the solver stays without a clock.
    fn with_clock<R>(&mut self, change: impl FnOnce(&mut Self) -> Result<R>) -> Result<R> {
        self.check_keeps_time()?;
        let outcome = change(self);
        self.drop_blank_clock();
        outcome
    }

    pub(super) fn check_keeps_time(&self) -> Result<()> {
        match self.policy {
            Policy::Linear => Err(Error::LinearTime),
            _ => Ok(()),
        }
    }

    pub(super) fn drop_blank_clock(&mut self) {
        self.leasing.take_if(|leasing| leasing.is_blank());
    }

    /// A solver whose variables have these costs, upper bounds and owned units, and these terms.
    pub fn with_offers(
        policy: Policy,
        seed: u64,
        offers: impl ExactSizeIterator<Item = ((f64, f64, f64), Time)>,
    ) -> Result<Self> {
        let mut solver = Self::expecting(policy, seed, offers.len())?;
        for ((cost, upper, owned), term) in offers {
            solver.add_offer(cost, upper, owned, term)?;
        }
        Ok(solver)
    }

    /// Adds a variable whose units are bought for a term, and returns its index.
    pub fn add_offer(&mut self, cost: f64, upper: f64, owned: f64, term: Time) -> Result<usize> {
        if term.ticks == f64::INFINITY {
            return self.add_variable(cost, upper, owned);
        }
        self.check_term(term)?;
        self.with_clock(|solver| {
            let index = solver.n_variables();
            solver.leasing().0.calendar.book.reserve(index, 0)?;
            solver.add_variable(cost, upper, owned)?;
            let calendar = &mut solver.leasing().0.calendar;
            calendar.clock = calendar.clock.knowing(term.kind)?;
            calendar.book.set_term(index, term.ticks);
            Ok(index)
        })
    }

    /// Refuses a term that the next variable cannot have.
    pub fn check_term(&self, term: Time) -> Result<()> {
        if !in_range(term.ticks) {
            return Err(Quantity::Term.of(self.n_variables(), term.ticks));
        }
        if self.plan.in_force().is_some() {
            return Err(Error::PlanWithTerms);
        }
        let clock = self.calendar().map(|calendar| calendar.clock);
        clock.unwrap_or_default().knowing(term.kind).map(drop)
    }

    /// Declares units that are already held, and that cover like owned ones until a moment.
    pub fn add_lease(&mut self, index: i64, amount: f64, until: Time) -> Result<()> {
        self.with_clock(|solver| {
            let (index, rows) = (solver.position(index)?, solver.stats().rows);
            let (leasing, mut ledger) = solver.leasing();
            (leasing.calendar).declare((index, amount, until), rows, &mut ledger)
        })
    }

    /// Sets the time after which demand tends to repeat, and the adviser's caution.
    pub fn set_adviser(&mut self, cycle: Option<Time>, caution: f64) -> Result<()> {
        self.with_clock(|solver| {
            if !(0.0..=1.0).contains(&caution) {
                return Err(Error::Caution(caution));
            }
            let leasing = solver.leasing().0;
            if let Some(Time { ticks, kind }) = cycle {
                if !in_range(ticks) {
                    return Err(Error::Cycle(ticks));
                }
                leasing.calendar.clock = leasing.calendar.clock.knowing(kind)?;
            }
            (leasing.cycle, leasing.caution) = (cycle.map(|cycle| cycle.ticks), caution.abs());
            Ok(())
        })
    }

    /// Gives the adviser these rows, at these times, as its past. The clock stays where it is.
    pub fn set_past<I: Copy + Into<i64>, N: Number>(
        &mut self,
        matrix: Matrix<'_, I, N>,
        times: &[f64],
        kind: Kind,
    ) -> Result<()> {
        self.with_clock(|solver| {
            matrix.check_rhs()?;
            check_length("times", times.len(), matrix.n_rows())?;
            let (mut clock, mut rows) = (solver.leasing().0.calendar.clock, Rows::default());
            for (row, &ticks) in times.iter().enumerate() {
                clock = clock.knowing_moment(Time { ticks, kind })?;
                let (indices, values, rhs) = matrix.checked_row(row)?;
                let loaded = solver.load(indices, Some(values), rhs, Repeats::AddUp);
                loaded.map_err(|cause| cause.in_row(row))?;
                rows.push(&mut solver.row, rhs)?;
            }
            if solver.is_advised() {
                let past = rows.demands().map(|(row, demand)| (times[row], demand));
                let until = times.last().copied().unwrap_or_default();
                solver.consult(|adviser, settings, _, market| {
                    adviser.remember(settings, past, until, market)
                })?;
            }
            solver.leasing().0.calendar.clock = clock;
            Ok(())
        })
    }

    /// The leases that past use already justifies. It changes nothing.
    pub fn recommend(&mut self) -> Result<Vec<Recommendation>> {
        if !self.is_advised() {
            return Err(Error::NoAdviser);
        }
        self.consult(|adviser, settings, _, market| adviser.recommend(settings, market))
    }

    /// Whether the lease adviser makes the proposals.
    pub(super) fn is_advised(&self) -> bool {
        self.policy == Policy::Guarded && self.has_terms()
    }

    pub(crate) fn calendar(&self) -> Option<&Calendar> {
        self.leasing.as_ref().map(|leasing| &leasing.calendar)
    }

    pub(crate) fn offer(&self, index: usize) -> Option<&Offer> {
        self.calendar().map(|calendar| calendar.book.offer(index))
    }

    /// The time of each stored dual, or minus infinity if the clock had not started.
    pub(crate) fn dual_times(&self) -> impl Iterator<Item = f64> {
        let known = self.calendar().map_or(&[][..], |each| &each.dual_times);
        let earlier = std::iter::repeat_n(f64::NEG_INFINITY, self.duals.rows.len() - known.len());
        earlier.chain(known.iter().copied())
    }

    /// Whether the solver has been told of time, by a term, a lease, a setting or a moment.
    pub fn has_clock(&self) -> bool {
        self.leasing.is_some()
    }

    /// Whether any variable is bought for a term.
    pub fn has_terms(&self) -> bool {
        self.calendar().is_some_and(|each| each.book.has_terms())
    }

    /// For how long a unit of the variable is bought, or infinity.
    pub fn term(&self, index: usize) -> f64 {
        self.offer(index).map_or(f64::INFINITY, |offer| offer.term)
    }

    /// The running leases, by variable and then by end.
    pub fn leases(&self) -> impl Iterator<Item = (usize, Lease)> {
        let offers = self.calendar().into_iter().flat_map(|c| c.book.offers());
        offers.flat_map(|(index, offer)| offer.running.iter().map(move |&lease| (index, lease)))
    }

    /// The part of the cost that lies after now, pro rata.
    pub fn unexpired(&self) -> f64 {
        self.calendar().map_or(0.0, Calendar::unexpired)
    }
}
