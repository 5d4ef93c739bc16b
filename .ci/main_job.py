"""The main job, with nothing but an installed livesampen: serve, stream, subscribe and look."""

import csv
import json
import re
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import httpx

import livesampen
from livesampen_service.client import Client

COMMAND = Path(sys.executable).with_name("livesampen")
SAMPLES = [1, 2, 3, 5, 3, 1, 2, 4, 5, 7, 3, 2, 6, 2, 4, 8, 2]
COUNTS = 25, 41


def check_library():
    assert "site-packages" in livesampen.__file__, livesampen.__file__
    assert files("livesampen").joinpath("py.typed").is_file()
    assert files("livesampen").joinpath("_engine/base/reading.pyi").is_file()
    reading = livesampen.SlidingSampEn(17, tolerance=2).push_steps(SAMPLES)[-1]
    assert (reading.a, reading.b) == COUNTS


def check_stream(url, folder):
    recording = Path(folder, "recording.txt")
    recording.write_text("\n".join(map(str, SAMPLES)))
    with Client(url) as client, client.subscribe("strap") as readings:
        with client.sender("strap", window=17, tolerance=2) as sender:
            sender.send(SAMPLES)
        live = next(reading for reading in readings if reading["index"] == 17)
        options = ["--tolerance", "2", "--json"]
        computed = json.loads(subprocess.check_output([COMMAND, "compute", recording, *options]))
        for reading in (live, client.reading("strap"), computed):
            assert (reading["a"], reading["b"]) == COUNTS
        table = subprocess.check_output([COMMAND, "export", "strap", "--url", url], text=True)
        (row,) = csv.DictReader(table.splitlines())
        assert (int(row["a"]), int(row["b"])) == COUNTS


def check_heart(url):
    with Client(url) as client, client.sender("heart", signal="rr") as sender:
        sender.send([790, 800, 810] * 20)
        assert round(sender.flush()["heart_rate"]) == 75


def check_usage():
    """Old releases of typer crash here with a new click."""
    for arguments, status in ((["replay", "--help"], 0), (["replay"], 2), (["export", "-x"], 2)):
        result = subprocess.run([COMMAND, *arguments], capture_output=True, text=True)
        assert (result.returncode, "Usage" in result.stdout + result.stderr) == (status, True)


def check_pages(url):
    httpx.get(url + "/openapi.json", trust_env=False).raise_for_status()
    for path in ("/", "/docs"):
        page = httpx.get(url + path, trust_env=False).raise_for_status()
        assets = re.findall(r'(?:src|href)="([^"#:]+\.(?:js|css))"', page.text)
        assert assets, path
        for asset in assets:
            httpx.get(page.url.join(asset), trust_env=False).raise_for_status()


def main():
    check_library()
    check_usage()
    with tempfile.TemporaryDirectory() as folder:
        command = [COMMAND, "serve", "--port", "0", "--store", Path(folder, "store.db")]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
            try:
                lines = (re.search(r"listening on (\S+)", line) for line in server.stderr)
                url = next(found[1] for found in lines if found)
                check_stream(url, folder)
                check_heart(url)
                check_pages(url)
            finally:
                server.terminate()
                server.communicate()  # or its last lines would meet a closed pipe
        assert server.returncode == 0
    print(f"The main job runs, on the {livesampen.instruction_set()} path")


main()
