"""The leaves' invariants after every sample, on leaves so small that they keep changing."""

from itertools import pairwise

import numpy as np
import pytest

import livesampen
from livesampen._engine.base import tuning
from tests.kernels import cases

WINDOW, WORDS = 100, 2


def cell_of(position):
    return position % WORDS * 64 + position // WORDS % 64


def assert_invariants(leaves, x, end, capacity):
    held = [i for i in range(max(0, end - WINDOW), end) if not np.isnan(x[i])]
    expected = sorted(held, key=lambda i: x[i])
    live = sum(1 << cell_of(i) for i in held)
    upto, previous_bits = 0, 0
    for top, values, cells, bits in leaves:
        own, expected = expected[: len(cells)], expected[len(cells) :]
        assert cells == [cell_of(i) for i in own]
        assert values[: len(own)] == x[own].tolist()
        assert np.isnan(values[len(own) :]).all()
        assert (top == x[own[-1]]) if own else len(leaves) == 1
        assert len(own) <= capacity
        upto |= sum(1 << cell for cell in cells)
        assert bits & live == upto
        assert bits & previous_bits == previous_bits
        previous_bits = bits
    assert not expected


def run(kind, capacity, random):
    """Gives the cells of each leaf after each sample."""
    x = cases.signal(kind, random, 350)
    slide = tuning.STRATEGIES["slide"]
    with tuning.override(strategy=slide, leaf_capacity=capacity, largest_scanned_window=0):
        live = livesampen.SlidingSampEn(WINDOW, tolerance=1)
        live.push(x[0])  # A first push is always counted from nothing.
        for end in range(2, len(x) + 1):
            reading = live.push(x[end - 1])
            cases.assert_counts(reading, x[max(0, end - WINDOW) : end], {})
            leaves = live._engine.tracker.sliding.leaves.contents()
            assert_invariants(leaves, x, end, capacity)
            yield [set(cells) for _, _, cells, _ in leaves]


@pytest.mark.parametrize("kind", cases.SIGNALS)
def test_invariants(kind, random):
    history = list(run(kind, int(random.choice([2, 4, 7])), random))
    assert max(map(len, history)) > 5


def test_leaves_split_and_merge(random):
    history = [leaves for _ in range(8) for leaves in run("stragglers", 8, random)]

    def spans_two(wide, narrow):
        return any(sum(bool(leaf & other) for other in narrow) == 2 for leaf in wide)

    changes = list(pairwise(history))
    assert sum(spans_two(before, after) for before, after in changes) > 20
    assert sum(spans_two(after, before) for before, after in changes) > 5
