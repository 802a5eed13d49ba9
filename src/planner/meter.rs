//! Counting work, which stands in for time, and listening to the caller.

use crate::error::Error;

/// Work between two calls of the observer: about a tenth of a millisecond.
const CALL_INTERVAL: u64 = 1 << 16;

/// How far a search has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// The share of the work that is done, from 0 to 1.
    pub done: f64,
    /// The cost of the best plan so far; infinite before the first.
    pub cost: f64,
    /// No plan costs less.
    pub bound: f64,
}

/// An observer's answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    Continue,
    /// Return a valid answer after a few more passes over the entries.
    Finish,
    /// Return at once, with nothing.
    Abandon,
}

/// Why a step did not reach its end.
#[derive(Debug)]
pub enum Halt {
    Abandoned,
    /// Only inside [`Meter::unless_hurried`].
    Hurried,
    Failed(Error),
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

pub type Step<T = ()> = Result<T, Halt>;

/// Runs a job with a budget of work. It gives `None` if the observer abandons it.
pub fn metered<T>(
    budget: f64,
    observer: &mut dyn FnMut(Progress) -> Signal,
    job: impl FnOnce(&mut Meter) -> Step<T>,
) -> Result<Option<T>, Error> {
    match job(&mut Meter::new(budget, observer)) {
        Ok(value) => Ok(Some(value)),
        Err(Halt::Abandoned | Halt::Hurried) => Ok(None),
        Err(Halt::Failed(error)) => Err(error),
    }
}

/// A unit of work is about one entry visited.
pub struct Meter<'a> {
    pub cost: f64,
    pub bound: f64,
    work: u64,
    budget: u64,
    next_call: u64,
    hurried: bool,
    is_dispensable: bool,
    observer: &'a mut dyn FnMut(Progress) -> Signal,
}

impl<'a> Meter<'a> {
    fn new(budget: f64, observer: &'a mut dyn FnMut(Progress) -> Signal) -> Self {
        Self {
            cost: f64::INFINITY,
            bound: 0.0,
            work: 0,
            budget: budget as u64,
            next_call: CALL_INTERVAL,
            hurried: false,
            is_dispensable: false,
            observer,
        }
    }

    #[inline(always)]
    pub fn spend(&mut self, work: usize) -> Step {
        self.work += work as u64;
        match self.work < self.next_call {
            true => Ok(()),
            false => self.call(),
        }
    }

    #[cold]
    fn call(&mut self) -> Step {
        self.next_call = self.work + CALL_INTERVAL;
        let progress = Progress {
            done: (self.work as f64 / self.budget as f64).min(1.0),
            cost: self.cost,
            bound: self.bound,
        };
        match (self.observer)(progress) {
            Signal::Continue => {}
            Signal::Finish => self.hurried = true,
            Signal::Abandon => return Err(Halt::Abandoned),
        }
        match self.hurried && self.is_dispensable {
            true => Err(Halt::Hurried),
            false => Ok(()),
        }
    }

    /// Runs a step that is of no use in part, and drops it if the caller asks to finish.
    pub fn unless_hurried<T>(
        &mut self,
        step: impl FnOnce(&mut Self) -> Step<T>,
    ) -> Step<Option<T>> {
        if self.hurried {
            return Ok(None);
        }
        self.is_dispensable = true;
        let outcome = step(self);
        self.is_dispensable = false;
        match outcome {
            Err(Halt::Hurried) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    /// The reading at which a share of the remaining work will be spent.
    pub fn after(&self, share: f64) -> u64 {
        self.toward(self.budget, share)
    }

    /// The reading at which a share of the work before `end` will be spent.
    pub fn toward(&self, end: u64, share: f64) -> u64 {
        self.work + (end.saturating_sub(self.work) as f64 * share) as u64
    }

    /// Whether the caller has asked to finish.
    #[inline(always)]
    pub fn is_hurried(&self) -> bool {
        self.hurried
    }

    /// Whether a step that may run until the reading `end` should go on.
    #[inline(always)]
    pub fn is_before(&self, end: u64) -> bool {
        self.work < end && !self.hurried
    }
}
