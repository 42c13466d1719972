"""`dynmis thin` on real Dask workers: agreement, scaling, memory, and kills."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import near_duplicates
import pandas as pd
import report
from distributed import LocalCluster
from item_files import COMMAND

_COMMAND = [sys.executable, "-c", COMMAND, "thin"]


def _write(folder: Path, parts: Iterable[list[str]]) -> Path:
    folder.mkdir()
    for i, texts in enumerate(parts):
        frame = pd.DataFrame({"id": [f"{i}-{k}" for k in range(len(texts))], "text": texts})
        frame.to_parquet(folder / f"{i:03}.parquet")
    return folder


def _made_up(folder: Path, parts: int) -> Path:
    """20 MB a part. Each has its own near-duplicates, and shares texts with its neighbours."""
    texts = near_duplicates.made_up_texts(10_000)
    shifted = (
        [text.replace("w0", f"{i + k % 50 // 49:02x}") for k, text in enumerate(texts)] for i in range(parts)
    )
    return _write(folder, shifted)


@contextmanager
def _workers(count: int) -> Iterator[LocalCluster]:
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=count, threads_per_worker=1, memory_limit="500MB", **settings) as cluster:
        yield cluster


def _start(folder: Path, cluster: LocalCluster | None, flags: str) -> subprocess.Popen:
    where = ["--scheduler", cluster.scheduler_address] if cluster else []
    output = folder.with_name("kept" if cluster else "kept.parquet")
    command = [*_COMMAND, str(folder), "--id", "id", "--output", str(output), *where, *flags.split()]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def _run(
    folder: Path, cluster: LocalCluster | None, flags: str = "--jaccard 0.8", kill_after: float = 0
) -> dict:
    start, process = time.perf_counter(), _start(folder, cluster, flags)
    if kill_after:
        time.sleep(kill_after)
        next(iter(cluster.workers.values())).process.process._process.kill()
    peak, said = process.communicate()
    seconds, output = time.perf_counter() - start, folder.with_name("kept" if cluster else "kept.parquet")
    ids = set() if process.returncode else set(pd.read_parquet(output, columns=["id"])["id"])
    return {"s": seconds, "MB": int(peak or 0) / 1000, "ids": ids, "said": said.strip().splitlines()[-1]}


def _agreement(root: Path, texts: list[str], cluster: LocalCluster) -> Iterator[list[str]]:
    folder = _write(
        root / "packages", (texts[len(texts) * i // 12 : len(texts) * (i + 1) // 12] for i in range(12))
    )
    for s in 0.7, 0.8:
        first, most = (
            [_run(folder, c, f"--jaccard {s} --keep {keep}")["ids"] for c in (cluster, None)]
            for keep in ("first", "most")
        )
        differing, more = len(first[0] ^ first[1]), len(most[0]) - len(most[1])
        yield [
            f"the descriptions in 12 parts, at {s}",
            f"{differing} ids differ with `first`; {more:+} kept with `most`",
        ]


def _crowds(root: Path, cluster: LocalCluster) -> Iterator[list[str]]:
    words = [f"w{i}" for i in range(500_100)]
    copies = _write(root / "copies", [[" ".join(words[:50])] * 100_000] * 10)
    yield ["a million copies of one page", _run(copies, cluster)["said"]]
    chain = ([" ".join(words[k : k + 100]) for k in range(i, i + 25_000)] for i in range(0, 200_000, 25_000))
    yield [
        "a chain of 200,000 small edits",
        _run(_write(root / "chain", chain), cluster)["said"].split(";")[0],
    ]


def cluster(data: Path | None) -> None:
    items = next((path.parent for path in data.rglob("packages.jsonl.gz")), None) if data else None
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        small, large = _made_up(root / "small", 10), _made_up(root / "large", 100)
        with _workers(1) as one:
            single, single_large = _run(small, one), _run(large, one)
        with _workers(2) as two:
            rows = list(_agreement(root, near_duplicates.descriptions(items), two)) if items else []
            quick, slow, alone = _run(small, two), _run(large, two), _run(small, None)
            growth = f"{slow['s']:.0f} s, {slow['s'] / quick['s']:.1f} times a tenth"
            rows.append(["2 GB of text", f"{slow['said']} in {growth}; the client takes {slow['MB']:.0f} MB"])
            speed_up = f"{single_large['s'] / slow['s']:.2f} times as fast"
            rows.append(["2 GB of text, two workers against one", speed_up])
            times = f"{quick['s']:.1f} s on two workers, {single['s']:.1f} s on one"
            rows += [["200 MB of text", f"{times}, {alone['s']:.1f} s without Dask"], *_crowds(root, two)]
        with _workers(2) as two:
            is_same = _run(small, two, kill_after=quick["s"] / 2)["ids"] == quick["ids"] == single["ids"]
            rows.append(["a worker killed half-way", "the same output" if is_same else "ANOTHER OUTPUT"])
            (root / "kept").rename(root / "earlier")
            process = _start(small, two, "--jaccard 0.8")
            time.sleep(quick["s"] / 2)
            process.kill()
            process.communicate()
            rows.append(
                [
                    "the client killed half-way",
                    "AN OUTPUT" if (root / "kept").exists() else "no output folder",
                ]
            )
    report.table("cluster", ["test", "result"], rows)
