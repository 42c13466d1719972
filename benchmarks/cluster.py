"""`dynmis thin` on Dask: its cost beside one process, its agreement with that, crowds, and kills."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import near_duplicates
import pandas as pd
import report
from distributed import LocalCluster

_TEXTS = 24_000  # of 2,000 bytes each
_FILES = 6


class Run(NamedTuple):
    seconds: float
    cpu: float  # of the command and of the workers that it started
    ids: set[int]
    said: str


def _write(folder: Path, texts: Sequence[str]) -> Path:
    folder.mkdir()
    frame, step = pd.DataFrame({"text": texts}).reset_index(names="id"), len(texts) // _FILES + 1
    for i in range(_FILES):
        frame[i * step : (i + 1) * step].to_parquet(folder / f"{i}.parquet", index=False)
    return folder


def _output(folder: Path, where: str) -> Path:
    return folder.with_name(f"{folder.name}-kept" if where else "kept.parquet")


def _start(folder: Path, where: str, flags: str = "") -> subprocess.Popen:
    command = [sys.executable, "-m", "dynmis", "thin", folder, "--output", _output(folder, where)]
    flags = f"--jaccard 0.8 --id id {where} {flags}"
    return subprocess.Popen([*command, *flags.split()], stderr=subprocess.PIPE, text=True)


def _run(folder: Path, where: str, flags: str = "") -> Run:
    start, before = time.perf_counter(), os.times()
    process = _start(folder, where, flags)
    said = process.communicate()[1].strip().splitlines()[-1]
    seconds, cpu = time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])
    ids = set() if process.returncode else set(pd.read_parquet(_output(folder, where), columns=["id"])["id"])
    return Run(seconds, cpu, ids, said)


def _beside_one_process(title: str, folder: Path) -> list[str]:
    spread, alone = (_run(folder, where, "--keep first") for where in ("--workers 2", ""))
    cost = f"{spread.cpu:.1f} s of CPU, {spread.cpu / alone.cpu:.1f} times that of one process"
    return [title, f"{cost}; {len(spread.ids ^ alone.ids)} ids differ"]


def _crowds(root: Path, where: str) -> Iterator[list[str]]:
    template = " ".join(f"w{i}" for i in range(70))
    pages = [" ".join([template, *(f"p{i}x{k}" for k in range(30))]) for i in range(20_000)]
    yield ["20,000 pages that are 70% one template", _run(_write(root / "site", pages), where).said]
    edits = [f"{template} {i}" for i in range(20_000)]
    yield ["20,000 edits of one page", _run(_write(root / "edits", edits), where).said]


def _kills(folder: Path, cluster: LocalCluster, where: str) -> Iterator[list[str]]:
    whole, output = _run(folder, where), _output(folder, where)
    output.rename(output.with_name("earlier"))
    process = _start(folder, where)
    time.sleep(whole.seconds * 2 / 3)
    next(iter(cluster.workers.values())).process.process._process.kill()
    process.communicate()
    is_same = set(pd.read_parquet(output, columns=["id"])["id"]) == whole.ids
    yield ["a worker killed during a run", "the same output" if is_same else "ANOTHER OUTPUT"]
    output.rename(output.with_name("again"))
    process = _start(folder, where)
    time.sleep(whole.seconds / 2)
    process.kill()
    process.communicate()
    yield ["the client killed during a run", "AN OUTPUT" if output.exists() else "no output folder"]


def cluster(data: Path | None) -> None:
    items = next((path.parent for path in data.rglob("packages.jsonl.gz")), None) if data else None
    here = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with tempfile.TemporaryDirectory() as name:
        root, rows = Path(name), []
        if items:
            small = _write(root / "packages", near_duplicates.descriptions(items))
            rows.append(_beside_one_process("the descriptions, for which no workers start", small))
        large = _write(root / "large", near_duplicates.made_up_texts(_TEXTS))
        rows.append(_beside_one_process(f"{_TEXTS // 500} MB of text, with the start of two workers", large))
        with LocalCluster(n_workers=2, threads_per_worker=1, memory_limit="500MB", **here) as workers:
            where = f"--scheduler {workers.scheduler_address}"
            rows += [*_crowds(root, where), *_kills(large, workers, where)]
    report.table("cluster", ["test", "result"], rows)
