"""Leaps, at the sizes that the sweep over small windows does not reach, and when they are made."""

import numpy as np
import pytest

import livesampen
from livesampen._engine import tuning
from tests.kernels import cases

SLIDE, LEAP = tuning.STRATEGIES["slide"], tuning.STRATEGIES["leap"]


@pytest.mark.parametrize("kind", ["noise", "ties", "whole", "tenths", "walk", "spikes", "extremes"])
@pytest.mark.parametrize(("m", "delay"), [(0, 1), (1, 32), (2, 1), (2, 5), (3, 2), (32, 1)])
def test_packets_of_one_strip_and_of_several_batches(simd, m, delay, kind, random):
    settings = {"m": m, "delay": delay, "r": 0.5, "strict": bool(random.integers(2))}
    strip = 64 - m * delay
    sizes = [40, 1, strip - 1, strip, strip + 1, 4 * strip + 1, 9 * strip, 73, 600 - m * delay]
    x = cases.signal(kind, random, sum(sizes))
    live, ways = livesampen.SlidingSampEn(600, **settings), []
    with tuning.override(strategy=LEAP):
        for size in sizes:
            reading = live.push(x[live.index : live.index + size])
            ways.append(live._engine.tracker.way)
            cases.assert_counts(reading, x[max(0, live.index - 600) : live.index], settings)
    assert ways.count(LEAP) >= 5


@pytest.mark.parametrize("kind", cases.SIGNALS)
def test_any_strategy_may_follow_any_other(kind, random):
    x, live = cases.signal(kind, random, 2500), livesampen.SlidingSampEn(150)
    while live.index < len(x):
        with tuning.override(strategy=random.choice([*tuning.STRATEGIES.values(), LEAP, SLIDE])):
            for _ in range(random.integers(1, 4)):
                reading = live.push(x[live.index : live.index + random.integers(1, 30)])
                cases.assert_counts(reading, x[max(0, live.index - 150) : live.index], {})


def test_an_arrival_can_fill_the_gap_that_spared_the_moves(random):
    x = np.round(random.normal(0, 20, 3000))
    x[400::7] += random.random(len(x[400::7]))
    live = livesampen.SlidingSampEn(300)
    with tuning.override(strategy=LEAP):
        for end in range(10, len(x), 10):
            cases.assert_counts(live.push(x[end - 10 : end]), x[max(0, end - 300) : end], {})


def test_a_window_that_only_gets_packets_never_allocates_the_leaves(random):
    in_packets, one_by_one = (livesampen.SlidingSampEn(4096) for _ in range(2))
    packets = random.normal(size=(80, 73))
    packets[:3] = np.nan
    for packet in packets:
        assert in_packets.push(packet) == one_by_one.push_steps(packet)[-1]
    assert in_packets.nbytes < 16 * 4096 < one_by_one.nbytes / 3


@pytest.mark.parametrize(("usual", "odd"), [(73, 1), (1, 73)])
def test_an_odd_packet_does_not_change_the_strategy_but_a_run_of_them_does(usual, odd, random):
    live = livesampen.SlidingSampEn(16_384, tolerance=0.2)
    live.push(random.normal(size=16_384))

    def leaps_after(*sizes):
        for size in sizes:
            live.push(random.normal(size=size))
        return live._engine.tracker.prefers_leaps

    assert leaps_after(usual, usual, odd) == (usual == 73)
    assert leaps_after(*[odd] * 20) == (odd == 73)
