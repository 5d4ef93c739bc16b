import numpy as np
import pytest
from typer.testing import CliRunner

from livesampen_service.commands import app

X = np.round(np.random.default_rng(3).normal(800, 40, 400))


@pytest.fixture
def compute(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("rr.txt", X, "%g")

    def run(options="", file="rr.txt", status=0, **more):
        result = CliRunner().invoke(app, ["compute", file, *options.split()], **more)
        assert result.exit_code == status, result.output
        assert isinstance(result.exception, SystemExit | None)
        return result

    return run
