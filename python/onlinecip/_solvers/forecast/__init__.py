"""From rows like the ones to come to a plan: `periods` is the one way in, `planning` the way out."""
