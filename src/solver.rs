//! The solver's state and its public methods.

use crate::cpu::Cpu;
use crate::dual::Duals;
use crate::error::{Error, Result};
use crate::limits::{MAX_AMOUNT, MAX_VARIABLES};
use crate::pipeline::Scratch;
use crate::policy::{Learnt, Policy, Record};
use crate::row::Repeats;
use crate::stats::Stats;
use crate::table::Table;
use crate::tally::Tallies;
use crate::variable::Variable;

/// Units of one variable to buy now.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Purchase {
    /// The variable.
    pub index: u32,
    /// A whole number, except under [`Policy::Linear`].
    pub amount: f64,
    /// The amount times the variable's cost.
    pub cost: f64,
}

/// The cost of one row's purchases, summed in order.
pub fn total_cost(purchases: &[Purchase]) -> f64 {
    purchases
        .iter()
        .fold(0.0, |total, purchase| total + purchase.cost)
}

/// An online covering program.
#[derive(Debug)]
pub struct Solver {
    pub(crate) policy: Policy,
    pub(crate) seed: u64,
    pub(crate) variables: Table<Variable>,
    pub(crate) tallies: Tallies,
    pub(crate) duals: Duals,
    pub(crate) learnt: Learnt,
    pub(crate) stats: Stats,
    pub(crate) cpu: Cpu,
    pub(crate) scratch: Scratch,
}

impl Solver {
    /// A solver with no variables.
    pub fn new(policy: Policy, seed: u64) -> Self {
        Self::expecting(policy, seed, 0)
    }

    pub(crate) fn expecting(policy: Policy, seed: u64, variables: usize) -> Self {
        Self {
            policy,
            seed,
            variables: Table::new(variables),
            tallies: Tallies::new(variables),
            duals: Duals::new(variables),
            learnt: Learnt::default(),
            stats: Stats::default(),
            cpu: Cpu::detect(),
            scratch: Scratch::default(),
        }
    }

    /// A solver whose variables have these costs and upper bounds.
    pub fn with_variables(
        policy: Policy,
        seed: u64,
        variables: impl ExactSizeIterator<Item = (f64, f64)>,
    ) -> Result<Self> {
        if variables.len() > MAX_VARIABLES {
            return Err(Error::TooManyVariables);
        }
        let mut solver = Self::expecting(policy, seed, variables.len());
        for (cost, upper) in variables {
            solver.add_variable(cost, upper)?;
        }
        Ok(solver)
    }

    /// Restricts the instructions used, to compare one path with another.
    pub fn set_cpu(&mut self, cpu: Cpu) {
        self.cpu = cpu;
    }

    /// Adds a variable and returns its index. [`Policy::Linear`] takes no finite bound.
    pub fn add_variable(&mut self, cost: f64, upper: f64) -> Result<usize> {
        let index = self.variables.len();
        if index == MAX_VARIABLES {
            return Err(Error::TooManyVariables);
        }
        let variable = Variable::new(index, cost, upper)?;
        if self.policy == Policy::Linear && upper.is_finite() {
            return Err(Error::Bounded(index));
        }
        self.push_variable(variable, variable.upper == 0.0, 0, 0.0);
        Ok(index)
    }

    pub(crate) fn push_variable(&mut self, variable: Variable, frozen: bool, rows: u64, load: f64) {
        let index = self.variables.len();
        self.variables.push(variable);
        self.tallies.push(&variable, frozen, rows);
        self.duals.add_column(load);
        self.scratch.row.admit(index + 1);
    }

    /// Replaces the advice: an amount for each variable, or nothing to withdraw it.
    pub fn set_plan(&mut self, plan: Option<&[f64]>) -> Result<()> {
        let amounts = plan.unwrap_or_default();
        let (found, expected) = (amounts.len(), self.variables.len());
        if plan.is_some() && found != expected {
            return Err(Error::Length {
                what: "plan",
                found,
                expected,
            });
        }
        if let Some(variable) = amounts
            .iter()
            .position(|value| !(0.0..f64::INFINITY).contains(value))
        {
            return Err(Error::Plan {
                variable,
                value: amounts[variable],
            });
        }
        self.learnt.record = Record::default();
        for index in 0..expected {
            // To the nearest unit: a solver's 0.9999999 means 1.
            let amount = amounts
                .get(index)
                .map_or(0.0, |amount| amount.round_ties_even().abs());
            self.variables[index].planned = amount.min(MAX_AMOUNT);
            if amount > 0.0 {
                self.learnt.record.in_force = 1.0;
            }
        }
        Ok(())
    }

    /// Meets `coefficients · x[indices] >= rhs`, and returns what to buy, by ascending index.
    pub fn add_constraint(
        &mut self,
        indices: &[i64],
        coefficients: Option<&[f64]>,
        rhs: f64,
    ) -> Result<&[Purchase]> {
        self.add_row(indices, coefficients, rhs, Repeats::Refuse)
    }

    /// How the solver decides what to buy.
    pub fn policy(&self) -> Policy {
        self.policy
    }

    /// The seed of all the solver's randomness.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The running totals, cost and lower bound among them.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// How many variables there are.
    pub fn n_variables(&self) -> usize {
        self.variables.len()
    }

    /// What has been bought of each variable.
    pub fn solution(&self) -> impl Iterator<Item = f64> {
        self.variables.iter().map(|variable| variable.bought)
    }

    /// The paper's x-bar: `x`, with frozen variables at their bounds.
    pub fn fractional(&self) -> impl Iterator<Item = f64> {
        let variables = self.variables.iter().enumerate();
        variables.map(|(at, each)| {
            if self.tallies.is_frozen(at) {
                each.upper
            } else {
                each.x
            }
        })
    }
}
