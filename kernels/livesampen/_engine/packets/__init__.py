"""Counting a packet of samples in one pass over the window."""
