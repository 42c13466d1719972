"""Texts, hashes and vectors, beside the tools that people use. Those are optional."""

import gzip
import json
import re
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import item_data
import numpy as np
import report
import scenes
from item_speed import Row, timer
from measure import cpu_time, forget_peak, in_fresh_process, medians, resident, wall_time

from dynmis import SpacedMIS, pairs, thin


def descriptions(folder: Path) -> list[str]:
    with gzip.open(folder / "packages.jsonl.gz") as file:
        return [json.loads(line)["text"] for line in file]


def made_up_texts(count: int, seed: int = 0) -> list[str]:
    """Texts of about 2,000 bytes, with words as unequal as real ones. A fifth are edits of earlier texts."""
    rng = np.random.default_rng(seed)
    words = np.array([f"w{i:05x}" for i in range(50_000)], object)
    texts: list[str] = []
    for i in range(count):
        own = words[(len(words) ** rng.random(rng.integers(100, 470))).astype(int) - 1].tolist()
        if i % 5 == 4:
            own = [*texts[rng.integers(i)].split(), *own[: rng.integers(60)]]
        texts.append(" ".join(own))
    return texts


def _five_grams(texts: list[str]) -> list[set[str]]:
    split = (re.findall(r"\w+", text.lower()) for text in texts)
    return [{" ".join(words[i : i + 5]) for i in range(max(len(words) - 4, 1))} for words in split]


def _datasketch(sets: list[set[str]]) -> list[list[int]]:
    from datasketch import MinHash, MinHashLSH

    index, found = MinHashLSH(0.8), []
    for i, sketch in enumerate(MinHash.generator([gram.encode() for gram in grams] for grams in sets)):
        found.append(index.query(sketch))
        index.insert(i, sketch)
    return found


def _rensa(bands: int, sets: list[set[str]]) -> list[list[int]]:
    from rensa import RMinHash, RMinHashLSH

    index, found = RMinHashLSH(0.8, 128, bands), []
    for i, grams in enumerate(sets):
        sketch = RMinHash(128, 42)
        sketch.update(list(grams))
        found.append(index.query(sketch))
        index.insert(i, sketch)
    return found


def _faults(found: list[list[int]], truth: np.ndarray) -> list[str]:
    """The pairs missed, and the texts dropped with no kept twin, when the first of each pair wins."""
    kept = np.ones(len(found), bool)
    for i, earlier in enumerate(found):
        kept[i] = not kept[earlier].any()
    missed = sum(i not in found[j] for i, j in truth.tolist())
    is_covered = kept.copy()
    is_covered[truth[kept[truth].any(axis=1)]] = True
    return [f"{kept.sum():,}", f"{missed / len(truth):.1%}", f"{(~is_covered).sum():,}"]


def _text_peers(texts: list[str]) -> None:
    sets, truth = _five_grams(texts), pairs(texts, jaccard=0.8)
    rows = [["Python, only making the 5-grams", f"{wall_time(_five_grams, texts):.2f}", "", "", ""]]
    for keep in "first", "most":
        job = partial(thin, texts, jaccard=0.8, keep=keep)
        rows.append([f"dynmis, `{keep}`", f"{medians(5, timer(job))[0]:.2f}", f"{job().sum():,}", "0%", "0"])
    peers: dict[str, Callable[..., Any]] = {"datasketch": _datasketch} if find_spec("datasketch") else {}
    peers |= {f"rensa, {bands} bands": partial(_rensa, bands) for bands in (8, 16) if find_spec("rensa")}
    for name, peer in peers.items():
        rows.append(
            [
                f"{name}, given the 5-grams",
                f"{medians(3, timer(peer, sets))[0]:.2f}",
                *_faults(peer(sets), truth),
            ]
        )
    report.table("texts", ["tool", "s", "kept", "pairs missed", "dropped with no kept twin"], rows)


def _real_texts(texts: list[str]) -> list[Row]:
    job = partial(cpu_time, thin, texts, jaccard=0.8, keep="first")
    ours, theirs = medians(3, job, partial(cpu_time, _five_grams, texts))
    kept, later = SpacedMIS(jaccard=0.8), texts[::20]
    kept.add(range(len(texts) - len(later)), [text for i, text in enumerate(texts) if i % 20])
    add = wall_time(lambda: [kept.add([-1 - i], [text]) for i, text in enumerate(later)])
    split = medians(5, timer(lambda: sum(len(text.split()) for text in later)))[0]
    return [
        [
            "the descriptions, `first`, in CPU time",
            f"{ours:.2f} s",
            f"{ours / theirs:.2f}",
            "making the 5-grams",
        ],
        [
            "one text added among them",
            f"{add / len(later) * 1e6:.0f} µs",
            f"{add / split:.0f}",
            "`str.split`",
        ],
    ]


def _corpus_run(count: int) -> tuple[float, float]:
    texts = made_up_texts(count)
    before, kept = forget_peak(), SpacedMIS(jaccard=0.8)
    seconds = wall_time(kept.add, range(count), texts)
    return seconds, (resident("VmHWM") - before) / sum(map(len, texts))


