"""Batches of updates, beside the C++ counter."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import report
from files import graphs_in
from measure import forget_peak, in_fresh_process, medians, resident
from yardstick import (
    STREAMS,
    Counter,
    Stream,
    churn,
    edges_after,
    geometric,
    hubs,
    most_edges,
    nanoseconds,
    power_law,
    stream,
)

from dynmis import DynamicMIS, OrderedMIS, Window

MAKERS: dict[str, Callable[[int, int], Any]] = {
    "counter": Counter,
    "effort=0": lambda n, _: DynamicMIS(nodes=range(n), effort=0),
    "default effort": lambda n, _: DynamicMIS(nodes=range(n)),
    "OrderedMIS": lambda n, _: OrderedMIS(nodes=range(n)),
}


def _streams(folder: Path | None) -> Iterator[tuple[str, Stream]]:
    yield from ((title, build(0)) for title, build in STREAMS.items())
    for degree in 10, 40:
        yield f"geometric 100k, degree {degree}", churn(100_000, *geometric(100_000, degree, degree).T, 0)
    for name, graph in graphs_in(folder, "4elt.*", "NY.*"):
        edges = np.random.default_rng(0).permutation(edges_after(graph, len(graph.u)))
        yield f"{name.split('.')[0]}, shuffled", stream(graph.n, *edges.T)
    yield "clique of 2,000", churn(2000, *np.triu_indices(2000, 1), 0)


def streams(folder: Path | None) -> None:
    fast, default, ordered = [], [], []
    for title, updates in _streams(folder):
        sizes, changes = {}, {}

        def timed(name: str, stream: Stream = updates, sizes: dict = sizes, changes: dict = changes) -> float:
            mis = MAKERS[name](stream.n, most_edges(stream))
            time, sizes[name] = nanoseconds(mis, stream), len(mis)
            changes[name] = name != "counter" and mis.stats.changes / len(stream.u)
            return time

        counter, bare, searching, in_order = medians(7, *(partial(timed, name) for name in MAKERS))
        gain = {name: f"{size / sizes['counter'] - 1:+.1%}" for name, size in sizes.items()}
        speedup = f"{counter / bare:.2f}"
        slowdown = f"{searching / counter:.2f}"
        fast.append([title, f"{counter:.0f}", f"{bare:.0f}", speedup, gain["effort=0"]])
        default.append(
            [
                title,
                f"{searching:.0f}",
                slowdown,
                f"{sizes['default effort']:,}",
                gain["default effort"],
                f"{changes['default effort']:.2f}",
            ]
        )
        ordered.append(
            [
                title,
                f"{in_order:.0f}",
                f"{in_order / counter:.2f}",
                gain["OrderedMIS"],
                f"{changes['OrderedMIS']:.2f}",
            ]
        )
    report.table("bare", ["stream", "counter, ns", "dynmis, ns", "times as fast", "set size"], fast)
    header = ["stream", "ns", "times the counter's time", "set size", "changes per update"]
    report.table("default", [*header[:3], "members", *header[3:]], default)
    report.table("ordered", header, ordered)


def weighted_window() -> None:
    n, u, v, _ = power_law(200_000, 5)
    u, v = u[: len(u) // 2], v[: len(v) // 2]
    mis = DynamicMIS(nodes=range(n), weights=np.bincount(np.r_[u, v]) + 1)
    start = process_time()
    Window(mis, len(u) // 4).add(u, v, np.arange(len(u)))
    seconds, held, updates = process_time() - start, mis.weight, mis.stats.updates
    mis.optimize(1)
    quick, best = mis.weight, mis.optimize(10)
    report.put(
        "window",
        f"A window over a quarter of the edges of power-law 200k x 5, with weights that follow degree, takes "
        f"{seconds * 1e9 / updates:,.0f} ns an update. It ends with {held / quick:.1%} of the weight "
        f"that `optimize(1)` then finds, and {held / best.upper_bound:.1%} of the "
        f"{'best weight' if best.optimal else 'upper bound'}.",
    )


def _at_hubs(name: str, k: int, rounds: int = 5000) -> float:
    return nanoseconds(*hubs(lambda n: MAKERS[name](n, 2 * n), k, rounds))


def _steps_at_hubs(k: int) -> float:
    mis, stream = hubs(lambda n: MAKERS["effort=0"](n, 0), k, 5 * k)
    mis.apply(*stream[1:])
    return mis.stats.steps / mis.stats.updates


def hub_sizes() -> None:
    names, sizes = list(MAKERS)[:3], [100, 300, 1_000, 3_000, 10_000, 30_000, 100_000]
    times = np.array([medians(3, *(partial(_at_hubs, name, k) for name in names)) for k in sizes])
    rows = []
    for k, (counter, bare, searching) in list(zip(sizes, times, strict=True))[::2]:
        default = f"{counter / searching:,.2f}"
        rows.append(
            [
                f"{k:,}",
                f"{counter:,.0f}",
                f"{bare:,.0f}",
                f"{counter / bare:,.2f}",
                f"{searching:,.0f}",
                default,
            ]
        )
    header = ["k", "counter, ns", "effort=0, ns", "times as fast", "default, ns", "times as fast"]
    report.table("hubs", header, rows)
    small, large = _steps_at_hubs(10_000), _steps_at_hubs(1_000_000)
    report.put(
        "steps",
        f"Over 5k rounds, build-up included, an update takes {small:.2f} steps at k = 10,000 and "
        f"{large:.2f} at k = 1,000,000: a ratio of {large / small:.2f}.",
    )
    with report.plot("hubs", xlabel="neighbours of a hub, k", ylabel="ns per update") as axes:
        long = [[_at_hubs(name, k, max(5 * k, 5000)) for k in sizes] for name in names[1:]]
        for name, line, color in zip(names, [times[:, 0], *long], ("0.4", "C0", "C1"), strict=True):
            axes.loglog(
                sizes,
                line,
                "o-",
                color=color,
                label="C++ counter" if name == "counter" else f"dynmis, {name}",
            )
        axes.legend(frameon=False)


def _bytes_per_edge(name: str, stream: Stream) -> float:
    before, edges = forget_peak(), len(stream.u) // 2
    mis = MAKERS[name](stream.n, edges)
    mis.apply(*stream[1:])
    return (resident("VmHWM") - before) / edges


def memory() -> None:
    stream = STREAMS["power-law 1M x 5"](0)
    found = {name: in_fresh_process(_bytes_per_edge, name, stream) for name in MAKERS}
    cells = [f"{size:.1f}" for size in found.values()]
    report.table("memory", ["", *found], [["bytes per edge", *cells]])
