"""`dynmis thin` on a million rows, beside reading them with pandas and calling `thin`."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import item_data
import numpy as np
import pandas as pd
import report
import scenes

_PEAK = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
COMMAND = f"import sys; from dynmis._cli import main; status = main(sys.argv[1:]); {_PEAK}; sys.exit(status)"
_READERS = {"csv": "read_csv({!r})", "jsonl": "read_json({!r}, lines=True)", "parquet": "read_parquet({!r})"}


def _run(program: str, *arguments: str) -> tuple[float, float]:
    """Its seconds, and its peak in MB."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, check=True)
    return time.perf_counter() - start, int(done.stdout) / 1000


def _row(title: str, path: Path, flags: str, call: str) -> list[str]:
    reader = _READERS[path.suffix[1:]].format(str(path))
    library = _run(f"import dynmis, numpy, pandas; frame = pandas.{reader}; dynmis.thin({call}); {_PEAK}")
    command = _run(COMMAND, "thin", str(path), *flags.split(), "--output", str(path.with_stem("kept")))
    (seconds, memory), (time_ratio, memory_ratio) = command, np.divide(command, library)
    return [
        f"{title}, {path.suffix}",
        f"{seconds:.1f}",
        f"{time_ratio:.2f}",
        f"{memory:.0f}",
        f"{memory_ratio:.2f}",
    ]


def item_files() -> None:
    points = pd.DataFrame(item_data.uniform(1_000_000), columns=["x", "y"]).reset_index(names="id")
    vectors = pd.DataFrame({"embedding": list(scenes.embeddings(100_000))})
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"rows.{suffix}") for suffix in _READERS]
        points.to_csv(paths[0], index=False)
        points.to_json(paths[1], orient="records", lines=True)
        points.to_parquet(paths[2])
        call = "frame[['x', 'y']], distance=1, keep='first'"
        rows = [_row("a million points", path, "--distance 1 --keep first --id id", call) for path in paths]
        vectors.to_parquet(paths[2])
        call = "numpy.stack(frame['embedding']), cosine=0.9, recall=0.999"
        rows.append(_row("100,000 vectors", paths[2], "--cosine 0.9 --recall 0.999", call))
    report.table("item_files", ["rows", "s", "times the library's", "MB", "times the library's"], rows)


def _cpu_seconds(program: str, *arguments: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    _run(program, *arguments)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def workbook() -> None:
    """Time a workbook that is thinned to CSV, beside one that pandas only converts."""
    rows = pd.DataFrame(item_data.uniform(100_000).round(6), columns=["x", "y"]).reset_index(names="id")
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(rows["id"] % 365, "D")
    rows = rows.assign(species="kind " + (rows["id"] % 50).astype(str), day=days, count=rows["id"] % 9)
    with tempfile.TemporaryDirectory() as folder:
        book, output = f"{folder}/rows.xlsx", f"{folder}/kept.csv"
        rows.to_excel(book, index=False, engine="openpyxl")
        ours = _cpu_seconds(COMMAND, "thin", book, "--distance", "0.1", "--keep", "first", "--output", output)
        table = [["`dynmis thin`", f"{ours:.1f}", "1.0"]]
        for engine in ("calamine", "openpyxl"):
            convert = f"pandas.read_excel({book!r}, engine={engine!r}).to_csv({output!r}, index=False)"
            seconds = _cpu_seconds(f"import pandas; {convert}; {_PEAK}")
            table.append([f"pandas with {engine}", f"{seconds:.1f}", f"{seconds / ours:.1f}"])
    report.table("workbook", ["program", "CPU s", "times dynmis's"], table)
