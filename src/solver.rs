//! The solver. A row flows one way: validate, fractional step, duals, rounding, policy, delta.

use crate::cover::Knapsack;
use crate::cpu::Cpu;
use crate::dual::{Duals, Pricing};
use crate::error::{Error, Result};
use crate::fractional::Fractional;
use crate::lanes::{dot, refill};
use crate::limits::{MAX_AMOUNT, MAX_VARIABLES};
use crate::memory::prefetch;
use crate::policy::{Buyer, History, Learnt, Policy, Record};
use crate::random::Uniforms;
use crate::rounding::Rounding;
use crate::row::{Number, Repeats, Row};
use crate::stats::Stats;
use crate::table::Table;
use crate::tally::{NEVER, Tallies};
use crate::variable::{Members, Variable};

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

/// Buffers that every row reuses. They carry nothing from one row to the next.
#[derive(Clone, Debug, Default)]
struct Scratch {
    row: Row,
    members: Members,
    fractional: Fractional,
    rounding: Rounding,
    knapsack: Knapsack,
    buyer: Buyer,
    purchases: Vec<Purchase>,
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
    scratch: Scratch,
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
        let may_be_due = variable.x > 0.0 && !frozen;
        self.variables.push(variable);
        self.tallies.push(rows);
        self.tallies
            .summarise(index, &variable, frozen, if may_be_due { 1 } else { NEVER });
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

    #[inline(always)]
    pub(crate) fn add_row<I: Copy + Into<i64>, N: Number>(
        &mut self,
        indices: &[I],
        coefficients: Option<&[N]>,
        rhs: f64,
        repeats: Repeats,
    ) -> Result<&[Purchase]> {
        let (level, longest) = (self.stats.level(), self.stats.longest_column);
        if self
            .tallies
            .count_if_met(indices, coefficients, rhs, level, longest)
        {
            self.stats.longest_row = self.stats.longest_row.max(indices.len() as u64);
            self.stats.rows += 1;
            return Ok(&[]);
        }
        self.scratch
            .row
            .load(indices, coefficients, rhs, self.variables.len(), repeats)?;
        self.scratch.purchases.clear();
        if rhs > 0.0 {
            self.run_algorithm()?;
        }
        self.stats.rows += 1;
        Ok(&self.scratch.purchases)
    }

    #[inline(always)]
    fn count_row(&mut self) {
        let (indices, stats) = (&self.scratch.row.indices, &mut self.stats);
        stats.longest_row = stats.longest_row.max(indices.len() as u64);
        let longest = self.tallies.count(indices);
        if longest > stats.longest_column {
            stats.longest_column = longest;
            self.learnt.grew_at = (stats.rows + 1) as f64;
        }
    }

    #[inline(never)]
    fn run_algorithm(&mut self) -> Result<()> {
        self.cpu.run(
            #[inline(always)]
            || {
                let Scratch { row, members, .. } = &mut self.scratch;
                for &index in &row.indices {
                    prefetch(&self.variables[index as usize]);
                    prefetch(&self.duals.columns[index as usize]);
                }
                row.arrange();
                members.gather(&row.indices, &self.variables, &self.tallies);
                self.check_coverable()?;
                self.count_row();
                self.decide();
                self.write_back();
                Ok(())
            },
        )
    }

    #[inline(always)]
    fn check_coverable(&self) -> Result<()> {
        let Scratch { row, members, .. } = &self.scratch;
        let most = dot(&row.coefficients, &members.upper);
        if most < row.target {
            return Err(Error::Infeasible {
                shortfall: row.rhs - most,
                rhs: row.rhs,
            });
        }
        if self.policy != Policy::Linear && !row.amounts_fit() {
            for ((&index, &a), upper) in row
                .indices
                .iter()
                .zip(&row.coefficients)
                .zip(&members.upper)
            {
                if upper.is_infinite() && row.rhs > a * MAX_AMOUNT {
                    return Err(Error::Amount {
                        variable: index as usize,
                        units: row.rhs / a,
                    });
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn decide(&mut self) {
        let Scratch {
            row,
            members,
            fractional,
            rounding,
            knapsack,
            buyer,
            ..
        } = &mut self.scratch;
        let (stats, integer) = (&mut self.stats, self.policy != Policy::Linear);
        let pricing = Pricing {
            variables: &self.variables,
            integer,
        };
        fractional.cover(row, members, pricing, &mut self.duals, stats);
        if integer {
            rounding.round(
                row,
                members,
                Uniforms::for_rounding(self.seed),
                knapsack,
                stats,
            );
        } else {
            members.shadow.copy_from_slice(&members.x);
            refill(&mut rounding.due, row.indices.iter().map(|_| NEVER));
        }
        let history = History {
            variables: &mut self.variables,
            tallies: &self.tallies,
            learnt: &mut self.learnt,
            noise: Uniforms::for_heuristic(self.seed),
            rows: stats.rows + 1,
        };
        buyer.buy(self.policy, row, members, knapsack, history, stats);
    }

    #[inline(always)]
    fn write_back(&mut self) {
        let Scratch {
            row,
            members,
            rounding,
            purchases,
            ..
        } = &mut self.scratch;
        let len = row.indices.len();
        let (x, shadow, bought) = (
            &members.x[..len],
            &members.shadow[..len],
            &members.bought[..len],
        );
        let (frozen, due) = (&members.frozen[..len], &rounding.due[..len]);
        for (at, &index) in row.indices.iter().enumerate() {
            let old = self.variables[index as usize];
            let new = Variable {
                x: x[at],
                shadow: shadow[at],
                bought: bought[at],
                ..old
            };
            if (new.x > old.x) | (new.shadow > old.shadow) | (new.bought > old.bought) {
                self.variables[index as usize] = new;
            }
            if new.bought > old.bought {
                let amount = new.bought - old.bought;
                purchases.push(Purchase {
                    index,
                    amount,
                    cost: amount * old.cost,
                });
            }
            self.tallies
                .summarise(index as usize, &new, frozen[at], due[at]);
        }
        self.stats.cost += total_cost(purchases);
        self.stats.purchases += u64::from(!purchases.is_empty());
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
