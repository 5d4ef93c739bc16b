"""Runs other packages beside the calls that reproduce them, for docs/choosing.md.

The calls are text, so that the table shows exactly what ran.
"""

import contextlib
import io
import os
from pathlib import Path

import antropy
import EntropyHub
import neurokit2
import nolds
import numpy as np

import livesampen
from benchmarks import report

NAMES = {
    **vars(livesampen),
    "antropy": antropy,
    "eh": EntropyHub,
    "nk": neurokit2,
    "nolds": nolds,
    "np": np,
}
SHORT, LONG = 512, 5000
RECIPES = [
    ("antropy.sample_entropy(x)", "sample_entropy(x, strict=len(x) < 5000)"),
    (
        "antropy.sample_entropy(x, tolerance=t)",
        "sample_entropy(x, tolerance=t, strict=len(x) < 5000)",
    ),
    ('antropy.sample_entropy(x, metric="euclidean")', 'sample_entropy(x, metric="euclidean")'),
    ("antropy.app_entropy(x)", "approximate_entropy(x)"),
    ("nk.entropy_sample(x)[0]", "sample_entropy(x, tolerance=0.2 * x.std(ddof=1))"),
    ("nk.entropy_sample(x, tolerance=t)[0]", "sample_entropy(x, tolerance=t)"),
    ("nk.entropy_approximate(x, tolerance=t)[0]", "abs(approximate_entropy(x, tolerance=t))"),
    (
        'nk.entropy_multiscale(x, [1, 2, 3], tolerance=t)[1]["Value"]',
        "multiscale_entropy(x, 3, m=3, tolerance=t)",
    ),
    ("nk.entropy_fuzzy(x)[0]", "fuzzy_entropy(x, power=1, tolerance=0.2 * x.std(ddof=1))"),
    ("eh.SampEn(x)[0]", "sample_entropies(x, 2)"),
    ("eh.SampEn(x, tau=2, r=t)[0]", "sample_entropies(x, 2, delay=2, tolerance=t)"),
    ("eh.ApEn(x)[0][-1]", "approximate_entropy(x)"),
    ("eh.FuzzEn(x)[0][-1]", "fuzzy_entropy(x, tolerance=0.2**0.5)"),
    ("eh.FuzzEn(x, r=(t, 3))[0][-1]", "fuzzy_entropy(x, power=3, tolerance=t ** (1 / 3))"),
    ("eh.XSampEn(x, y, r=t)[0][-1]", "cross_sample_entropy([*x, 1e99], [*y, -1e99], tolerance=t)"),
    ('eh.MSEn(x, eh.MSobject("SampEn", r=t))[0]', "multiscale_entropy(x, 3, tolerance=t)"),
    (
        'eh.cMSEn(x, eh.MSobject("SampEn", r=t))[0]',
        'multiscale_entropy(x, 3, tolerance=t, method="composite")',
    ),
    (
        'eh.cMSEn(x, eh.MSobject("SampEn", r=t), Refined=True)[0]',
        'multiscale_entropy(x, 3, tolerance=t, method="refined-composite")',
    ),
    (
        'eh.hMSEn(x, eh.MSobject("SampEn", r=t))[0]',
        "np.concatenate(hierarchical_entropy(x, 3, tolerance=t))",
    ),
    ("nolds.sampen(x)", "sample_entropy(x, tolerance=0.2006077 * x.std(ddof=1), strict=True)"),
    ("nolds.sampen(x, tolerance=t, lag=2)", "sample_entropy(x, tolerance=t, delay=2, strict=True)"),
]
# As printed in the README of PhysioNet's `sampen` 1.0.0, for the test input that comes with it.
PHYSIONET_PRINTS = [2.196818, 2.224817, 2.197225, 2.155202, 2.315008, np.inf]


def cases(lengths):
    """Floats, and whole numbers of which many lie exactly the tolerance apart."""
    random = np.random.default_rng(1)
    for n in lengths:
        yield random.normal(size=n), 0.4
        yield np.round(random.normal(800, 8, n)), 3.0


def check(theirs, ours):
    # antropy changes its rule with the length; EntropyHub needs memory for all pairs.
    for x, t in cases([SHORT, LONG] if theirs.startswith("antropy") else [SHORT]):
        with contextlib.redirect_stdout(io.StringIO()):
            expected, found = (
                eval(call, NAMES | {"x": x, "y": np.roll(x[::-1], 7), "t": t})
                for call in (theirs, ours)
            )
        assert np.isfinite(found).all(), ours
        np.testing.assert_allclose(found, expected, rtol=1e-9, err_msg=theirs)
    return f"`{theirs}`", f"`{ours}`"


def physionet():
    x = np.loadtxt(Path(os.environ["LIVESAMPEN_TEST_DATA"], "recordings", "sampentest.txt"))
    found = livesampen.sample_entropies(x, 5, r=0.2, strict=True)
    np.testing.assert_allclose(found, PHYSIONET_PRINTS, rtol=0, atol=5e-7)
    return "PhysioNet's `sampen -m 5 -n -r .2`", "`sample_entropies(x, 5, r=0.2, strict=True)`"


def main():
    rows = [physionet(), *(check(*recipe) for recipe in RECIPES)]
    text = f"""
{report.table(["Theirs", "The same from `livesampen`"], rows)}

`python -m benchmarks.measures.peers` runs both sides of each row, on floats and on whole numbers
with many ties, and fails unless they agree to nine digits. For PhysioNet it compares with the six
decimals that the program's README gives for its test input, which it finds through
`LIVESAMPEN_TEST_DATA`. {report.machine("antropy", "neurokit2", "EntropyHub", "nolds")}
"""
    report.replace_section("peers", text, page="choosing.md")
    print(text)


if __name__ == "__main__":
    main()
