"""The memory that a count takes while it runs."""

import json
import os
import subprocess
import sys

import pytest

MEASURE = """
import json, re, numpy as np, livesampen
from livesampen._engine.base import tuning

def resident(field):
    return 1024 * int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1])

def peak(call, x, m, **match):
    with open("/proc/self/clear_refs", "w") as reset:
        reset.write("5")
    before = resident("VmRSS")
    call(x, m, **match)
    return call.__name__, m, len(x), resident("VmHWM") - before

def push(x, m):
    livesampen.SlidingSampEn(len(x), m).push(x)

x = np.random.default_rng(0).normal(size=65_536)
found = [
    peak(livesampen.confidence_interval, x, 15, tolerance=0.05),
    peak(push, x, 100),
    peak(livesampen.approximate_entropy, x, 100, r=0.02),
]
with tuning.override(grid_cost=0):
    found += [peak(livesampen.approximate_entropy, x, 3, r=r) for r in (0.0001, 3)]
print(json.dumps(found))
"""


@pytest.mark.skipif(
    sys.platform != "linux" or "ASAN_OPTIONS" in os.environ, reason="reads the resident memory"
)
def test_it_is_bounded_whatever_m():
    # So that what is freed goes back to the system, and cannot hide the next call's needs.
    variables = os.environ | {"MALLOC_MMAP_THRESHOLD_": "4096", "MALLOC_TRIM_THRESHOLD_": "0"}
    found = json.loads(subprocess.check_output([sys.executable, "-c", MEASURE], env=variables))
    assert found[0][-1] > 50 * 65_536
    for name, m, n, peak in found:
        assert peak <= 256 * n + 4 * 2**20, (name, m)
