"""A table's header, and its cells as names, numbers and marks."""
