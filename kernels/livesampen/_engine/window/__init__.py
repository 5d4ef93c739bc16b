"""A moving window: its samples, its statistics and tolerance, and the choice of method."""
