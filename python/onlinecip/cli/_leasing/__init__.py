"""What the commands do with an instance in which time passes."""
