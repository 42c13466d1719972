"""Test questions planted in pages: what is caught and how fast, beside the rule of 13 words and decon."""

import gzip
import json
import os
import random
import re
import subprocess
import sys
import tempfile
import textwrap
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.parquet
import report
from item_files import COMMAND
from near_duplicates import descriptions

from dynmis import thin
from dynmis._support.threads import on_one_core

_EACH = 300  # pages with each kind of leak
_DECON = """
import decon, sys, time
start = time.process_time()
decon.detect(decon.Config(*sys.argv[1:], worker_threads=1))
print(time.process_time() - start)
"""


def _edited(text: str, rate: float, rng: random.Random) -> str:
    words = text.split()
    for _ in range(max(1, round(rate * len(words)))):
        at = rng.randrange(len(words))
        new = rng.choice([["some"], ["usual"], [], ["then", words[at]]])
        words[at : at + 1] = new or words[at : at + 1] * (len(words) < 3)
    return " ".join(words)


def _reformatted(text: str) -> str:
    return "**Q:** " + textwrap.fill(text.upper().replace(",", " ,"), 50, break_long_words=False)


def _words(text: str) -> list[str]:
    return re.findall(r"\w+", text.lower())


def planted(exams: list[dict], filler: list[str], seed: int = 0) -> dict[str, list[str]]:
    """Return pages of about 500 words by kind. The clean pages and the books have no leak."""
    rng, filler = random.Random(seed), filler.copy()
    rng.shuffle(filler)
    ways = {
        "verbatim": str,
        "reformatted": _reformatted,
        "one edit": partial(_edited, rate=0, rng=rng),
        "a tenth edited": partial(_edited, rate=0.1, rng=rng),
    }
    fair = [row for row in exams if len(_words(row["question"])) >= 6]
    pages = {
        kind: [
            "\n\n".join([*rng.sample(filler, 4), way(row["question"]), row["answer"], *rng.sample(filler, 4)])
            for row in rng.sample(fair, _EACH)
        ]
        for kind, way in ways.items()
    }
    pages["clean pages"] = ["\n\n".join(filler[i : i + 8]) for i in range(0, 32_000, 8)]
    pages["books"] = ["\n\n".join(filler[i : i + 1500]) for i in range(32_000, 62_000, 1500)]
    return pages


def _timed(work: Callable[[], object]) -> tuple[object, float]:
    start = time.process_time()
    with on_one_core():
        return work(), time.process_time() - start


def _least_times(*works: Callable[[], object]) -> np.ndarray:
    return np.min([[_timed(work)[1] for work in works] for _ in range(3)], axis=0)


def _by_13_words(pages: list[str], tests: list[str]) -> np.ndarray:
    def runs(text: str) -> zip:
        words = _words(text)
        return zip(*(words[i:] for i in range(13)), strict=False)

    known = {run for test in tests for run in runs(test)}
    return np.array([not known.isdisjoint(runs(page)) for page in pages])


def _write_lines(path: Path, rows: list[dict]) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))


def _by_decon(pages: list[str], exams: list[dict], folder: Path) -> tuple[np.ndarray, float] | None:
    """It needs Python 3.12, so DECON_PYTHON may name another interpreter. It is given the answers too."""
    python = os.environ.get("DECON_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import decon"], capture_output=True, check=False).returncode:
        return None
    about = {"eval_key": "exams", "split": "test"}
    tests = [row | about | {"eval_instance_index": i, "doc_id": i + 1} for i, row in enumerate(exams)]
    _write_lines(folder / "pages/pages.jsonl", [{"text": page} for page in pages])
    _write_lines(folder / "tests/tests.jsonl", tests)
    command = [python, "-c", _DECON, folder / "pages", folder / "tests", folder / "report"]
    seconds = float(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])
    lines = (line for path in folder.glob("report/*.jsonl") for line in path.read_text().splitlines())
    return np.isin(np.arange(len(pages)), [json.loads(line)["training_line"] for line in lines]), seconds


def _catches(kinds: dict[str, list[str]], exams: list[dict], folder: Path) -> None:
    pages, tests = [page for some in kinds.values() for page in some], [row["question"] for row in exams]
    results = {
        "dynmis, `contains=0.6`": _timed(lambda: ~thin(pages, contains=0.6, avoid=tests)),
        "13 shared words, in Python": _timed(partial(_by_13_words, pages, tests)),
        "decon": _by_decon(pages, exams, folder),
    }
    ends = np.cumsum(list(map(len, kinds.values())))[:-1]
    rows = [
        [name, *(some.sum() for some in np.split(result[0], ends)), f"{result[1]:.2f}"]
        for name, result in results.items()
        if result
    ]
    report.table("leaks", ["tool", *(f"{kind}, of {len(x):,}" for kind, x in kinds.items()), "s"], rows)


