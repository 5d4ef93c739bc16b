"""Many windows at once, when their samples and tolerances are all at hand."""
