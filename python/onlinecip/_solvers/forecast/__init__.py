"""From rows like the ones to come, through `periods` and then `planning`, to a plan."""
