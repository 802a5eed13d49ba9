//! Time: the clock, the leases that are running, and the renewal of the shadow.

mod book;
mod calendar;
mod clock;
mod ledger;
mod soonest;

pub use book::Lease;
pub(crate) use book::{Book, Offer};
pub(crate) use calendar::{Calendar, Declared};
pub(crate) use clock::Clock;
pub(crate) use ledger::Ledger;
