//! Parsers that need native speed: the set-cover formats, which are long lists of integers.

mod orlib;
mod pace;
mod scanner;
mod set_cover;

pub use orlib::{orlib_columns, orlib_rows, sc_columns};
pub use pace::{dominating_set, hitting_set};
pub use scanner::{Limits, ParseError};
pub use set_cover::SetCover;

#[cfg(test)]
mod tests;
