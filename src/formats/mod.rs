//! Parsers that need native speed.
