import zlib

import numpy as np
import pytest

from livesampen._engine.simd import dispatch


@pytest.fixture(params=dispatch.available())
def simd(request):
    """Runs the test on every instruction set that this processor has."""
    before = dispatch.instruction_set()
    dispatch.use(request.param)
    yield request.param
    dispatch.use(before)


@pytest.fixture
def random(request):
    """Seeded by the test's name, so that each case differs and each run is the same."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))
