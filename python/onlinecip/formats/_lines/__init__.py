"""Our own JSON lines, and solution files."""
