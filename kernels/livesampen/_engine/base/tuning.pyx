"""Where the engine changes algorithm. No value here changes a result, only its cost.

Tests move the thresholds, to run both sides of each on the same input.
"""

from contextlib import contextmanager

STRATEGIES = {
    "by cost": BY_COST, "slide": SLIDE, "packet": PACKET, "chunk": CHUNK, "recount": RECOUNT
}

tuning = Tuning(
    strategy=BY_COST,
    most_levels_per_sample=4,
    largest_scanned_window=1024,
    leaf_capacity=0,  # 0 chooses by size, here and below
    largest_cached_span=32,
    band_capacity=0,
    band_lifetime=2**31,  # in samples; a power of two
    longest_chunk=0,  # in samples
    most_crossings=2**19,
    crossing_cost=12,  # in nanoseconds
    block_words=0,
    shortest_merged_series=4096,
    shortest_gathered_series=16_384,
    grid_cost=1,  # times the estimate: 0 takes the grid wherever it applies
    largest_space=0,
    failing_allocation=0,  # n makes the nth from now fail
)


@contextmanager
def override(**changes):
    global tuning
    cdef dict before = tuning
    if unknown := changes.keys() - before.keys():
        raise TypeError(f"no such threshold: {unknown}")
    tuning = before | changes
    try:
        yield
    finally:
        tuning = before
