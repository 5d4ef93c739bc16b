"""Counting one sample at a time."""
