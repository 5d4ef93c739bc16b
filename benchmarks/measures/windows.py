"""Times the measures that are taken of many short windows, for docs/performance.md."""

import contextlib
import io
from functools import partial

import EntropyHub
import neurokit2
import numpy as np

import livesampen
from benchmarks import report
from benchmarks.engine.scores import Scores, best_of, duration, number

N = 4096
STACK = (16, 100, 300)


def fuzzy(x):
    calls = [partial(livesampen.fuzzy_entropy, x, power=power) for power in (2, 1)]
    *ours, theirs = best_of(3, *calls, partial(neurokit2.entropy_fuzzy, x))
    return max(ours), theirs / max(ours)


def cross(x):
    y = x[::-1].copy()
    with contextlib.redirect_stdout(io.StringIO()):
        [theirs] = best_of(2, partial(EntropyHub.XSampEn, x, y))
    [ours] = best_of(50, partial(livesampen.cross_sample_entropy, x, y))
    return ours, theirs / ours


def interval(x):
    calls = livesampen.confidence_interval, livesampen.sample_entropy
    ours, plain = best_of(300, *(partial(call, x) for call in calls))
    return ours, ours / plain


def along_an_axis(x):
    stack = np.resize(x, STACK)
    rows = stack.reshape(-1, STACK[-1])
    ours, loop = best_of(
        5,
        partial(livesampen.sample_entropy, stack, axis=-1),
        lambda: [livesampen.sample_entropy(row) for row in rows],
    )
    return ours, loop / ours


def main():
    signals = {
        "White noise": np.random.default_rng(1).normal(size=np.prod(STACK)),
        "Pink noise": livesampen.signals.pink_noise(np.prod(STACK), seed=1),
    }
    scores, rows = Scores(), []
    for work, measure, n, unit, target, bound in [
        ("fuzzy_entropy", fuzzy, N, "× as fast as NeuroKit2", scores.at_least, 20),
        ("cross_sample_entropy", cross, N, "× as fast as EntropyHub", scores.at_least, 500),
        ("confidence_interval", interval, 300, " `sample_entropy` calls", scores.at_most, 5),
        ("confidence_interval", interval, N, " `sample_entropy` calls", scores.at_most, 5),
        ("sample_entropy", along_an_axis, None, "× as fast as a loop", scores.at_least, 1),
    ]:
        size = f"N = {n:,}" if n else f"`axis=-1` of {' × '.join(map(str, STACK))}"
        rows.append([f"`{work}`, {size}"])
        ratios = target(rows[-1][0], bound, unit)
        for name, x in signals.items():
            seconds, ratios[name] = measure(x[:n])
            rows[-1].append(f"{duration(seconds)}: {number(ratios[name])}{unit}")
    text = f"""
{report.table(["Call", *signals], rows)}

From `python -m benchmarks.measures.windows`, on one thread. Fuzzy entropy has the slower of the
powers 1 and 2. {report.machine("neurokit2", "EntropyHub")}
"""
    report.replace_section("windows", text)
    print(text, scores.table(), sep="\n")


if __name__ == "__main__":
    main()
