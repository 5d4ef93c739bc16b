"""Fixtures for the whole suite: the real data files, and the rule that CI skips nothing."""

import os
from pathlib import Path

import numpy as np
import pytest

DATA_VARIABLE = "LIVESAMPEN_TEST_DATA"


@pytest.fixture(scope="session")
def real_data():
    """The folder of real files, which are not ours to distribute."""
    folder = os.environ.get(DATA_VARIABLE)
    if not folder:
        pytest.skip(f"set {DATA_VARIABLE} to the folder of real files; see docs/contributing.md")
    return Path(folder)


@pytest.fixture(scope="session")
def recording(real_data):
    """Load a real recording by name, such as `ecg_mitdb100`."""

    def load(name):
        (path,) = (real_data / "recordings").glob(f"{name}.txt*")
        return np.loadtxt(path)

    return load


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skip_in_ci((yield))


def _fail_skip_in_ci(report):
    if report.skipped and os.environ.get("LIVESAMPEN_TEST_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"a skip fails this run: {report.longrepr}"
    return report
