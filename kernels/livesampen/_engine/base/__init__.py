"""What all methods share: memory, sorting, the match rule, progress and thresholds."""
