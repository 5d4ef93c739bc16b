"""How the cost changes with m, the signal's shape, the instruction set and threads."""

from functools import partial

import livesampen
from benchmarks import report
from benchmarks.engine import inputs
from benchmarks.engine.rolling import fixed
from benchmarks.engine.scores import best_of, number
from livesampen._engine.simd import dispatch

N = 65_536
WORKS = {
    "fixed tolerance": lambda x, **more: livesampen.rolling(x[:24_096], 4096, **fixed(x), **more),
    "default `r`": lambda x, **more: livesampen.rolling(x[:12_096], 4096, **more),
    "single pushes": lambda x, **more: push_singly(x[:7096], **more),
    "whole series": lambda x, **more: livesampen.sample_entropy(x[:N], **more),
}


def push_singly(x, **settings):
    live = livesampen.SlidingSampEn(4096, **settings)
    live.push(x[:4096])
    for sample in x[4096:].tolist():
        live.push(sample)


def relative_costs(base, *others):
    """For each kind of work, the cost of each other way of doing it over that of the base."""
    for label, work in WORKS.items():
        usual, *rest = best_of(3, *(partial(way, work) for way in (base, *others)))
        yield label, [seconds / usual for seconds in rest]


def on(x, **settings):
    return lambda work: work(x, **settings)


def by_m(signals, scores):
    five, ten = (scores.at_most(f"m = {m}", n, "× the cost of m = 2") for m, n in ((5, 3), (10, 6)))
    found = {label: [] for label in WORKS}
    for name, x in signals.items():
        for label, ratios in relative_costs(on(x), on(x, m=5), on(x, m=10)):
            five[f"{name}, {label}"], ten[f"{name}, {label}"] = ratios
            found[label].append(ratios)
    rows = [
        [
            label,
            *(f"{number(min(of_m))} to {number(max(of_m))}×" for of_m in zip(*pairs, strict=True)),
        ]
        for label, pairs in found.items()
    ]
    return {"orders": report.table(["Cost against m = 2", "m = 5", "m = 10"], rows)}


def by_shape(signals, scores):
    measured = scores.at_most("Awkward signals", 3, "× the cost of noise")
    awkward = inputs.awkward_signals(N)
    rows = []
    for label, ratios in relative_costs(on(signals["white noise"][:N]), *map(on, awkward.values())):
        measured |= {f"{name}, {label}": r for name, r in zip(awkward, ratios, strict=True)}
        rows.append([label, *(f"{number(ratio)}×" for ratio in ratios)])
    return {"shapes": report.table(["Cost against white noise", *awkward], rows)}


def by_instruction_set(signals, scores):
    measured = scores.at_most("The AVX2 path", 2, "× the cost of AVX-512")
    fastest, *slower = dispatch.available()

    def using(name):
        def way(work):
            dispatch.use(name)
            work(signals["white noise"][:N])

        return way

    rows, before = [], dispatch.instruction_set()
    for label, ratios in relative_costs(using(fastest), *map(using, slower)):
        rows.append([label, *(f"{number(ratio)}×" for ratio in ratios)])
        if fastest == "avx512":
            measured[label] = ratios[0]
    dispatch.use(before)
    table = report.table([f"Cost against {fastest}", *slower], rows)
    return {"instruction sets": f"{table}\n\n{report.machine()}"}


def by_workers(signals, scores):
    measured = scores.at_least("`workers=2`", 1.7, "× one thread")
    x = signals["pink noise"]
    for label, call in {
        "`rolling`": partial(livesampen.rolling, x, 4096, **fixed(x)),
        "`sample_entropy`": partial(livesampen.sample_entropy, x),
    }.items():
        one, two = best_of(3, call, partial(call, workers=2))
        measured[label] = one / two
    gains = " and ".join(f"{label} {number(gain)} times" for label, gain in measured.items())
    return {"workers": f"On {len(x):,} samples, `workers=2` makes {gains} as fast."}
