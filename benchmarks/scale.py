"""A hundred million edges, and a hundred million updates. Needs about 12 GB to make the stream."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import report
from measure import in_fresh_process, resident
from yardstick import power_law

from dynmis import DynamicMIS

_ROW = np.dtype([("u", np.int32), ("v", np.int32), ("insert", bool)], align=True)
_SLICE = 1 << 20


def _write(n: int, path: Path) -> None:
    np.rec.fromarrays(power_law(n, 5)[1:], dtype=_ROW).tofile(path)


def _replay(n: int, path: Path) -> tuple[int, float, int]:
    mis, seconds, updates = DynamicMIS(nodes=range(n)), 0.0, 0
    with path.open("rb") as file:
        while len(rows := np.fromfile(file, _ROW, _SLICE)):
            start = time.process_time()
            mis.apply(rows["u"], rows["v"], rows["insert"])
            seconds, updates = seconds + time.process_time() - start, updates + len(rows)
    peak = resident("VmHWM")
    mis.verify()
    return len(mis.edges), seconds * 1e9 / updates, peak


def large() -> None:
    """The small run comes before and after the large one, in case the machine's speed drifts."""
    with TemporaryDirectory() as folder:
        for n in (2_000_000, 20_000_000):
            in_fresh_process(_write, n, Path(folder, str(n)))
        found = [
            in_fresh_process(_replay, n, Path(folder, str(n))) for n in (2_000_000, 20_000_000, 2_000_000)
        ]
    (few, before, little), (many, slow, much), (_, after, _) = found
    quick = (before + after) / 2
    rows = [
        ["2,000,000", f"{few:,}", f"{quick:.0f}", "1", f"{little / 1e9:.2f}"],
        ["20,000,000", f"{many:,}", f"{slow:.0f}", f"{slow / quick:.2f}", f"{much / 1e9:.2f}"],
    ]
    report.table("large", ["vertices", "edges", "ns per update", "relative", "peak of the process, GB"], rows)


def _steady(alive: int = 200_000, step: int = 10_000) -> list[int]:
    """The memory after each 20 million updates. The oldest vertices go, and labels never return."""
    rng, mis, marks, newest = np.random.default_rng(0), DynamicMIS(nodes=range(alive)), [], alive
    while len(marks) < 5:
        for v in range(newest - alive, newest - alive + step):
            mis.remove_node(v)
        newest += step
        mis.apply(np.arange(newest - step, newest).repeat(5), rng.integers(newest - alive, newest, 5 * step))
        if mis.stats.updates >= 20_000_000 * (len(marks) + 1):
            marks.append(resident())
    mis.verify()
    return marks


def steady() -> None:
    cells = [f"{size / 1e6:.1f}" for size in in_fresh_process(_steady)]
    report.table("steady", ["million updates", "20", "40", "60", "80", "100"], [["process, MB", *cells]])
