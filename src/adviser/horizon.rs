//! Which part of the past stands for which part of a lease's term.
//!
//! The *near* part is the first cycle. It is cut into bins, and forecast from the same phase of
//! the last cycles. The *far* part is one more bin, forecast from the past without regard to phase.

use super::series::{CYCLES, PHASES, SLACK};

const NEAR_FADING: f64 = 0.5;
const MEMORY_CYCLES: f64 = 2.0;
const MEMORY_SCALE: f64 = 6.0;
const LONGEST_LOOK_BACK: f64 = 6.0;
const SHORTEST_LOOK_BACK: f64 = 2.0;
const FAR_AVERSION: f64 = 0.2;
const AGE_SCALE: f64 = 1.0;
const AVERSION: f64 = 1.2;

#[derive(Clone, Copy, Debug)]
pub struct Horizon {
    /// The shortest term, and the slack with which times are compared.
    pub step: f64,
    pub slack: f64,
    /// For how long rows have been seen.
    pub age: f64,
    /// The term. Demand for what is bought for good is taken to last as long again as it has.
    pub term: f64,
    /// The time between the pasts that stand for the near part, and how many there are.
    pub period: f64,
    pub periods: usize,
    /// The near part has this many bins of this width.
    pub bins: usize,
    pub width: f64,
    /// The age at which the past has a quarter of the weight of the present.
    memory: f64,
}

impl Horizon {
    pub fn new(term: f64, step: f64, age: f64, cycle: Option<f64>) -> Self {
        let slack = step * SLACK;
        let term = if term.is_finite() {
            term
        } else {
            age.max(step)
        };
        let memory =
            (MEMORY_SCALE * (term * step).sqrt()).max(MEMORY_CYCLES * cycle.unwrap_or(0.0));
        // Until there is a whole cycle, its days stand in for it.
        let periods = cycle.into_iter().flat_map(|cycle| [cycle, cycle / 7.0]);
        let mut periods = periods.filter(|&p| p <= age + slack && p > step + slack);
        let period = periods
            .next()
            .filter(|period| term + slack >= 2.0 * period / PHASES);
        let near = period.map_or(step, |period| period.min(term));
        let finest = period.map_or(step, |period| step.max(period / PHASES));
        let bins = ((near + slack) / finest).clamp(1.0, PHASES) as usize;
        Self {
            step,
            slack,
            age,
            term,
            period: period.unwrap_or(memory / 4.0),
            periods: period.map_or(0, |period| CYCLES.min(((age + slack) / period) as usize)),
            bins,
            width: near / bins as f64,
            memory,
        }
    }

    /// The length of the near part.
    pub fn near(&self) -> f64 {
        self.bins as f64 * self.width
    }

    /// The length of the far part, if there is one.
    pub fn far(&self) -> Option<f64> {
        Some(self.term - self.near()).filter(|&far| far > self.slack)
    }

    fn weight(&self, age: f64) -> f64 {
        let fading = 1.0 + age / self.memory;
        1.0 / (fading * fading)
    }

    /// How long ago each past of the near part starts, and its probability.
    pub fn near_pasts(&self) -> impl Iterator<Item = (f64, f64)> {
        let weight = |n: usize| self.weight(n as f64 * self.period * NEAR_FADING);
        let total: f64 = (0..self.periods).map(weight).sum();
        (0..self.periods).map(move |n| ((n + 1) as f64 * self.period, weight(n) / total))
    }

    /// How far the forecast of the far part looks back.
    pub fn look_back(&self) -> f64 {
        let wanted = (self.term / 4.0)
            .max(SHORTEST_LOOK_BACK * self.memory)
            .min(LONGEST_LOOK_BACK * self.memory);
        wanted.min(self.age)
    }

    /// The ages between which each past of the far part lies, and how often it will recur there.
    /// Weights change only from one period to the next, so that they favour no phase.
    pub fn far_pasts(&self) -> impl Iterator<Item = (f64, f64, f64)> {
        let length = self.period * (self.look_back() / self.period / 16.0).ceil().max(1.0);
        let count = ((self.look_back() - self.slack) / length).ceil().min(17.0) as usize;
        let pasts = (0..count).map(move |n| {
            let from = n as f64 * length;
            (from, (from + length).min(self.age), self.weight(from))
        });
        let total: f64 = pasts.clone().map(|(from, to, w)| (to - from) * w).sum();
        let far = self.far().unwrap_or(0.0);
        pasts.map(move |(from, to, weight)| (from, to, weight * far / total))
    }

    /// What a unit must save in each unit of time, in the near and in the far part, if it costs
    /// `price` and saves `worth` in each step that needs it.
    ///
    /// Idle time weighs more than it costs, and the more so the further the forecast reaches:
    /// buying too little can be put right at the next row, and buying too much cannot.
    pub fn hurdles(&self, price: f64, worth: f64) -> (f64, f64) {
        let rate = price / self.term;
        let break_even = (rate * self.step / worth).min(1.0);
        let hurdle = |aversion: f64| rate * aversion / (1.0 + break_even * (aversion - 1.0));
        let reach = self.term / self.memory.min(self.age * AGE_SCALE).max(self.step);
        (
            hurdle(AVERSION),
            hurdle(AVERSION + FAR_AVERSION * reach.sqrt()),
        )
    }
}
