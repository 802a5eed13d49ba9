//! The solver: its public methods, the steps of one row, and batches.

mod batch;
mod core;
mod decide;
mod joint;
mod leasing;
mod market;
mod matrix;
mod purchase;
mod reading;
mod settings;
mod steps;
mod stopwatch;
mod timed;
mod timed_batch;
mod transaction;
mod write_back;

pub use batch::{Batch, Deltas};
pub use core::Solver;
pub(crate) use core::Totals;
pub(crate) use leasing::Leasing;
pub use matrix::Matrix;
pub use purchase::{Purchase, total_cost};
pub use timed::Arrival;
pub use timed_batch::{Proposal, Timing};