def _edits(count: int, length: int) -> Callable[[], float]:
    words = [f"w{i}" for i in range(length)]
    texts = [" ".join([*words[: i % length], f"x{i}", *words[i % length + 1 :]]) for i in range(count)]
    return timer(thin, texts, jaccard=0.8, seconds=0)


def _made_up_texts() -> list[Row]:
    (quick, _), (slow, memory) = (in_fresh_process(_corpus_run, count) for count in (10_000, 100_000))
    rows = [
        [
            f"200 MB of text, in {memory:.1f} times that memory",
            f"{slow:.1f} s",
            f"{slow / quick:.1f}",
            "a tenth",
        ]
    ]
    for length in 40, 200:
        quick, slow = medians(3, _edits(10_000, length), _edits(100_000, length))
        rows.append(
            [
                f"100,000 edits of one text of {length} words",
                f"{slow:.2f} s",
                f"{slow / quick:.1f}",
                "a tenth",
            ]
        )
    return rows


def _faiss(hashes: np.ndarray) -> int:
    """The pairs within 4 bits, by the multi-index that finds them all."""
    import faiss

    codes, index = hashes.view(np.uint8).reshape(-1, 8), faiss.IndexBinaryMultiHash(64, 3, 21)
    index.nflip = 1
    index.add(codes)
    return (len(index.range_search(codes, 5)[2]) - len(codes)) // 2


def _hashes() -> list[Row]:
    hashes = scenes.hashes(1_000_000)
    quick, slow = medians(3, timer(thin, scenes.hashes(100_000), hamming=4), timer(thin, hashes, hamming=4))
    rows = [["a million hashes at 4 bits", f"{slow:.2f} s", f"{slow / quick:.1f}", "a tenth"]]
    if find_spec("faiss"):
        ours, count = wall_time(pairs, hashes, hamming=4), len(pairs(hashes, hamming=4))
        start = time.perf_counter()
        missed, theirs = count - _faiss(hashes), time.perf_counter() - start
        rows.append(
            [f"their pairs, of which faiss misses {missed}", f"{ours:.2f} s", f"{ours / theirs:.2f}", "faiss"]
        )
    return rows


def _with_recall(title: str, vectors: np.ndarray, cosine: float) -> Row:
    found = {}

    def job(recall: float) -> None:
        found[recall] = set(map(tuple, pairs(vectors, cosine=cosine, recall=recall).tolist()))

    ours, exact = medians(3, timer(job, 0.999), timer(job, 1))
    missed, false = len(found[1] - found[0.999]), len(found[0.999] - found[1])
    faults = f"{missed} of {len(found[1]):,} pairs missed, {false} false"
    return [f"{title} at {cosine}: {faults}", f"{ours:.2f} s", f"{ours / exact:.2f}", "the exact join"]


def _a_million_vectors() -> list[Row]:
    vectors = scenes.embeddings(1_001_000)
    quick = wall_time(thin, vectors[:100_000], cosine=0.9, recall=0.999, seconds=0)
    kept = SpacedMIS(cosine=0.9, recall=0.999)
    slow = wall_time(kept.add, np.arange(1_000_000), vectors[:1_000_000])
    one = np.median([wall_time(kept.add, [i], vectors[i : i + 1]) for i in range(1_000_000, len(vectors))])
    state = kept._snapshot()  # loading it as an exact set spares the hours of an exact join
    del kept, state.options["conflict"]["recall"]
    exact = SpacedMIS._restore(state)
    theirs = np.median([wall_time(exact.add, [-i], -vectors[i : i + 1]) for i in range(1, 10)])
    return [
        ["a million vectors at 0.9", f"{slow:.1f} s", f"{slow / quick:.1f}", "a tenth"],
        [
            "one vector added among them, the median of 1,000",
            f"{one * 1e3:.2f} ms",
            f"{one / theirs:.3f}",
            "the exact join",
        ],
    ]


def _vectors(folder: Path | None) -> list[Row]:
    rows = [_with_recall("100,000 vectors", scenes.embeddings(100_000), 0.9)]
    cone = scenes.embeddings(100_000, mean=0.87)
    rows += [_with_recall("the same in a narrow cone", cone, cosine) for cosine in (0.92, 0.97)]
    if folder and find_spec("onnxruntime"):
        rows.append(_with_recall("the questions", item_data.questions(folder)[1], 0.9))
    return rows


def near_duplicates(data: Path | None) -> None:
    folder = next((path.parent for path in data.rglob("packages.jsonl.gz")), None) if data else None
    rows = []
    if folder:
        _text_peers(descriptions(folder))
        rows += _real_texts(descriptions(folder))
    rows += [*_made_up_texts(), *_hashes(), *_vectors(folder), *in_fresh_process(_a_million_vectors)]
    report.table("duplicates", ["job", "time", "ratio", "to"], rows)
