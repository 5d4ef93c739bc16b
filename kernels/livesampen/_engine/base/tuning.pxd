cdef enum:
    BY_COST = 0
    SLIDE = 1
    RECOUNT = 2
    PACKET = 3
    CHUNK = 4

cdef struct Tuning:
    int strategy
    Py_ssize_t most_levels_per_sample
    Py_ssize_t largest_scanned_window
    Py_ssize_t leaf_capacity
    Py_ssize_t largest_cached_span
    Py_ssize_t band_capacity
    Py_ssize_t band_lifetime
    Py_ssize_t longest_chunk
    Py_ssize_t most_crossings
    double crossing_cost
    Py_ssize_t block_words
    Py_ssize_t shortest_merged_series
    Py_ssize_t shortest_gathered_series
    double grid_cost
    Py_ssize_t largest_space
    Py_ssize_t failing_allocation

cdef Tuning tuning
