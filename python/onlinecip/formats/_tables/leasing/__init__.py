"""The tables of usage, offers and schedules, in which time passes."""
