"""MPS and LP models, and their reduction to covering programs."""
