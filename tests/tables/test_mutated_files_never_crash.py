import os
import subprocess
import sys

import pytest
from folders import TESTS


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap")
def test_mutated_files_are_read_or_refused(tmp_path):
    command = [sys.executable, TESTS / "fuzz.py", "2700"]
    result = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"TMPDIR": str(tmp_path)}
    )
    assert result.returncode == 0, result.stderr
    read, _, refused, _ = result.stdout.splitlines()[-1].split()
    assert min(int(read), int(refused)) > 200
