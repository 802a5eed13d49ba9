//! Online covering integer programs.

pub mod formats;
#[cfg(feature = "python")]
mod python;
