//! Which part of the past stands for which part of a lease's term.
//!
//! The *near* part is the first cycle. It is cut into bins, and forecast from the same phase of
//! the last cycles. The *far* part is the rest, forecast from the past without regard to phase.

use smallvec::SmallVec;

use super::series::{CYCLES, PHASES, Reading, SLACK, Series};

/// The memory is this many times the geometric mean of the term and the step, or two cycles.
const MEMORY_SCALE: f64 = 6.0;
/// In a steady trend or after a lasting step, the past fades up to this much faster again.
const TREND_HASTE: f64 = 4.0;
/// Idle time weighs this many times what it costs. Buying too little can be put right at the next
/// row, and buying too much cannot.
const AVERSION: f64 = 1.15;
/// In the far part it weighs more: this much for the root of the term over the memory.
const FAR_AVERSION: f64 = 0.25;
/// The far part is forecast from at most this many stretches of the past.
const STRETCHES: usize = 16;
/// A purchase or a fall in demand is news for this share of the term.
const NEWS: f64 = 0.125;

#[derive(Clone, Copy, Debug)]
pub struct Horizon {
    /// The shortest term, and the slack with which times are compared.
    pub step: f64,
    pub slack: f64,
    /// For how long rows have been seen.
    pub age: f64,
    /// Demand for what is bought for good is taken to last as long again as it has.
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
        let memory = (MEMORY_SCALE * (term * step).sqrt()).max(2.0 * cycle.unwrap_or(0.0));
        // Until there is a whole cycle, its days stand in for it.
        let mut periods = cycle.into_iter().flat_map(|cycle| [cycle, cycle / 7.0]);
        let period = periods.find(|&period| period <= age + slack && period > step + slack);
        let period = period.filter(|period| term + slack >= 2.0 * period / PHASES);
        let near = period.map_or(step, |period| period.min(term));
        let finest = period.map_or(step, |period| step.max(period / PHASES));
        let bins = (((near + slack) / finest).min(PHASES) as usize).max(1);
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

    /// The length of the far part.
    pub fn far(&self) -> f64 {
        let far = self.term - self.near();
        if far > self.slack { far } else { 0.0 }
    }

    fn weight(&self, age: f64) -> f64 {
        let fading = 1.0 + age / self.memory;
        1.0 / (fading * fading)
    }

    /// How long ago each past of the near part starts, and its probability. The shape of a cycle
    /// is taken to change half as fast as the level.
    pub fn near_pasts(&self) -> impl Iterator<Item = (f64, f64)> {
        let weight = |n: usize| self.weight(n as f64 * self.period / 2.0);
        let total: f64 = (0..self.periods).map(weight).sum();
        (0..self.periods).map(move |n| ((n + 1) as f64 * self.period, weight(n) / total))
    }

    /// How far the forecast of the far part looks back.
    pub fn look_back(&self) -> f64 {
        let wanted = (self.term / 4.0).max(2.0 * self.memory);
        wanted.min(4.0 * self.memory).min(self.age)
    }

    /// The length of a stretch: whole periods, so that the weights of stretches favour no phase.
    fn stretch(&self) -> f64 {
        let periods = (self.look_back() - self.slack) / self.period;
        (periods / STRETCHES as f64).ceil().max(1.0) * self.period
    }

    /// The stretches of a series that stand for the far part, the newest first, and how often each
    /// will recur there.
    pub fn far_pasts<'a>(
        &self,
        series: &'a Series,
        now: f64,
    ) -> SmallVec<[(&'a [Reading], f64); STRETCHES]> {
        let (length, now) = (self.stretch(), now - self.slack);
        let count = ((self.look_back() - self.slack) / length).ceil() as usize;
        let ages = (0..count.min(STRETCHES)).map(|n| n as f64 * length);
        let stretch = |age: f64| (series.between(now - age - length, now - age), age);
        let mut pasts: SmallVec<[_; STRETCHES]> = ages.map(stretch).collect();
        let whole = pasts
            .iter()
            .filter(|past| past.1 + length <= self.age + self.slack);
        let steadiness = steadiness(whole.map(|past| past.0));
        let weight = |age| self.weight(age * (1.0 + TREND_HASTE * steadiness * steadiness));
        let known = |age: f64| length.min(self.age - age);
        let total: f64 = pasts
            .iter()
            .map(|past| known(past.1) * weight(past.1))
            .sum();
        for past in &mut pasts {
            past.1 = weight(past.1) * self.far() / total;
        }
        pasts
    }

    /// How many whole stretches are news: none, unless the term is far longer than the memory.
    pub fn news(&self) -> usize {
        let span = NEWS * self.term;
        if span < self.memory {
            return 0;
        }
        (span.min(self.age + self.slack) / self.stretch()) as usize
    }

    /// From 1 for a lease that has its whole term `left`, to 0 for one that is no longer news.
    pub fn newness(&self, left: f64) -> f64 {
        (1.0 - (1.0 - left / self.term) / NEWS).clamp(0.0, 1.0)
    }

    /// What a unit must save in each unit of time, in the near and in the far part, if it costs
    /// `price` and saves `worth` in each step that needs it.
    pub fn hurdles(&self, price: f64, worth: f64) -> (f64, f64) {
        let rate = price / self.term;
        let break_even = (rate * self.step / worth).min(1.0);
        let hurdle = |aversion: f64| rate * aversion / (1.0 + break_even * (aversion - 1.0));
        let reach = self.term / self.memory.min(self.age).max(self.step);
        (
            hurdle(AVERSION),
            hurdle(AVERSION + FAR_AVERSION * reach.sqrt()),
        )
    }
}

/// From 0 if the totals of these stretches came back to where they were, or are too few to tell,
/// to 1 if they only ever moved one way.
fn steadiness<'a>(stretches: impl Iterator<Item = &'a [Reading]>) -> f64 {
    let total = |readings: &[Reading]| readings.iter().map(|r| r.rhs * r.count).sum();
    let totals: SmallVec<[f64; STRETCHES]> = stretches.map(total).collect();
    let travel: f64 = totals
        .windows(2)
        .map(|pair| (pair[0] - pair[1]).abs())
        .sum();
    match totals[..] {
        [first, _, _, .., last] if travel > 0.0 => (first - last).abs() / travel,
        _ => 0.0,
    }
}
