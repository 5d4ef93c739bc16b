"""One live window: the cost of a reading, and the memory that it holds."""

import tracemalloc
from math import isqrt

import livesampen
from benchmarks import report
from benchmarks.engine.rolling import fixed, per_value
from benchmarks.engine.scores import duration, number

WINDOW, READINGS = 4096, 12_000
PACKETS_TO_SWITCH = 12


def by_call(signals, _):
    rows = []
    for name, whole in signals.items():
        x = whole[: WINDOW + READINGS]
        rows.append([name, *map(duration, (*per_reading(x), *per_reading(x, **fixed(x))))])
    calls = ["`push`", "`push_steps`", "`rolling`"]
    header = ["Signal", *calls, *(f"{call}, fixed" for call in calls)]
    return {"live": report.table(header, rows)}


def per_reading(x, **settings):
    """Seconds for each: by `push` of one float, by `push_steps` of all, and by `rolling`."""
    floats = x[WINDOW:].tolist()

    def fill():
        live = livesampen.SlidingSampEn(WINDOW, **settings)
        live.push(x[:WINDOW])
        return live

    def one_by_one():
        push = fill().push
        for sample in floats:
            push(sample)

    calls = fill, one_by_one, lambda: fill().push_steps(x[WINDOW:])
    rolled, filling, *pushes = per_value(x, WINDOW, *calls, **settings)
    return *((seconds - filling) / READINGS for seconds in pushes), rolled


def memory(signals, scores):
    sizes = scores.at_most("Memory up to window 65,536, less 16 KB", 96, " bytes a sample")
    rows = []
    for window in (300, 4096, 65_536, 2**20):
        x = signals["white noise"][: window + 50 + PACKETS_TO_SWITCH * (60 + 4 * isqrt(window))]
        held = [held_bytes(x, window, **settings) for settings in (fixed(x), {})]
        rows.append([f"{window:,}", *(f"{number(n / 1e3)} KB ({n / window:.0f})" for n in held)])
        if window <= 65_536:
            sizes[f"window {window:,}"] = (max(held) - 16_384) / window
    return {"memory": report.table(["Window", "Fixed tolerance", "Default `r`"], rows)}


def held_bytes(x, window, **settings):
    """The engine's own allocations, and its Python objects."""
    tracemalloc.start()
    live = livesampen.SlidingSampEn(window, **settings)
    live.push(x[:window])
    for sample in x[window : window + 50]:
        live.push(sample)
    for packet in x[window + 50 :].reshape(PACKETS_TO_SWITCH, -1):
        live.push(packet)
    objects, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return live.nbytes + objects
