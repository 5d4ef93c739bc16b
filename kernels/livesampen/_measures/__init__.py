"""The relatives of sample entropy. Each is arithmetic on the counts of `_engine.series.counts`."""
