"""A file system that is soon full: a tmpfs that only the processes which enter it can see."""

import subprocess
import tempfile
from pathlib import Path

import pytest


class SmallDisk:
    """`with SmallDisk("8m") as disk:`; a command after `disk.enter` has it at `disk.path`."""

    def __init__(self, size):
        self._size = size

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory(prefix="livesampen-disk-")
        self.path = Path(self._folder.name)
        script = f"mount -t tmpfs -o size={self._size} none {self.path} && echo mounted && exec cat"
        try:
            self._holder = subprocess.Popen(
                ["unshare", "--map-root-user", "--mount", "sh", "-c", script],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
            )
        except FileNotFoundError:
            pytest.skip("needs Linux's unshare")
        if not self._holder.stdout.readline():
            self.__exit__()
            pytest.skip("may not mount a tmpfs")
        self.enter = ["nsenter", f"--target={self._holder.pid}", "--user", "--mount"]
        self.enter += ["--preserve-credentials", f"--wd={Path.cwd()}"]
        return self

    def __exit__(self, *exception):
        self._holder.communicate()
        self._folder.cleanup()

    def run(self, *command):
        subprocess.run([*self.enter, *map(str, command)], check=True)

    def resize(self, size):
        self.run("mount", "-o", f"remount,size={size}", self.path)
