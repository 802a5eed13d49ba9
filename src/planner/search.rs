//! The order of the search's phases, and their shares of the work.

use super::bound::Bound;
use super::cover::Cover;
use super::cuts::Cuts;
use super::dice::Dice;
use super::greedy::Greedy;
use super::matrix::{Matrix, Share};
use super::meter::{Meter, Step};
use super::problem::Problem;
use super::relaxation::Relaxation;
use super::{branching, dive, ruin, weighting};
use crate::fallible::{collect, filled};

// Each phase's share of the work that is left when it starts.
const BOUNDING: f64 = 0.2;
const DIVING: f64 = 0.25;
const CORE_RUIN: f64 = 0.12;
const WEIGHTING: f64 = 0.85;

/// The core has this many columns a row, chosen overall, and each row's own best few.
const CORE_PER_ROW: usize = 3;
const BEST_OF_ROW: usize = 5;
/// A row weighs its dual, and this much of its first price, so that none weighs nothing.
const PRICE_IN_WEIGHT: f64 = 0.3;
/// Room for the difference between a bound and its proof.
const PROOF_LOSS: f64 = 1e-8;

pub struct Search<'a> {
    problem: &'a Problem,
    matrix: &'a Matrix,
    /// The best plan so far, by the problem's variables. It lacks the free units.
    pub amounts: Vec<f64>,
    /// The rows that it leaves short, which takes haste or rounding, and then its cost.
    score: (usize, f64),
    /// A plan that costs no more is optimal.
    goal: f64,
    dice: Dice,
}

impl<'a> Search<'a> {
    /// Starts from the greedy plan.
    pub fn new(
        problem: &'a Problem,
        matrix: &'a Matrix,
        seed: u64,
        meter: &mut Meter,
    ) -> Step<Self> {
        let mut search = Self {
            problem,
            matrix,
            amounts: filled(0.0, problem.costs.len())?,
            score: (usize::MAX, f64::INFINITY),
            goal: 0.0,
            dice: Dice::new(seed),
        };
        let weights = (0..matrix.height()).map(|i| 1.0 / matrix.largest_coefficient(i));
        let (mut cover, mut greedy) =
            (Cover::new(matrix)?, Greedy::new(matrix, collect(weights)?)?);
        greedy.finish(&mut cover, &mut search.dice, meter)?;
        search.keep(&cover, meter);
        Ok(search)
    }

    /// Solves a matrix of few rows exactly, unless the meter reads `end` first.
    pub fn branch(&mut self, end: u64, meter: &mut Meter) -> Step {
        let mut cover = self.best_cover(self.matrix, meter)?;
        branching::improve(&mut cover, end, meter)?;
        self.keep(&cover, meter);
        Ok(())
    }

    /// Spends the rest of the work. `rows` are those from which the matrix was made. There is no
    /// bound if the caller was in a hurry from the start.
    pub fn improve(&mut self, rows: &[u32], meter: &mut Meter) -> Step<Option<Bound>> {
        let (problem, matrix) = (self.problem, self.matrix);
        let step = cost_step(&matrix.costs);
        let cuts = Cuts::new(problem, collect(rows.iter().copied())?, true)?;
        let Some(mut relaxation) = meter.unless_hurried(|meter| Relaxation::new(matrix, meter))?
        else {
            return Ok(None);
        };
        let limits = (
            meter.after(BOUNDING),
            self.score.1 * (1.0 + PROOF_LOSS) - step,
        );
        let bound = Bound::find(problem, cuts, &mut relaxation, limits, meter)?;
        self.goal = bound.value + (step - PROOF_LOSS * bound.value).max(0.0);
        if !self.goes_on(meter) {
            return Ok(Some(bound));
        }

        let promising = relaxation.promising(CORE_PER_ROW * matrix.height(), BEST_OF_ROW, meter)?;
        let weights = relaxation.y.iter().zip(&relaxation.prices);
        let weights = collect(weights.map(|(y, price)| y + PRICE_IN_WEIGHT * price))?;
        let mut greedy = Greedy::new(matrix, weights)?;
        self.dive(relaxation, &mut greedy, meter)?;
        if self.goes_on(meter) {
            let core = self.core(rows, &promising, meter)?;
            self.search_core(&core, &mut greedy, meter)?;
        }
        if self.goes_on(meter) {
            let mut cover = self.best_cover(matrix, meter)?;
            ruin::improve(
                &mut cover,
                &mut greedy,
                (meter.after(1.0), self.goal),
                &mut self.dice,
                meter,
            )?;
            self.keep(&cover, meter);
        }
        Ok(Some(bound))
    }

