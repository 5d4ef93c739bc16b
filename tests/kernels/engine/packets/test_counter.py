"""Packets, at the sizes that the sweep over small windows does not reach, and their choice."""

import numpy as np
import pytest

import livesampen
from livesampen._engine.base import tuning
from tests.kernels import cases

SLIDE, PACKET = tuning.STRATEGIES["slide"], tuning.STRATEGIES["packet"]


@pytest.mark.parametrize("kind", ["noise", "ties", "whole", "tenths", "walk", "spikes", "extremes"])
@pytest.mark.parametrize(("m", "delay"), [(0, 1), (1, 32), (2, 1), (2, 5), (3, 2), (32, 1)])
def test_packets_of_one_strip_and_of_several_batches(simd, m, delay, kind, random):
    settings = {"m": m, "delay": delay, "r": 0.5, "strict": bool(random.integers(2))}
    strip = 64 - m * delay
    sizes = [40, 1, strip - 1, strip, strip + 1, 4 * strip + 1, 9 * strip, 73, 600 - m * delay]
    x = cases.signal(kind, random, sum(sizes))
    live, ways = livesampen.SlidingSampEn(600, **settings), []
    with tuning.override(strategy=PACKET):
        for size in sizes:
            reading = live.push(x[live.index : live.index + size])
            ways.append(live._engine.tracker.method)
            cases.assert_counts(reading, x[max(0, live.index - 600) : live.index], settings)
    assert ways.count(PACKET) >= 5


@pytest.mark.parametrize("kind", cases.SIGNALS)
def test_any_strategy_may_follow_any_other(kind, random):
    x, live = cases.signal(kind, random, 2500), livesampen.SlidingSampEn(150)
    while live.index < len(x):
        with tuning.override(strategy=random.choice([*tuning.STRATEGIES.values(), PACKET, SLIDE])):
            for _ in range(random.integers(1, 4)):
                reading = live.push(x[live.index : live.index + random.integers(1, 30)])
                cases.assert_counts(reading, x[max(0, live.index - 150) : live.index], {})


def test_an_arrival_can_fill_the_gap_that_spared_the_moves(random):
    x = np.round(random.normal(0, 20, 3000))
    x[400::7] += random.random(len(x[400::7]))
    live = livesampen.SlidingSampEn(300)
    with tuning.override(strategy=PACKET):
        for end in range(10, len(x), 10):
            cases.assert_counts(live.push(x[end - 10 : end]), x[max(0, end - 300) : end], {})


@pytest.mark.parametrize(
    ("values", "has_levels"),
    [
        ([0, 1, 8190, 8191], True),
        ([-(2.0**49), 3 - 2.0**49, -0.0 - 2.0**49], True),
        ([0, 1, 16_384, 16_385], False),
        ([0, 1, 65_536], False),
        ([2.0**53, 2.0**53 + 2, 2.0**53 + 6], False),
        ([0, 1, 2, 1e-300], False),
        ([0, 1, 2, 2 + 2.0**-51], False),
    ],
    ids=str,
)
def test_levels_are_used_only_where_they_are_exact(simd, values, has_levels, random):
    x = random.choice([*values, np.nan], 500)
    for r in (0.0002, 1.2, 1.99, 2.6):
        live = livesampen.SlidingSampEn(200, r=r)
        with tuning.override(strategy=PACKET, most_levels_per_sample=1000):
            for end in range(20, len(x), 20):
                cases.assert_counts(live.push(x[end - 20 : end]), x[max(0, end - 200) : end], {})
        assert live._engine.tracker.packets.has_levels == has_levels


def test_the_widest_range_of_levels(simd, random):
    x = np.round(random.uniform(-8192, 8191, 600))
    x[::7], x[1::7], x[2::31], x[19::20] = -8192, 8191, np.nan, 0
    live = livesampen.SlidingSampEn(60, r=2.7)
    with tuning.override(strategy=PACKET, most_levels_per_sample=1000):
        for end in range(20, len(x), 20):
            cases.assert_counts(live.push(x[end - 20 : end]), x[max(0, end - 60) : end], {})
    assert live._engine.tracker.packets.has_levels


@pytest.mark.parametrize("m", [2, 32])
def test_a_move_past_more_pairs_than_a_lane_can_count(simd, m, random):
    x = np.concatenate([random.integers(0, 2, 6000), [12] * 60])
    live = livesampen.SlidingSampEn(6000, m, r=1.9)
    with tuning.override(strategy=PACKET):
        before, after = live.push(x[:6000]), live.push(x[6000:])
    assert before.tolerance < 1 < after.tolerance
    recounted = livesampen.match_counts(x[60:], m, r=1.9)
    assert (after.a, after.b) == (recounted.a, recounted.b)


def test_a_window_that_only_gets_packets_never_allocates_the_leaves(random):
    in_packets, one_by_one = (livesampen.SlidingSampEn(4096) for _ in range(2))
    packets = random.normal(size=(80, 73))
    packets[:3] = np.nan
    for packet in packets:
        assert in_packets.push(packet) == one_by_one.push_steps(packet)[-1]
    assert in_packets.nbytes < 16 * 4096 < one_by_one.nbytes / 3


@pytest.mark.parametrize(("usual", "odd"), [(200, 1), (1, 200)])
def test_an_odd_packet_does_not_change_the_strategy_but_a_run_of_them_does(usual, odd, random):
    live = livesampen.SlidingSampEn(16_384, tolerance=0.2)
    live.push(random.normal(size=16_384))

    def takes_packets_after(*sizes):
        for size in sizes:
            live.push(random.normal(size=size))
        return live._engine.tracker.prefers_packets

    assert takes_packets_after(usual, usual, odd) == (usual == 200)
    assert takes_packets_after(*[odd] * 20) == (odd == 200)
