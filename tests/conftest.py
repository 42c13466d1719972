import json
import signal
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from dynmis._cli import main

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# A shell starts a background job with Ctrl-C ignored, and the tests that send one would then wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def members(self):
        assert self.status == 0, self.err
        return self.out.splitlines()

    @property
    def refusal(self):
        assert (self.status, self.out) == (2, "")
        return self.err


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Makes a file in a fresh working folder, and returns its name."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write


@pytest.fixture
def run(write, capfd):
    """Runs the command in this process. A string is split at spaces."""

    def run(*words):
        argv = [part for word in words for part in (word.split() if isinstance(word, str) else [str(word)])]
        try:
            status = main(argv)
        except SystemExit as stop:
            status = stop.code
        return Result(status, *capfd.readouterr())

    return run
