"""What it costs to lose nothing: commits, and a replay of a pipe with a state."""

import subprocess
import sys
import time
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import report
from measure import medians, wall_time
from yardstick import power_law

from dynmis import DynamicMIS


def _commits(folder: Path) -> list[str]:
    n, *columns = power_law(1_000_000, 5)
    rng = np.random.default_rng(0)
    with DynamicMIS.open(folder / "live") as mis:
        mis.apply(*columns)
        mis.commit()

        def commit() -> float:
            mis.apply(*rng.integers(n, size=(2, 100)))
            return wall_time(mis.commit)

        commits, saves = medians(15, commit, lambda: wall_time(mis.save, folder / "saved"))
    return [
        "a commit of 100 updates on 5 million edges",
        f"{commits:.4f}",
        "`save`",
        f"{saves:.3f}",
        f"{commits / saves:.4f}",
    ]


def _pipe(folder: Path) -> list[str]:
    _, u, v, insert = power_law(200_000, 5)
    text = "".join(
        f"{'-+'[x]} v{a} v{b}\n" for a, b, x in zip(u.tolist(), v.tolist(), insert.tolist(), strict=True)
    ).encode()
    states = (f"--state={folder}/{i}" for i in count())

    def replay(*flags: str) -> float:
        command, start = (
            [sys.executable, "-m", "dynmis", "replay", "-", "--changes", "-", *flags],
            time.perf_counter(),
        )
        subprocess.run(command, input=text, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
        return time.perf_counter() - start

    safe, bare = medians(5, lambda: replay(next(states)), replay)
    return [
        "`replay - --changes - --state`, 2 million rows",
        f"{safe:.2f}",
        "no state",
        f"{bare:.2f}",
        f"{safe / bare:.2f}",
    ]


def service() -> None:
    with TemporaryDirectory() as folder:
        rows = [_commits(Path(folder)), _pipe(Path(folder))]
    report.table("service", ["", "s", "beside", "s", "ratio"], rows)
