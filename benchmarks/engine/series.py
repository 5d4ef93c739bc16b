"""A whole series, against the peers."""

import subprocess
import sys
from functools import partial

import livesampen
from benchmarks import report
from benchmarks.engine import peers
from benchmarks.engine.scores import best_of, duration, number

ANTROPY_TARGETS = {1024: 20, 65_536: 150}
PEAK_MEMORY = """
import numpy, psutil, livesampen, sys, threading, time
x = numpy.frombuffer(sys.stdin.buffer.read())
process = psutil.Process()
before = peak = process.memory_info().rss
call = threading.Thread(target=livesampen.sample_entropy, args=[x])
call.start()
while call.is_alive():
    peak = max(peak, process.memory_info().rss)
    time.sleep(0.002)
print((peak - before + x.nbytes) / 1e6)
"""


def against_peers(signals, scores):
    cells, antropy = {name: [name] for name in signals}, {}
    for n, bound in ANTROPY_TARGETS.items():
        ratios = scores.at_least(f"`sample_entropy`, N = {n:,}", bound, "× antropy")
        for name, whole in signals.items():
            x = whole[:n]
            if len(x) < n:
                cells[name] += ["too short", "", ""]
                continue
            [ours] = best_of(200 if n < 5000 else 5, partial(livesampen.sample_entropy, x))
            antropy[name] = peers.antropy_seconds(x)
            ratios[name] = antropy[name] / ours
            # It takes as long as antropy, so at the large size one signal is enough.
            neurokit2 = (n < 5000 or name == "pink noise") and peers.neurokit2_seconds(x) / ours
            cells[name] += [
                duration(ours),
                f"{number(ratios[name])}×",
                f"{number(neurokit2)}×" if neurokit2 else "",
            ]
    a_million(signals["pink noise"][: 2**20], antropy["pink noise"], scores)
    header = [cell for n in ANTROPY_TARGETS for cell in (f"N = {n:,}", "antropy", "neurokit2")]
    return {"series": report.table(["Signal", *header], cells.values())}


def a_million(x, antropy_seconds, scores):
    work = "`sample_entropy`, N = 1,048,576"
    [ours] = best_of(2, partial(livesampen.sample_entropy, x))
    case = f"pink noise, in {duration(ours)}"
    scores.at_most(work, 1, "× antropy's time for 65,536")[case] = ours / antropy_seconds
    peak = subprocess.check_output([sys.executable, "-c", PEAK_MEMORY], input=x.tobytes())
    scores.at_most(work, 200, " MB")["pink noise"] = float(peak)
