import contextlib
import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import livesampen
from livesampen import SlidingSampEn, push_each, reference
from livesampen._engine.base import tuning
from livesampen._engine.window.live import push_batch
from tests.kernels import cases


class Table:
    """Like a DataFrame, it gives the names of its columns."""

    columns = (0, 1)

    def __iter__(self):
        return iter(self.columns)


def test_each_window_gets_the_counts_of_the_brute_force(random):
    settings = [cases.matching(random) for _ in cases.SIGNALS]
    signals = [cases.signal(kind, random, 3000) for kind in cases.SIGNALS]
    windows = [SlidingSampEn(120, **each) for each in settings]
    for _ in range(12):
        packets = [
            x[live.index :][: random.choice([0, 1, 20, 73, 250])]
            for x, live in zip(signals, windows, strict=True)
        ]
        readings = push_each(windows, packets)
        for reading, live, x, each in zip(readings, windows, signals, settings, strict=True):
            window = x[max(0, live.index - 120) : live.index]
            cases.assert_counts(reading, window, each)
            np.testing.assert_array_equal(live.samples(), window)
            assert live.reading == reading


def test_it_takes_what_push_takes():
    windows = [SlidingSampEn(4, sd="first") for _ in range(3)]
    assert push_each([], []) == []
    assert [reading.missing for reading in push_each(iter(windows), [1, None, []])] == [0, 1, 0]
    push_each(windows, np.arange(24, dtype=np.uint8).reshape(8, 3).T)
    assert windows[2].samples().tolist() == [14, 17, 20, 23]
    assert windows[2].frozen_tolerance == pytest.approx(0.2 * np.std([2, 5, 8, 11]))


@pytest.mark.parametrize(
    ("second", "packets", "error", "complaint"),
    [
        (SlidingSampEn(9), [[1], [2, np.inf]], ValueError, r"packets\[1\]\[1\] is infinite"),
        (SlidingSampEn(9), [[1], ["2"]], TypeError, r"packets\[1\] must hold real numbers"),
        (SlidingSampEn(9), [[1]], ValueError, "2 windows, but 1 packets"),
        (SlidingSampEn(9), 5, TypeError, "packets must be a sequence, not int"),
        (SlidingSampEn(9), {0: [5], 1: [6]}, TypeError, "packets must be a sequence, not dict"),
        (SlidingSampEn(9), {5, 6}, TypeError, "packets must be a sequence, not set"),
        (SlidingSampEn(9), Table(), TypeError, "packets must be a sequence, not Table"),
        ("the first", [[1], [2]], ValueError, r"windows\[1\] is given twice"),
        (9, [[1], [2]], TypeError, r"windows\[1\] must be a livesampen.SlidingSampEn, not int"),
        (reference.SlidingSampEn(9), [[1], [2]], TypeError, "not livesampen.reference"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(second, packets, error, complaint):
    first = SlidingSampEn(9)
    with pytest.raises(error, match=complaint):
        push_each([first, first if second == "the first" else second], packets)
    assert first.push(3).index == 1


def test_a_refusal_by_the_last_window_undoes_the_first():
    first, last = SlidingSampEn(9), SlidingSampEn(9)
    last.restore([], 2**63 - 2)
    with pytest.raises(ValueError, match="the index would pass"):
        push_each([first, last], [[1, 2], [1, 2]])
    assert [reading.n for reading in push_each([first, last], [1, 1])] == [1, 1]


def test_when_any_allocation_fails_no_window_changes(random):
    x = random.normal(size=(3, 700))
    for failing in itertools.count(1):
        windows = [SlidingSampEn(200) for _ in x]
        before = push_each(windows, x[:, :250])
        try:
            with tuning.override(failing_allocation=failing):
                push_each(windows, [x[0, 250:290], x[1, 250:], x[2, 250:251]])
        except MemoryError:
            assert [live.reading for live in windows] == push_each(windows, [[]] * 3) == before
            for reading, row in zip(push_each(windows, x[:, 250:280]), x, strict=True):
                cases.assert_counts(reading, row[80:280], {})
        else:
            break
    assert failing > 4


def test_a_monitor_sees_the_progress_of_all_and_can_stop_it(random):
    windows, fractions = [SlidingSampEn(50_000, r=1) for _ in range(200)], []

    def stop_the_second_time(fraction):
        fractions.append(fraction)
        if len(fractions) == 2:
            raise TimeoutError

    with pytest.raises(TimeoutError), livesampen.monitor(stop_the_second_time):
        push_each(windows, [random.normal(size=50_000)] * 200)
    assert 0 < fractions[0] < fractions[1] < 1
    assert {live.push(1).index for live in windows} == {1}


def test_threads_may_name_the_same_windows_in_any_order(random):
    windows, packet = [SlidingSampEn(2000) for _ in range(12)], random.normal(size=500)
    orders = [[windows[k] for k in random.permutation(12)] for _ in range(40)]
    with ThreadPoolExecutor(4) as pool:
        for readings in pool.map(lambda order: push_each(order, [packet] * 12), orders):
            assert len(set(readings)) == 1
    cases.assert_counts(windows[0].reading, np.tile(packet, 4), {})


def test_when_python_itself_runs_out_of_memory_all_windows_change_or_none(random):
    testcapi = pytest.importorskip("_testcapi")
    x, indexes = random.normal(size=(12, 30)), set()
    for failing in range(300):
        windows = [SlidingSampEn(20, sd="first") for _ in x]
        spare_floats = [k + 0.5 for k in range(200)]  # or a new one would need no allocation
        with contextlib.suppress(MemoryError):
            testcapi.set_nomemory(failing, failing + 1)
            try:
                push_batch([live._engine for live in windows], [*x], [None] * 12, [None] * 12)
            finally:
                testcapi.remove_mem_hooks()
        del spare_floats
        (index,) = {live.index for live in windows}
        assert all((live.frozen_tolerance is None) == (index == 0) for live in windows)
        indexes.add(index)
    assert indexes == {0, 30}
