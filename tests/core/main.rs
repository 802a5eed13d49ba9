//! The core on its own, with no interpreter.

mod paths;
mod snapshots;
mod streams;
