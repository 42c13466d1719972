"""Measures everything, and writes the tables and plots of docs/performance.md."""

import argparse
import os
import platform
import re
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path


def machine() -> str:
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    compiler = subprocess.run(["g++", "-dumpfullversion"], capture_output=True, text=True, check=True).stdout
    return (
        f"Measured on {os.cpu_count()} cores of {processor[1] if processor else platform.machine()}, "
        f"with Linux, Python {platform.python_version()} and GCC {compiler.strip()}."
    )


def on_all_cores(part: Callable[..., None], *arguments: object) -> None:
    """For parts that go by the wall clock, in processes of their own."""
    del os.environ["OPENBLAS_NUM_THREADS"]
    part(*arguments)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"


def main() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its idle threads would count as CPU time
    import against_counter
    import against_peers
    import at_once
    import cluster
    import commands
    import exactly_n
    import hard
    import item_files
    import item_speed
    import items
    import joins
    import near_duplicates
    import planted_leaks
    import quality
    import relatives
    import report
    import scale
    import search
    import service
    import splits

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data", type=Path, help="a folder of real data; docs/performance.md says what it holds"
    )
    parser.add_argument("parts", nargs="*", help="run only these")
    args = parser.parse_args()
    parts = {
        "streams": partial(against_counter.streams, args.data),
        "search": partial(search.search, args.data),
        "at_once": partial(at_once.at_once, args.data),
        "window": against_counter.weighted_window,
        "hubs": against_counter.hub_sizes,
        "memory": against_counter.memory,
        "peers": partial(against_peers.peers, args.data),
        "slowest": partial(against_peers.slowest, args.data),
        "quality": partial(quality.quality, args.data),
        "hard": partial(on_all_cores, hard.hard, args.data),
        "dense": partial(hard.dense, args.data),
        "items": partial(on_all_cores, items.peers, args.data),
        "scaling": partial(on_all_cores, items.scaling),
        "moving": partial(on_all_cores, item_speed.moving),
        "conflicts": partial(on_all_cores, item_speed.conflicts),
        "duplicates": partial(on_all_cores, near_duplicates.near_duplicates, args.data),
        "molecules": partial(joins.molecules, args.data),
        "million_molecules": partial(joins.million_molecules, args.data),
        "one_molecule": partial(joins.one_molecule, args.data),
        "embeddings": partial(joins.embeddings, args.data),
        "exactly_n": partial(exactly_n.exactly_n, args.data),
        "farthest_first": partial(exactly_n.farthest_first, args.data),
        "leaks": partial(on_all_cores, planted_leaks.leaks, args.data),
        "molecule_splits": partial(on_all_cores, splits.molecule_splits, args.data),
        "splits": partial(on_all_cores, splits.splits, args.data),
        "item_files": partial(on_all_cores, item_files.item_files),
        "workbook": item_files.workbook,
        "cluster": partial(cluster.cluster, args.data),
        "matching": partial(relatives.matching, args.data),
        "coloring": partial(relatives.coloring, args.data),
        "service": service.service,
        "commands": commands.commands,
        "pair_formats": commands.pair_formats,
        "steady": scale.steady,
        "large": scale.large,
    }
    if not set(args.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    if args.data and not args.data.is_dir():
        parser.error(f"{args.data} is not a folder")
    report.put("machine", machine())
    for name in args.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
