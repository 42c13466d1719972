"""The exact joins of fingerprints and embeddings, beside NumPy and the optional FPSim2, RDKit and faiss."""

import gzip
from collections.abc import Callable
from contextlib import redirect_stderr
from importlib.util import find_spec
from io import StringIO
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import item_data
import numpy as np
import report
import scenes
from measure import cpu_time, forget_peak, in_fresh_process, medians, resident, wall_time

from dynmis import SpacedMIS, pairs, thin
from dynmis._support.threads import on_one_core

HEADER = ["job", "dynmis", "beside", "which takes", "times as long"]
SAMPLE = 1024  # queries, from which the time of a peer that tries every pair is scaled up
MILLION = 1_000_000


def _cpu_time(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    with on_one_core():
        return cpu_time(function, *arguments, **keywords)


def _ours(function: Callable[..., Any], rows: Any, **keywords: Any) -> float:
    return medians(3, lambda: _cpu_time(function, rows, **keywords))[0]


def _shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{seconds * 1e3:.2g} ms"


def _compared(job: str, ours: float, peers: dict[str, float]) -> list[list[str]]:
    rows = [["", "", name, _shown(theirs), f"{theirs / ours:.1f}"] for name, theirs in peers.items()]
    rows = rows or [[""] * len(HEADER)]
    rows[0][:2] = job, _shown(ours)
    return rows


def _on_two_cores(job: str, rows: Any, **keywords: Any) -> list[list[str]]:
    def on_one() -> float:
        with on_one_core():
            return wall_time(pairs, rows, **keywords)

    ours, alone = medians(3, lambda: wall_time(pairs, rows, **keywords), on_one)
    return _compared(f"{job}, by the clock on all cores", ours, {"one core": alone})


def _half_of_all(search: Callable[[int], Any], count: int, sample: int = SAMPLE) -> float:
    """Time a search of all rows for a sample of them. Each pair counts once, which favours the peer."""
    return _cpu_time(search, sample) * count / sample / 2


def _numpy(rows: np.ndarray, hurdles: np.ndarray | float) -> float:
    """Blocked float32 products. A pair passes if its product reaches the sum of two hurdles."""
    numbers = rows.astype(np.float32)

    def search(sample: int) -> None:
        for start in range(0, len(rows), 4096):
            part = slice(start, start + 4096)
            bar = hurdles[:sample, None] + hurdles[part] if np.ndim(hurdles) else 2 * hurdles
            np.flatnonzero(numbers[:sample] @ numbers[part].T >= bar)

    return _half_of_all(search, len(rows))


def _faiss(vectors: np.ndarray, cosine: float) -> float:
    import faiss

    faiss.omp_set_num_threads(1)
    index = faiss.IndexFlatIP(vectors.shape[1])
    index.add(vectors)
    return _half_of_all(lambda sample: index.range_search(vectors[:sample], cosine), len(vectors))


def _hiv(data: Path | None) -> np.ndarray | None:
    """The packed fingerprints, with the lowest bit first."""
    if not (path := data and next(data.rglob("hiv.fps.gz"), None)):
        return None
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    rows = [bytes.fromhex(line.split()[0]) for line in lines if not line.startswith("#")]
    return np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1)


def _bit_vectors(packed: np.ndarray) -> list[Any]:
    from rdkit.DataStructs import CreateFromBinaryText

    return [CreateFromBinaryText(row.tobytes()) for row in packed]


def _fpsim2(packed: np.ndarray) -> Any:
    """An engine in memory. It has no public way to take fingerprints that are made already."""
    from FPSim2 import FPSim2Engine
    from FPSim2.io.backends.base import BaseStorageBackend

    words = packed.view(np.uint64)
    counts = np.bitwise_count(words).sum(axis=1, dtype=np.uint64)
    table = np.column_stack([np.arange(len(words), dtype=np.uint64), words, counts])[np.argsort(counts)]
    engine = FPSim2Engine.__new__(FPSim2Engine)
    engine.in_memory_fps, engine.load_query = True, lambda row, **_: table[row]
    engine.empty_sim = []
    engine.storage = SimpleNamespace(fps=table, popcnt_bins=BaseStorageBackend.calc_popcnt_bins(table))
    return engine


def _symmetric_matrix(packed: np.ndarray, tanimoto: float) -> dict[str, float]:
    if not find_spec("FPSim2"):
        return {}
    with redirect_stderr(StringIO()):
        return {"FPSim2": _cpu_time(_fpsim2(packed).symmetric_distance_matrix, tanimoto, n_workers=1)}


def _dense(job: str, bits: np.ndarray, tanimoto: float) -> list[list[str]]:
    packed = np.packbits(np.pad(bits, ((0, 0), (0, -bits.shape[1] % 64))), axis=1)
    peers = _symmetric_matrix(packed, tanimoto)
    if find_spec("rdkit"):
        from rdkit.DataStructs import BulkTanimotoSimilarity

        vectors = _bit_vectors(packed)
        peers["RDKit's `BulkTanimotoSimilarity`"] = _half_of_all(
            lambda sample: [BulkTanimotoSimilarity(one, vectors) for one in vectors[:sample]], len(bits), 100
        )
    return _compared(f"{job} at {tanimoto}", _ours(pairs, bits, tanimoto=tanimoto), peers)


