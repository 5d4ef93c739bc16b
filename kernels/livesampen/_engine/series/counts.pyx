"""Whole-series counts, for Python. `x` is checked, contiguous float64, with NaN where missing."""

cimport cython
from libc.stdint cimport int64_t, uint32_t

import os

import numpy as np

from livesampen._monitor import stages
from livesampen._workers import run_parts

from ..base.memory cimport Arena
from ..base.progress cimport Progress, new_progress
from ..base.rule cimport reach_of, shape_of
from ..simd.dispatch cimport Counts, Range
from ..simd.series cimport Query
from .blocks cimport NEIGHBOURS, ORDERS, PAIRS, Goal, count_blocks, pairs_known_from_order
from .grid cimport Grid, count_groups, group_templates, new_scratch
from .recount cimport Series, prepare, recount
from .templates cimport PAIRS_ONLY, Templates

# Below this, starting threads costs more than they save.
cdef Py_ssize_t SHORTEST_SHARED = 16_384


def count_pairs(const double[::1] x, m, delay, double tolerance, bint strict, workers=1):
    """(A, B)."""
    cdef double reach = reach_of(tolerance, strict)
    if workers == 1 or reach < 0 or x.shape[0] < SHORTEST_SHARED:
        return count_alone(x, m, delay, reach)
    cdef SortedSeries series = SortedSeries(x, m, delay, reach, workers, only_whole=True)
    if series.grid:
        return tuple(series.count_on_grid([(m + 1, m + 1), (m, m + 1)], workers))
    cdef Counts known = pairs_known_from_order(series.templates)
    a, b = series.count(PAIRS, (2,), np.int64, workers).tolist()
    return known.a + a, known.b + b


cdef tuple count_alone(const double[::1] x, Py_ssize_t m, Py_ssize_t delay, double reach):
    cdef Counts counts = Counts(0, 0)
    cdef Arena arena = Arena()
    cdef Progress progress = new_progress()
    if x.shape[0]:
        with nogil:
            recount(&counts, &x[0], x.shape[0], shape_of(m, delay), reach, arena, &progress)
    return counts.a, counts.b


def count_orders(const double[::1] x, max_m, delay, double tolerance, bint strict, workers=1):
    """Arrays of A and of B, for m = 0 … max_m."""
    cdef double reach = reach_of(tolerance, strict)
    if reach < 0 or x.shape[0] == 0:
        totals = np.zeros((max_m + 1, 2), np.int64)
        totals[0] = count_alone(x, 0, delay, reach)
        return totals[:, 0].copy(), totals[:, 1].copy()
    cdef SortedSeries series = SortedSeries(x, max_m, delay, reach, workers, only_whole=False)
    if series.grid:
        wanted = [(m + more, m + 1) for m in range(max_m + 1) for more in (1, 0)]
        totals = np.array(series.count_on_grid(wanted, workers), np.int64).reshape(-1, 2)
    else:
        totals = series.count(ORDERS, (max_m + 1, 2), np.int64, workers)
        series.add_orders_known_from_order(totals)
    return totals[:, 0].copy(), totals[:, 1].copy()


def count_neighbours(
    const double[::1] x, Py_ssize_t m, Py_ssize_t delay, double tolerance, bint strict, workers=1,
    *, Py_ssize_t lengths=2, bint only_whole=False
):
    """For the longest `lengths` up to m + 1, how many templates match each one, itself included.

    Column i is the template that starts at i, and is 0 where that is not whole at the row's length.
    With `only_whole`, just the templates of length m + 1 have a column, or take any part.
    """
    cdef double reach = reach_of(tolerance, strict)
    neighbours = np.zeros((lengths, x.shape[0] - only_whole * m * delay), np.uint32)
    if lengths > m + 1:  # Templates of length 0 all match. Those that can grow are counted.
        present = ~np.isnan(x)
        neighbours[0, present] = np.count_nonzero(present)
    if reach < 0 or x.shape[0] == 0:
        return neighbours
    cdef SortedSeries series = SortedSeries(
        x, m, delay, reach, workers, only_whole, min(lengths, m)
    )
    if series.grid:
        wanted = [(k, m + 1 if only_whole else k) for k in range(m + 2 - lengths, m + 2) if k]
        series.count_on_grid(wanted, workers, neighbours[lengths - len(wanted):])
        return neighbours
    shape = series.templates.query_count, series.templates.lengths
    series.spread_neighbours(neighbours, series.count(NEIGHBOURS, shape, np.uint32, workers))
    return neighbours


