"""What the engine is compared with."""

import ctypes
import functools
import os
import shlex
import subprocess
import tempfile
from pathlib import Path

import antropy
import neurokit2
import numpy as np
import wickra

import livesampen
from benchmarks.engine.scores import best_of


def antropy_seconds(x):
    """For one call."""
    if len(x) < 5000:  # There it compiles on first use.
        return best_of(5, lambda: antropy.sample_entropy(x))[0]
    return best_of(1, lambda: antropy.sample_entropy(x))[0]


def neurokit2_seconds(x):
    tolerance = 0.2 * x.std()
    rounds = 3 if len(x) < 5000 else 1
    return best_of(rounds, lambda: neurokit2.entropy_sample(x, tolerance=tolerance))[0]


def wickra_seconds(x, window):
    """For one update of a full window."""
    stream = wickra.SAMPLEENT(window, 2, 0.2)
    stream.batch(x[: window - 1])
    arriving = iter(x[window - 1 :])
    return best_of(5, lambda: stream.update(next(arriving)))[0]


def vector_scan(x, window, tolerance):
    """A call that slides over all of x, once it has been seen to give the engine's counts."""
    expected = livesampen.rolling(x, window, tolerance=tolerance)
    a, b, sampen = (np.zeros_like(each) for each in (expected.a, expected.b, expected.sampen))
    a[0], b[0] = expected.a[0], expected.b[0]

    def slide():
        _compiled_scan()(x, window, len(x) - window, tolerance, a, b, sampen)

    slide()
    np.testing.assert_array_equal([a, b], [expected.a, expected.b])
    return slide


@functools.cache
def _compiled_scan():
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "vector_scan.so")
        source = Path(__file__).with_name("vector_scan.c")
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        compiler = shlex.split(os.environ.get("CC", "cc"))
        subprocess.run([*compiler, *flags, source, "-o", library, "-lm"], check=True)
        slide = ctypes.CDLL(str(library)).slide
    reals, counts = (np.ctypeslib.ndpointer(kind, flags="C") for kind in (np.float64, np.int64))
    slide.argtypes = [reals, ctypes.c_long, ctypes.c_long, ctypes.c_double, counts, counts, reals]
    return slide
