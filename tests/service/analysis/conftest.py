import io
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import typer.main

from livesampen_service.commands import app

X = np.round(np.random.default_rng(3).normal(800, 40, 400))


@pytest.fixture(scope="session")
def command():
    """Built once, since that takes longer than most runs."""
    return typer.main.get_command(app)


@pytest.fixture
def compute(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt("rr.txt", X, "%g")

    def run(options="", file="rr.txt", status=0, input=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(input.encode())))
        with pytest.raises(SystemExit) as ended:
            command.main(["compute", file, *options.split()])
        stdout, stderr = capsys.readouterr()
        assert ended.value.code == status, stdout + stderr
        return SimpleNamespace(stdout=stdout, stderr=stderr)

    return run
