"""The supported numeric range. `src/limits.rs` holds the same figures for the core."""

MIN_MAGNITUDE = 1e-50
MAX_MAGNITUDE = 1e50
MAX_AMOUNT = 2.0**53
MAX_VARIABLES = 100_000_000
MAX_ROW_LENGTH = 2**24
TOLERANCE = 1e-9
