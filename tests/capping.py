"""Runs the command under a cap on its memory."""

import subprocess
import sys

import pytest

# It runs the command with 1.5 GB of memory to spare.
CAPPED = """
import re, resource, sys, pyarrow.parquet, dynmis._cli.solve, dynmis._cli.thin
size = 1024 * int(re.search(r"VmData:\\s*(\\d+)", open("/proc/self/status").read())[1])
resource.setrlimit(resource.RLIMIT_DATA, (size + 1500_000_000,) * 2)
sys.exit(dynmis._cli.main(sys.argv[1:]))
"""


def capped(command):
    if sys.platform != "linux":
        pytest.skip("the cap needs Linux")
    return subprocess.run([sys.executable, "-c", CAPPED, *command.split()], capture_output=True, text=True)