@cython.final
cdef class SortedSeries:
    """A series that several threads may count at once. It has a grid, or else templates."""

    cdef Arena arena
    cdef Series series
    cdef Grid* grid
    cdef Templates* templates

    def __init__(
        self, const double[::1] x, Py_ssize_t m, Py_ssize_t delay, double reach, workers,
        bint only_whole, Py_ssize_t lengths=PAIRS_ONLY
    ):
        cdef int cores = min(workers, os.cpu_count() or 1) if workers > 1 else 1
        self.arena = Arena()
        with nogil:
            prepare(
                &self.series, &x[0], x.shape[0], shape_of(m, delay), reach, only_whole, lengths,
                cores, self.arena
            )
        self.grid = &self.series.grid if self.series.on_grid else NULL
        self.templates = &self.series.templates

    def count_on_grid(self, wanted, workers, neighbours=None):
        """The pairs for each (length, length at which templates are whole); or their neighbours."""
        totals = []
        for row, stage in enumerate(stages([3**length for length, _ in wanted])):
            with stage:
                self.group(*wanted[row])
                found = run_parts(
                    lambda part: self.count_groups(neighbours is not None, part, workers), workers
                )
            totals.append(sum(found[1:], found[0]))
            if neighbours is not None:
                self.spread_slots(neighbours[row], totals.pop())
        return totals

    def group(self, Py_ssize_t length, Py_ssize_t whole_length):
        cdef Progress progress = new_progress()
        with nogil:
            group_templates(self.grid, length, whole_length, &progress)

    def count_groups(self, bint each, Py_ssize_t part, Py_ssize_t parts):
        by_slot = np.zeros(each * self.grid.count + 1, np.uint32)
        cdef uint32_t[::1] slots = by_slot
        cdef Arena arena = Arena()
        cdef Progress progress = new_progress()
        cdef int64_t total
        with nogil:
            total = count_groups(
                self.grid, &slots[0] if each else NULL, part, parts, new_scratch(self.grid, arena),
                &progress
            )
        return by_slot if each else total

    cdef spread_slots(self, uint32_t[::1] neighbours, const uint32_t[::1] by_slot):
        cdef const uint32_t* starts = self.grid.columns[self.grid.length - 1].links
        cdef Py_ssize_t slot
        with nogil:
            for slot in range(self.grid.count):
                neighbours[starts[slot]] = by_slot[slot]

    def count(self, Goal goal, shape, dtype, workers):
        parts = workers if self.templates.count >= SHORTEST_SHARED else 1
        totals = run_parts(
            lambda part: self.count_part(goal, np.zeros(shape, dtype), part, parts), parts
        )
        return sum(totals[1:], totals[0])

    def count_part(self, Goal goal, totals, Py_ssize_t part, Py_ssize_t parts):
        cdef unsigned char[::1] raw = totals.reshape(-1).view(np.uint8)
        cdef Arena arena = Arena()
        cdef Progress progress = new_progress()
        if raw.shape[0]:
            with nogil:
                count_blocks(self.templates, goal, &raw[0], part, parts, arena, &progress)
        return totals

    cdef add_orders_known_from_order(self, int64_t[:, ::1] totals):
        cdef Templates first_samples = self.templates[0]
        first_samples.shape = shape_of(0, 1)
        cdef Counts counts = pairs_known_from_order(&first_samples)
        totals[0, 0], totals[0, 1] = counts.a, counts.b
        cdef Py_ssize_t i, k
        cdef Query query
        cdef Range found
        for i in range(self.templates.query_count):
            query = self.templates.queries[i]
            for k in range(1, self.templates.shape.m + 1 if query.weight > 1 else 0):
                found = self.templates.ranges[query.start + k * self.templates.range_step]
                if found.first == found.end:
                    break
                totals[k, 0] += <int64_t>query.weight * (query.weight - 1) // 2
                totals[k, 1] += <int64_t>query.weight * (query.weight - 1) // 2

    cdef spread_neighbours(self, uint32_t[:, ::1] neighbours, const uint32_t[:, ::1] by_query):
        cdef const uint32_t* start = self.templates.starts
        cdef Py_ssize_t shorter = neighbours.shape[0] - by_query.shape[1], i, k, _
        cdef Query query
        for i in range(self.templates.query_count):
            query = self.templates.queries[i]
            for _ in range(query.weight):
                if shorter:
                    neighbours[shorter - 1, start[0]] = query.end - query.first
                for k in range(by_query.shape[1]):
                    neighbours[shorter + k, start[0]] = by_query[i, k]
                start += 1
