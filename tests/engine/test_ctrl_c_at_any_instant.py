"""Ctrl-C at any instant."""

import subprocess
import sys

import pytest

from dynmis import DynamicMIS
from dynmis._state import file

# It raises KeyboardInterrupt at the n-th point at which Python would look for a signal, for each n in turn.
PROGRAM = """
import faulthandler, itertools, sys
from dynmis import DynamicMIS

def interrupted(call, points):
    def trace(frame, event, _):
        if event in ("call", "c_return") and next(counter) == points:
            raise KeyboardInterrupt
    counter = itertools.count()
    sys.setprofile(trace)
    try:
        call()
    except (KeyboardInterrupt, RuntimeError):
        pass
    sys.setprofile(None)
    return next(counter) > points

faulthandler.dump_traceback_later(200, exit=True)
mis = DynamicMIS([(i, (i + 1) % 7) for i in range(7)])
mis.optimize(1000)
points = 0
while interrupted(lambda: mis.optimize(1000), points):
    mis.verify()
    points += 1
print(points)
"""


def test_optimize_ends_wherever_it_is_interrupted():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) > 100


def test_an_interrupted_close_lets_go_of_the_file(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    mis = DynamicMIS.open(tmp_path / "state")
    mis.add_edge("a", "b")
    mis.commit()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(file, "write", interrupt)
        mis.close()
    with DynamicMIS.open(tmp_path / "state") as again:
        assert again.has_edge("a", "b")
