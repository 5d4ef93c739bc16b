"""LSL finds its peers by multicast, so its tests run in a network that has only loopback."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

CONFIGURATION = {
    "ports": {"IPv6": "disable"},
    "multicast": {
        "ResolveScope": "machine",
        "ListenAddress": "127.0.0.1",
        **dict.fromkeys(("MachineAddresses", "Interfaces"), "{127.0.0.1}"),
    },
    "lab": {"KnownPeers": "{127.0.0.1}"},
}


def test_the_bridge_with_real_outlets(tmp_path):
    isolated = ["unshare", "--net", *["--map-root-user"] * (os.geteuid() != 0)]
    if sys.platform != "linux" or subprocess.run([*isolated, "true"]).returncode:
        pytest.skip("this system gives no network namespace")
    with (path := tmp_path / "lsl_api.cfg").open("w") as file:
        for section, values in CONFIGURATION.items():
            print(f"[{section}]", *(f"{k} = {v}" for k, v in values.items()), sep="\n", file=file)
    cases = Path(__file__).with_name("lsl_cases.py")
    run = subprocess.run(
        [*isolated, sys.executable, "-m", "pytest", "-q", f"--basetemp={tmp_path}/cases", cases],
        env=os.environ | {"LSLAPICFG": str(path)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout[-8000:] + run.stderr[-2000:]