def _spliced(tests: list[str], count: int) -> list[str]:
    """Make up test texts of 48 words from pairs of words in real ones, so that their runs are plausible."""
    words = " ".join(tests).split()
    starts = np.random.default_rng(0).integers(len(words) - 1, size=(count, 24)).tolist()
    return [" ".join(f"{words[at]} {words[at + 1]}" for at in own) for own in starts]


def _speeds(pages: list[str], tests: list[str]) -> list[list[str]]:
    def split() -> None:
        for page in pages:
            page.split()

    def scan(some: list[str], avoid: list[str]) -> Callable[[], object]:
        return partial(thin, some, contains=0.6, avoid=avoid)

    more = tests + _spliced(tests, 9 * len(tests))
    similar = partial(thin, pages, jaccard=0.8)
    splitting, alone, plain, both = _least_times(
        split, scan(pages, tests), similar, partial(similar, avoid=tests)
    )
    # The time of indexing is subtracted, so the scan must be long enough to outweigh the noise in it.
    corpus = pages * 20
    few, setup, many, long_setup = _least_times(
        scan(corpus, tests), scan(pages[:1], tests), scan(corpus, more), scan(pages[:1], more)
    )
    rows = [
        ("`contains` alone", alone, splitting, "`str.split` of the pages"),
        (
            "20 times the pages against ten times the test texts, after indexing those",
            many - long_setup,
            few - setup,
            "the same with a tenth of the test texts",
        ),
        ("`jaccard=0.8` with the test texts", both, plain, "without them"),
    ]
    return [[job, f"{own:.2f} s", f"{own / other:.2f}", name] for job, own, other, name in rows]


def stream(path: Path, tests: Path) -> tuple[float, float]:
    """Return the seconds and the peak in MB of the command."""
    flags = ["--contains", "0.6", "--avoid", tests, "--avoid-columns", "question"]
    output = ["--output", path.with_name("kept" + path.suffixes[0])]
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", COMMAND, "thin", path, *flags, *output], capture_output=True, check=True
    )
    return time.perf_counter() - start, int(done.stdout) / 1000


def write_corpus(path: Path, pages: list[str], megabytes: int) -> None:
    """Write the pages again and again."""
    lines = "".join(json.dumps({"text": page}) + "\n" for page in pages).encode()
    rounds = range(round(megabytes * 1e6 / len(lines)))
    if path.suffix == ".parquet":
        table = pyarrow.table({"text": pages})
        with pyarrow.parquet.ParquetWriter(path, table.schema) as writer:
            for _ in rounds:
                writer.write_table(table)
        return
    block = gzip.compress(lines, 1) if path.suffix == ".gz" else lines
    with path.open("wb") as file:
        file.writelines(block for _ in rounds)


def _streams(pages: list[str], tests: Path, folder: Path) -> list[list[str]]:
    rows = []
    for suffix in ".jsonl", ".jsonl.gz", ".parquet":
        path, found = folder / f"corpus{suffix}", []
        for megabytes in 100, 300:
            write_corpus(path, pages, megabytes)
            found.append(stream(path, tests))
        (_, small), (seconds, large) = found
        job = f"the command on 300 MB as `{suffix}`, in {large:.0f} MB of memory"
        rows.append([job, f"{seconds:.1f} s", f"{large / small:.2f}", "its memory on 100 MB"])
    return rows


def leaks(data: Path | None) -> None:
    if not (tests := next(data.rglob("exams.jsonl.gz"), None) if data else None):
        return
    with gzip.open(tests) as file:
        exams = list(map(json.loads, file))
    kinds = planted(exams, descriptions(tests.parent))
    pages = [page for some in kinds.values() for page in some]
    with tempfile.TemporaryDirectory() as folder:
        _catches(kinds, exams, Path(folder))
        rows = _speeds(pages, [row["question"] for row in exams])
        rows += _streams(pages[: -len(kinds["books"])], tests, Path(folder))
    report.table("leak_speed", ["job", "time", "ratio", "to"], rows)