def _leaders(packed: np.ndarray) -> list[list[str]]:
    from rdkit.SimDivFilters import LeaderPicker

    vectors = _bit_vectors(packed)
    theirs = _cpu_time(LeaderPicker().LazyBitVectorPick, vectors, len(vectors), 0.3, numThreads=1)
    ours = _ours(thin, vectors, tanimoto=0.7, keep="first")
    return _compared('all at 0.7, `keep="first"`, as bit vectors', ours, {"RDKit's `LeaderPicker`": theirs})


def _altered(packed: np.ndarray, count: int) -> np.ndarray:
    """Molecules that each have a stretch of up to half their bits from another."""
    rng, size = np.random.default_rng(0), packed.shape[1]
    rows = packed[rng.integers(len(packed), size=count)]
    for part in np.array_split(rows, count // 500):
        columns = (rng.integers(size) + np.arange(rng.integers(size // 16, size // 2))) % size
        part[:, columns] = packed[rng.integers(len(packed), size=len(part))][:, columns]
    return rng.permutation(rows)


def molecules(data: Path | None) -> None:
    rows = []
    if (packed := _hiv(data)) is not None:
        bits = np.unpackbits(packed, axis=1).astype(bool)
        some = bits[:24_000]
        numpy = _numpy(some, some.sum(axis=1, dtype=np.float32) * np.float32(0.4 / 1.4))
        rows += _compared("24,000 molecules at 0.4", _ours(pairs, some, tanimoto=0.4), {"NumPy": numpy})
        for least in 0.4, 0.7, 0.9:
            ours = _ours(pairs, bits, tanimoto=least)
            rows += _compared(f"all {len(bits):,} at {least}", ours, _symmetric_matrix(packed, least))
        rows += _leaders(packed) if find_spec("rdkit") else []
        many = np.unpackbits(_altered(packed, 100_000), axis=1).view(bool)
        rows += _on_two_cores("100,000 altered ones at 0.7", many, tanimoto=0.7)
    if find_spec("rdkit"):
        keys = item_data.maccs_keys()
        rows += _dense(f"{len(keys):,} MACCS keys", keys, 0.8)
    rows += _dense("8,000 times 2,048 bits, half of them set,", scenes.dense_fingerprints(8000), 0.7)
    report.table("molecules", HEADER, rows)


def _thin_a_million(packed: np.ndarray) -> list[object]:
    cells = [row.tobytes() for row in _altered(packed, MILLION)]
    before, masks = forget_peak(), []
    seconds = _cpu_time(lambda: masks.append(thin(cells, tanimoto=0.7)))
    return [f"{masks[0].sum():,}", _shown(seconds), f"{(resident('VmHWM') - before) / 1e6:.0f}"]


def million_molecules(data: Path | None) -> None:
    if (packed := _hiv(data)) is not None:
        row = ["a million at 0.7", *in_fresh_process(_thin_a_million, packed)]
        report.table("million_molecules", ["`thin`", "kept", "time", "MB above the input"], [row])


def one_molecule(data: Path | None) -> None:
    if (packed := _hiv(data)) is None:
        return
    packed, kept, peers = _altered(packed, MILLION + 400), SpacedMIS(tanimoto=0.7), {}
    cells = [row.tobytes() for row in packed]
    kept.add(np.arange(MILLION), cells[:MILLION])
    if find_spec("FPSim2"):
        search = _fpsim2(packed).similarity
        peers["FPSim2"] = np.median([_cpu_time(search, row, 0.7) for row in range(0, MILLION, MILLION // 50)])
    query = np.median([_cpu_time(kept.query, [cell]) for cell in cells[MILLION:-200]])
    add = np.median([_cpu_time(kept.add, [i], [cells[i]]) for i in range(MILLION + 200, len(cells))])
    rows = _compared("one queried among a million", query, peers) + _compared("one added", add, peers)
    report.table("one_molecule", HEADER, rows)


def _vectors(job: str, vectors: np.ndarray) -> list[list[str]]:
    peers = {"NumPy": _numpy(vectors, 0.45)} | ({"faiss": _faiss(vectors, 0.9)} if find_spec("faiss") else {})
    return _compared(job, _ours(pairs, vectors, cosine=0.9), peers)


def embeddings(data: Path | None) -> None:
    vectors = scenes.embeddings(60_000)
    rows = _vectors("60,000 vectors", vectors) + _on_two_cores("the same", vectors, cosine=0.9)
    rows += _vectors("the same in a narrow cone", scenes.embeddings(60_000, mean=0.87))
    folder = next((path.parent for path in data.rglob("questions.txt.gz")), None) if data else None
    if folder and find_spec("onnxruntime"):
        rows += _vectors("36,783 questions", item_data.questions(folder)[1])
    for width in 768, 1536:
        rows += _vectors(f"30,000 in {width:,} dimensions", scenes.embeddings(30_000, width=width))
    report.table("embeddings", HEADER, rows)
