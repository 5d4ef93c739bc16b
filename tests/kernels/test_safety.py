"""Threads, Ctrl-C and failed allocations leave a window whole."""

import itertools
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import livesampen
from livesampen._engine.base import tuning
from livesampen._engine.simd import dispatch
from tests.kernels import cases

# Each of these would run for seconds or more.
LONG = np.random.default_rng(0).normal(size=2_000_000)
LONG_CALLS = {
    "series": lambda: livesampen.sample_entropy(LONG, 8, r=2),
    "series on threads": lambda: livesampen.sample_entropy(LONG, 8, r=2, workers=2),
    "grid": lambda: livesampen.sample_entropy(LONG, 3, r=1),
    "grid on threads": lambda: livesampen.approximate_entropy(LONG, 3, r=1, workers=2),
    "many series": lambda: livesampen.sample_entropy(LONG.reshape(20, -1), 8, r=2, axis=1),
    "fuzzy": lambda: livesampen.fuzzy_entropy(LONG),
    "euclidean": lambda: livesampen.sample_entropy(LONG, metric="euclidean"),
    "sliding": lambda: livesampen.rolling(LONG, 50_000, delay=20),
    "chunks": lambda: livesampen.rolling(LONG, 200_000, r=1),
    "recounting on threads": lambda: livesampen.rolling(LONG, 100_000, 500, 9, r=1, workers=2),
}


class Stop(Exception):
    pass


def stop(_):
    raise Stop


def python(code, **variables):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)


@pytest.mark.parametrize("call", LONG_CALLS)
def test_ctrl_c_stops_a_long_call(call):
    """The signal comes from a thread, which runs only if the call has let go of the GIL."""
    fractions = []
    interrupter = threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT])

    def note(fraction):
        fractions.append(fraction)
        if len(fractions) == 1:
            interrupter.start()

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), livesampen.monitor(note):
            LONG_CALLS[call]()
    finally:
        signal.signal(signal.SIGINT, handler)
    assert 0 <= fractions[0] <= fractions[-1] < 0.5
    assert not [thread for thread in threading.enumerate() if "livesampen-worker" in thread.name]


@pytest.mark.parametrize("sd", ["window", "first"])
def test_a_stopped_push_is_undone(sd):
    live, unbroken = (livesampen.SlidingSampEn(2000, sd=sd) for _ in range(2))
    before = live.push(LONG[:1500])
    with pytest.raises(Stop), livesampen.monitor(stop):
        live.push_steps(100 * LONG)
    assert (live.reading, live.skip(0), live.frozen_tolerance) == (before, before, None)
    unbroken.push(LONG[:1500])
    assert live.push_steps(LONG[1500:2600], 50) == unbroken.push_steps(LONG[1500:2600], 50)


def test_a_monitor_may_read_its_window_but_not_push():
    live = livesampen.SlidingSampEn(2000)
    live.push([1, 2, 3])

    def meddle(_):
        assert live.samples().tolist() == [1, 2, 3]
        live.push(4)

    with pytest.raises(RuntimeError, match="its own push"), livesampen.monitor(meddle):
        live.push_steps(LONG)
    assert live.index == 3


def test_threads_that_share_a_window_take_turns(random):
    live = livesampen.SlidingSampEn(1500)
    packets = [random.normal(size=random.choice([1, 40, 400, 3000])) for _ in range(120)]

    def push(packet):
        assert not np.isnan(live.samples()).any()
        return live.push_steps(packet)[-1]

    with ThreadPoolExecutor(4) as pool:
        readings = list(pool.map(push, packets))
    alone = livesampen.SlidingSampEn(1500)
    for reading, packet in sorted(zip(readings, packets, strict=True), key=lambda p: p[0].index):
        assert alone.push(packet) == reading


@pytest.mark.parametrize("strategy", ["slide", "packet", "chunk", "recount"])
def test_any_allocation_may_fail(strategy, random):
    x = random.normal(size=700)
    for failing in itertools.count(1):
        live = livesampen.SlidingSampEn(200)
        before = live.push(x[:250])
        try:
            with tuning.override(failing_allocation=failing, strategy=tuning.STRATEGIES[strategy]):
                live.push_steps(x[250:], 150)
        except MemoryError:
            assert live.reading == live.push([]) == before
            cases.assert_counts(live.push_steps(x[250:260])[-1], x[60:260], {})
        else:
            break
    assert failing > 4
    cases.assert_counts(live.reading, x[-200:], {})


@pytest.mark.parametrize("name", dispatch.available())
def test_a_variable_forces_the_instruction_set(name):
    result = python("import livesampen; print(livesampen.instruction_set())", LIVESAMPEN_SIMD=name)
    assert result.stdout.strip() == name


def test_an_instruction_set_that_is_not_there_is_named():
    assert "LIVESAMPEN_SIMD is 'mmx'" in python("import livesampen", LIVESAMPEN_SIMD="mmx").stderr


def test_the_library_loads_nothing_of_the_service():
    code = (
        "import sys, numpy; before = set(sys.modules); import livesampen;"
        "print(*set(sys.modules) - before)"
    )
    modules = python(code).stdout.split()
    assert "numpy.random" not in modules
    loaded = {name.partition(".")[0] for name in modules} - sys.stdlib_module_names
    assert {name for name in loaded if "cython" not in name} - {"numpy"} == {"livesampen"}
