"""The command, beside the time that pandas needs merely to load the same files. Whole processes."""

import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import report
from measure import medians
from yardstick import power_law

_LOAD = """
import pandas as pd
for path, options, columns in {}:
    table = pd.read_csv(path, **options)
    pd.factorize(pd.concat([table[column] for column in columns]))
"""


def _seconds(folder: str, *arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def _write_logs(folder: str, n: int = 1_000_000, rows: int = 10_000_000) -> None:
    ids = np.array([f"user{i:07}" for i in range(n)], object)
    logs = {"skewed": power_law(n, 10)[1:3], "uniform": np.random.default_rng(0).integers(0, n, (2, rows))}
    for name, (u, v) in logs.items():
        pairs = pd.DataFrame({"u": ids[u[:rows]], "v": ids[v[:rows]]})
        pairs.to_csv(Path(folder, f"{name}.tsv"), sep="\t", header=False, index=False)


def _write_cohort(folder: str) -> None:
    """Families of up to eight, as in a biobank."""
    rng, n = np.random.default_rng(0), 500_000
    ids, first = rng.permutation(n) + 1_000_000, rng.integers(0, n, 110_000)
    second = first ^ rng.integers(1, 8, len(first))
    pairs = {
        "ID1": ids[first],
        "ID2": ids[second],
        "IBS0": 0.001,
        "Kinship": rng.uniform(0.09, 0.3, len(first)),
    }
    pd.DataFrame(pairs).round(4).to_csv(Path(folder, "pairs.kin0"), sep="\t", index=False)
    Path(folder, "all.fam").write_text("".join(f"{i} {i} 0 0 1 -9\n" for i in ids.tolist()))


def commands() -> None:
    skewed, uniform = (
        [(f"{name}.tsv", {"sep": "\t", "header": None}, [0, 1])] for name in ("skewed", "uniform")
    )
    cohort = [("pairs.kin0", {"sep": "\t"}, ["ID1", "ID2"]), ("all.fam", {"sep": " ", "header": None}, [1])]
    jobs = [
        ("10 million lines, a million text ids, power-law", "replay skewed.tsv", skewed),
        ("the same size, uniformly random pairs", "replay uniform.tsv", uniform),
        ("the same", "replay uniform.tsv --effort 0", uniform),
        ("500,000 samples, 110,000 pairs", "solve pairs.kin0 --degree 2 --nodes all.fam", cohort),
    ]
    rows = []
    with TemporaryDirectory() as folder:
        _write_logs(folder)
        _write_cohort(folder)
        for title, command, files in jobs:
            timers = (
                partial(_seconds, folder, *words)
                for words in (["-m", "dynmis", *command.split()], ["-c", _LOAD.format(files)])
            )
            ours, theirs = medians(3, *timers)
            rows.append([title, f"`{command}`", f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"])
    report.table("commands", ["input", "command", "dynmis, s", f"pandas {pd.__version__}, s", "ratio"], rows)


def pair_formats(n: int = 1_000_000, rows: int = 10_000_000) -> None:
    """The same pairs as text and as Parquet. The search, which is the same for both, is left out."""
    u, v = np.random.default_rng(0).integers(0, n, (2, rows))
    kinds = {"numbers": pa.array(range(n)), "text": pa.array(f"user{i:07}" for i in range(n))}
    found = []
    with TemporaryDirectory() as folder:
        for kind, ids in kinds.items():
            pairs = pa.table({"source": ids.take(u), "target": ids.take(v)})
            pyarrow.csv.write_csv(
                pairs, f"{folder}/pairs.csv", pyarrow.csv.WriteOptions(quoting_style="none")
            )
            pyarrow.parquet.write_table(pairs, f"{folder}/pairs.parquet")
            text, parquet = (
                _seconds(folder, "-m", "dynmis", "solve", name, "--seconds", "0")
                for name in ("pairs.csv", "pairs.parquet")
            )
            found.append([kind, f"{text:.2f}", f"{parquet:.2f}", f"{parquet / text:.2f}"])
    report.table("pair_formats", ["ids", "CSV, s", "Parquet, s", "ratio"], found)