    fn goes_on(&self, meter: &Meter) -> bool {
        self.score.1 > self.goal && meter.is_before(meter.after(1.0))
    }

    /// Dives from the relaxation's solution, as often as there is work for.
    fn dive(&mut self, mut relaxation: Relaxation, greedy: &mut Greedy, meter: &mut Meter) -> Step {
        let (x, y) = (
            collect(relaxation.x.iter().copied())?,
            collect(relaxation.y.iter().copied())?,
        );
        let (end, mut last_work) = (meter.after(DIVING), 0);
        while self.goes_on(meter) && meter.is_before(end.saturating_sub(last_work / 2)) {
            let (start, mut cover) = (meter.work(), Cover::new(self.matrix)?);
            relaxation.x.copy_from_slice(&x);
            relaxation.y.copy_from_slice(&y);
            relaxation.floors.fill(0.0);
            relaxation.price(meter)?;
            dive::dive(&mut cover, &mut relaxation, end, &mut self.dice, meter)?;
            greedy.finish(&mut cover, &mut self.dice, meter)?;
            self.keep(&cover, meter);
            last_work = meter.work() - start;
        }
        Ok(())
    }

    /// The same rows, with only the promising columns and those of the best plan.
    fn core(&self, rows: &[u32], promising: &[bool], meter: &mut Meter) -> Step<Matrix> {
        let mut is_open = collect(self.amounts.iter().map(|&amount| amount > 0.0))?;
        for (&j, promising) in self.matrix.variables.iter().zip(promising) {
            is_open[j as usize] |= promising;
        }
        let share = |_, j| {
            let Share { held, room } = Share::of(self.problem, j);
            let room = if is_open[j] { room } else { 0.0 };
            Share { held, room }
        };
        Matrix::new(self.problem, rows, share, true, meter)
    }

    fn search_core(&mut self, core: &Matrix, greedy: &mut Greedy, meter: &mut Meter) -> Step {
        let (mut cover, dice) = (self.best_cover(core, meter)?, &mut self.dice);
        ruin::improve(
            &mut cover,
            greedy,
            (meter.after(CORE_RUIN), self.goal),
            dice,
            meter,
        )?;
        let limits = (meter.after(WEIGHTING), self.goal);
        weighting::improve(&mut cover, &greedy.weights, limits, dice, meter)?;
        self.keep(&cover, meter);
        Ok(())
    }

    fn best_cover<'m>(&self, matrix: &'m Matrix, meter: &mut Meter) -> Step<Cover<'m>> {
        let mut cover = Cover::new(matrix)?;
        for (column, &j) in matrix.variables.iter().enumerate() {
            meter.spend(cover.set(column, self.amounts[j as usize]))?;
        }
        Ok(cover)
    }

    /// Takes a cover as the best plan, unless it is worse.
    fn keep(&mut self, cover: &Cover, meter: &mut Meter) {
        // The running cost can lose small terms beside large ones.
        let cost: f64 = cover
            .amounts
            .iter()
            .zip(&cover.matrix.costs)
            .map(|(x, c)| x * c)
            .sum();
        let score = (cover.short.items().len(), cost);
        if score <= self.score {
            self.amounts.fill(0.0);
            cover.matrix.scatter(&cover.amounts, &mut self.amounts);
            (self.score, meter.cost) = (score, cost);
        }
    }
}

/// The largest whole number that divides every cost, or 0 if they are not all whole.
fn cost_step(costs: &[f64]) -> f64 {
    let mut step = 0;
    for &cost in costs {
        let mut other = cost as u64;
        if other as f64 != cost {
            return 0.0;
        }
        while step != 1 && other != 0 {
            (step, other) = (other, step % other);
        }
    }
    step as f64
}
