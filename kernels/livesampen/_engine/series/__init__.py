"""Counting a whole series, from nothing."""
