"""Time and memory of reading a text file, beside `numpy.loadtxt`: python -m benchmarks.reading"""

import multiprocessing
import resource
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

from benchmarks import report
from livesampen_service import recordings

LENGTHS = (1_000_000, 10_000_000)
REPEATS = 3
# A row's pattern, and what loadtxt has to be told about it.
KINDS = {
    "One value a line": ("{value}\n", {}),
    "CSV with a time column": ("{time},{value}\n", {"delimiter": ",", "usecols": 1}),
}


def write(path, pattern, length):
    """Stretches of 1,000 s at 250 Hz, which differ only in the thousands of their times."""
    values = np.random.default_rng(0).normal(0, 500, 250_000).round(3).tolist()
    rows = "".join(
        pattern.format(time=f"@{n / 250:07.3f}", value=value) for n, value in enumerate(values)
    )
    with path.open("w") as file:
        file.writelines(rows.replace("@", str(n + 1)) for n in range(length // len(values)))


def peak_mebibytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def cpu_time(work):
    return timeit.timeit(work, timer=time.process_time, number=1)


def measure(path, loadtxt_options):
    before = peak_mebibytes()
    samples = recordings.read(path).samples
    memory = peak_mebibytes() - before
    assert np.array_equal(samples, np.loadtxt(path, **loadtxt_options))
    readers = lambda: recordings.read(path), lambda: np.loadtxt(path, **loadtxt_options)
    ours, theirs = np.min([list(map(cpu_time, readers)) for _ in range(REPEATS)], axis=0)
    return f"{ours:.2f} s", f"{memory:.0f} MiB", f"{ours / theirs:.2f} times as long"


def main():
    rows = []
    # A process for each file, since the peak of memory cannot be reset.
    fresh = multiprocessing.get_context("forkserver").Pool(1, maxtasksperchild=1)
    with fresh, tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording.csv")
        for kind, (pattern, options) in KINDS.items():
            for length in LENGTHS:
                write(path, pattern, length)
                rows.append([kind, f"{length:,}", *fresh.apply(measure, (path, options))])
    table = report.table(["File", "Rows", "CPU time", "Added memory", "Against `loadtxt`"], rows)
    text = (
        f"{table}\n\n`python -m benchmarks.reading`, the best of {REPEATS} runs. {report.machine()}"
    )
    report.replace_section("reading", text, page="files.md")
    print(text)


if __name__ == "__main__":
    main()
