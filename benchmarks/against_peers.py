"""Every peer on one stream: time, set size, maximality, stability and memory."""

import gc
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import report
from files import streams_in
from measure import forget_peak, in_fresh_process, medians, resident
from peers import BATCHED, PER_CALL, Batched, PerCall, mask_of
from yardstick import STREAMS, Stream, edges_after, hubs, power_law, stream

from dynmis import DynamicMIS

_SAMPLES, _CHECKS = 3000, 30


class Row(NamedTuple):
    name: str
    calls: str
    nanoseconds: float
    size: int
    maximal: bool
    changes: float
    bytes: int


def _part(stream: Stream, start: int, stop: int) -> Stream:
    return Stream(stream.n, *(column[start:stop] for column in stream[1:]))


def _is_maximal(mask: np.ndarray, edges: np.ndarray) -> bool:
    ends = mask[edges]
    return not ends.all(axis=1).any() and (mask | mask_of(len(mask), edges[ends.any(axis=1)])).all()


def _time(make: Callable[[Stream], Any], stream: Stream, updates: Any) -> float:
    peer, start = make(stream), time.process_time()
    peer.run(updates)
    return (time.process_time() - start) * 1e9 / len(stream.u)


def _watch(make: Callable[[Stream], Any], stream: Stream) -> tuple[int, bool, float]:
    """The final size, whether the set was maximal at each check, and the changes at sampled updates."""
    peer, done, changes, maximal = make(stream), 0, 0, True
    for i, stop in enumerate(np.linspace(1, len(stream.u), _SAMPLES, dtype=int), 1):
        peer.run(peer.prepare(_part(stream, done, stop - 1)))
        before = peer.mask()
        peer.run(peer.prepare(_part(stream, stop - 1, stop)))
        after, done = peer.mask(), stop
        changes += np.count_nonzero(before != after)
        if i % (_SAMPLES // _CHECKS) == 0:
            maximal &= _is_maximal(after, edges_after(stream, stop))
    return int(after.sum()), maximal, changes / _SAMPLES


def _memory(make: Callable[[Stream], Any], stream: Stream) -> int:
    updates = make(Stream(2, *(np.array([x]) for x in (0, 1, True)))).prepare(stream)  # loads its code too
    before = forget_peak()
    peer = make(stream)
    peer.run(updates)
    return resident("VmHWM") - before


def _recomputed(stream: Stream) -> Row:
    import networkx as nx

    graphs, before = [edges_after(stream, len(stream.u) - back) for back in (1, 0)], forget_peak()
    masks, start = [], time.process_time()
    for edges in graphs:
        graph = nx.empty_graph(stream.n)
        graph.add_edges_from(zip(*edges.T.tolist(), strict=True))
        start = time.process_time()
        masks.append(mask_of(stream.n, nx.maximal_independent_set(graph)))
    nanoseconds, memory = (time.process_time() - start) * 1e9, resident("VmHWM") - before
    changes = np.count_nonzero(masks[0] != masks[1])
    return Row(
        "networkx",
        "recomputed",
        nanoseconds,
        int(masks[1].sum()),
        _is_maximal(masks[1], edges),
        changes,
        memory,
    )


def _rows(stream: Stream) -> list[Row]:
    peers = [
        (name, calls, make)
        for calls, group in (("batch", BATCHED), ("per call", PER_CALL))
        for name, make in group.items()
    ]
    prepared = {"batch": Batched.prepare(stream), "per call": PerCall.prepare(stream)}
    times = medians(7, *(partial(_time, make, stream, prepared[calls]) for _, calls, make in peers))
    rows = [
        Row(name, calls, nanoseconds, *_watch(make, stream), in_fresh_process(_memory, make, stream))
        for (name, calls, make), nanoseconds in zip(peers, times, strict=True)
    ]
    return [*rows, in_fresh_process(_recomputed, stream)]


def _draw(title: str, rows: list[Row], maximum: int) -> None:
    labels = {"xlabel": "ns per update", "ylabel": "share of the maximum, %", "xscale": "log", "title": title}
    with report.plot("peers", **labels) as axes:
        for calls, marker in (("batch", "o"), ("per call", "s")):
            axes.plot([], [], marker, color="0.4", label=calls)
            for row in (row for row in rows if row.calls == calls):
                point = row.nanoseconds, 100 * row.size / maximum
                color = "C0" if "dynmis" in row.name or "MIS" in row.name else "C1"
                axes.plot(*point, marker, color=color, fillstyle="full" if row.maximal else "none")
                above = "effort" not in row.name and (calls == "batch" or color == "C0")
                name = row.name.replace(", ", "\n")
                axes.annotate(
                    name,
                    point,
                    (0, 7 if above else -14 - 9 * name.count("\n")),
                    textcoords="offset points",
                    fontsize=8,
                    ha="center",
                )
        axes.plot([], [], "s", color="0.4", fillstyle="none", label="not always maximal")
        axes.legend(frameon=False, loc="lower right")
        axes.margins(x=0.1, y=0.08)


def _stream(folder: Path | None) -> tuple[str, Stream]:
    found = list(streams_in(folder)) or [("power-law 20k x 5", power_law(20_000, 5))]
    return max(found, key=lambda named: len(named[1].u))


def peers(folder: Path | None) -> None:
    title, stream = _stream(folder)
    final = DynamicMIS(edges_after(stream, len(stream.u)), nodes=range(stream.n))
    best, rows = final.optimize(30), _rows(stream)
    bound = f"{'maximum' if best.optimal else 'upper bound'} is {best.upper_bound:,}"
    report.put("stream", f"`{title}` has {len(stream.u):,} updates on {stream.n:,} vertices. Its {bound}.")
    report.table(
        "peers",
        ["", "calls", "ns per update", "members", "share", "stayed maximal", "changes per update", "MB"],
        [
            [
                row.name,
                row.calls,
                f"{row.nanoseconds:,.0f}",
                f"{row.size:,}",
                f"{row.size / best.upper_bound:.3%}",
                "yes" if row.maximal else "no",
                f"{row.changes:,.2f}",
                f"{row.bytes / 1e6:.0f}",
            ]
            for row in rows
        ],
    )
    times = {row.name: row.nanoseconds for row in rows if row.calls == "per call"}
    peers = [name for name in ("Python counter", "chszlablib one_fast") if name in times]
    cells = [[name, f"{times[name] / times['dynmis']:.2f}"] for name in peers]
    report.table("calls", ["default effort, one call an update, beside", "times as fast"], cells)
    _draw(title, rows, best.upper_bound)


def _latencies(mis: DynamicMIS, stream: Stream) -> np.ndarray:
    clock, calls, times = time.perf_counter_ns, (mis.remove_edge, mis.add_edge), []
    gc.disable()
    for u, v, comes in zip(*(column.tolist() for column in stream[1:]), strict=True):
        start = clock()
        calls[comes](u, v)
        times.append(clock() - start)
    gc.enable()
    return np.array(times)


def _star(leaves: int) -> np.ndarray:
    edges = stream(leaves + 1, np.zeros(leaves), np.arange(1, leaves + 1))
    return _latencies(DynamicMIS(), edges)


def slowest(folder: Path | None) -> None:
    """Runs are deterministic, so an update's least time in three of them is free of interruptions."""

    def fresh(stream: Stream) -> Callable[[], tuple[DynamicMIS, Stream]]:
        return lambda: (DynamicMIS(nodes=range(stream.n)), stream)

    title, stream = _stream(folder)
    cases = {
        title: fresh(stream),
        "power-law 200k x 5": fresh(STREAMS["power-law 200k x 5"](0)),
        "hubs, k = 100,000": lambda: hubs(lambda n: DynamicMIS(nodes=range(n)), 100_000, 5000),
    }
    rows = []
    for name, case in cases.items():
        times = np.min([_latencies(*case()) for _ in range(3)], axis=0) / 1000
        rows.append([name, *(f"{value:,.1f}" for value in np.percentile(times, [50, 99, 99.99, 100]))])
    times = np.min([_star(10_000_000) for _ in range(3)], axis=0) / 1000
    cells = (f"{value:,.1f}" for value in np.percentile(times, [50, 99, 99.99, 100]))
    rows.append(["10 million edges round one hub", *cells])
    report.table("slowest", ["µs per call", "median", "99%", "99.99%", "slowest"], rows)
