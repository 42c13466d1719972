"""Items that come one at a time or move, and conflicts in time, by size and by overlap."""

import tempfile
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter
from typing import Any

import item_data
import numpy as np
import report
import scenes
from measure import forget_peak, in_fresh_process, medians, resident, wall_time
from scipy.spatial import KDTree

from dynmis import SpacedMIS, thin

Row = list[str]


def timer(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Callable[[], float]:
    return partial(wall_time, function, *arguments, **keywords)


def _each(call: Callable[..., Any], *columns: Any) -> float:
    start = perf_counter()
    for arguments in zip(*columns, strict=True):
        call(*arguments)
    return (perf_counter() - start) / len(columns[0])


def _single_points(keep: str) -> Row:
    points, kept = item_data.uniform(110_000), SpacedMIS(distance=1, keep=keep)
    kept.add(np.arange(100_000), points[:100_000])
    tree, ids = KDTree(points[:100_000]), [[i] for i in range(100_000, 110_000)]
    add, remove, ask = medians(
        5,
        partial(_each, kept.add, ids, points[100_000:, None]),
        partial(_each, kept.remove, ids),
        partial(_each, tree.query_ball_point, points[100_000:], [1] * len(ids)),
    )
    ratios = f"{add / ask:.2f}, {remove / ask:.2f}"
    return [
        f"one point added, removed among 100,000, `{keep}`",
        f"{add * 1e6:.1f}, {remove * 1e6:.1f} µs",
        ratios,
        "one `KDTree.query_ball_point`",
    ]


def _vehicles(keep: str) -> Row:
    kept, ids, ticks = SpacedMIS(distance=200, keep=keep), np.arange(10_000), []
    for positions in scenes.vehicles():
        start = perf_counter()
        change = kept.add(ids, positions)
        ours = perf_counter() - start
        theirs = wall_time(lambda p=positions: KDTree(p).query_pairs(200, output_type="ndarray"))
        ticks.append([ours, theirs, len(kept), len(change.added) + len(change.removed)])
    ours, theirs = np.median(ticks[1:], axis=0)[:2]
    size, changes = np.mean(ticks[1:], axis=0)[2:]
    title = f"a tick of 10,000 vehicles, `{keep}`: {size:,.0f} kept, {changes:.0f} changes"
    return [title, f"{ours * 1e3:.1f} ms", f"{ours / theirs:.2f}", "`KDTree.query_pairs`"]


def _add_all(rows: np.ndarray, weights: Any = None, **measure: Any) -> None:
    SpacedMIS(**measure).add(np.arange(len(rows)), rows, weights=weights)


def _awkward_run(shape: str, count: int) -> tuple[float, int]:
    boxes, before = scenes.awkward_boxes(count)[shape], forget_peak()
    return medians(3, timer(_add_all, boxes, boxes=True))[0], resident("VmHWM") - before


def _awkward(shape: str) -> Row:
    (quick, _), (slow, memory) = (in_fresh_process(_awkward_run, shape, n) for n in (4000, 40_000))
    return [
        f"40,000 awkward boxes, {shape}: {memory / 1e6:.0f} MB",
        f"{slow:.2f} s",
        f"{slow / quick:.1f}",
        "a tenth as many",
    ]


def _track() -> Row:
    track = np.column_stack([np.arange(200_000) * 0.05, np.zeros(200_000)])
    rising, equal = medians(
        3, timer(_add_all, track, 1 + track[:, 0], distance=1), timer(_add_all, track, distance=1)
    )
    return [
        "a track of 200,000 points with rising weights",
        f"{rising:.2f} s",
        f"{rising / equal:.1f}",
        "equal weights",
    ]


def _commit_time(count: int) -> float:
    with tempfile.TemporaryDirectory() as folder, SpacedMIS.open(Path(folder, "state"), distance=1) as kept:
        points = item_data.uniform(count + 10)
        kept.add(np.arange(count), points[:count])
        kept.commit()
        times = []
        for i in range(count, count + 10):
            kept.add([i], points[i : i + 1])
            times.append(wall_time(kept.commit))
        return float(np.median(times))


def _commit() -> Row:
    quick, slow = _commit_time(1000), _commit_time(100_000)
    return [
        "`commit` after one add among 100,000",
        f"{slow * 1e3:.1f} ms",
        f"{slow / quick:.1f}",
        "among 1,000",
    ]


def moving() -> None:
    rows = [*map(_single_points, ["most", "first"]), *map(_vehicles, ["most", "steady"])]
    rows += [*map(_awkward, scenes.awkward_boxes(2)), _track(), _commit()]
    report.table("moving", ["job", "time", "ratio", "to"], rows)


def _camera_traps() -> Row:
    rng, count = np.random.default_rng(0), 1_000_000
    visits = rng.integers(0, count // 5, count)
    by = np.column_stack([rng.integers(0, 200, count // 5), rng.integers(0, 20, count // 5)])[visits]
    seconds = rng.integers(0, 365 * 86400, count // 5)[visits] + rng.exponential(900, count).astype(int)
    times = np.datetime64("2024-01-01", "s") + seconds
    ours, theirs = medians(3, timer(thin, times, within="30m", by=by), timer(np.lexsort, [times, *by.T]))
    return ["a million camera records, `within`", f"{ours:.2f} s", f"{ours / theirs:.1f}", "`np.lexsort`"]


def _fixes() -> Row:
    """Twenty animals, of which each has a fix every twenty minutes for a year, half of them at its nest."""
    rng, steps = np.random.default_rng(0), 26_280
    trips = np.cumsum(rng.normal(0, 0.004, (20, steps // 72, 72, 2)), axis=2) * (np.arange(72) > 35)[:, None]
    places = (rng.random((20, 1, 1, 2)) + trips + rng.normal(0, 1e-4, trips.shape)).reshape(-1, 2)
    times, job = np.tile(np.arange(steps) * 1200, 20), partial(thin, places, km=1, seconds=0)
    both, alone = medians(3, timer(job, within="1h", times=times), timer(job))
    return [f"{len(places):,} fixes, `km` and `within`", f"{both:.2f} s", f"{both / alone:.1f}", "`km` alone"]


def _bookings() -> Row:
    rows, values, resources = scenes.bookings()
    job = partial(thin, rows, intervals=True, weights=values, by=resources)
    ours, theirs = medians(3, timer(job), timer(np.lexsort, [rows[:, 1], resources]))
    return [
        f"200,000 bookings: {values[job()].sum():,.0f}, proven",
        f"{ours:.2f} s",
        f"{ours / theirs:.1f}",
        "`np.lexsort`",
    ]


def _radii() -> list[Row]:
    rng, points = np.random.default_rng(0), item_data.uniform(300_000)
    job = partial(thin, points, seconds=0)
    own, one = medians(
        3, timer(job, distance=0, radii=rng.uniform(0.2, 0.76, len(points))), timer(job, distance=1)
    )

    def spread(count: int) -> Callable[[], float]:
        radii = 10 ** rng.uniform(-4, 2, count)
        return timer(thin, item_data.uniform(count), distance=0, radii=radii, seconds=0)

    slow, quick = medians(3, spread(300_000), spread(30_000))
    return [
        ["300,000 points with `radii`", f"{own:.2f} s", f"{own / one:.1f}", "one distance"],
        ["the same, over six orders of magnitude", f"{slow:.2f} s", f"{slow / quick:.1f}", "a tenth as many"],
    ]


def _detections() -> list[Row]:
    def job(objects: int) -> Callable[[], Any]:
        boxes, scores = scenes.detections(objects)
        return partial(thin, boxes, iou=0.5, keep="best", scores=scores)

    quick, slow = medians(9, timer(job(300)), timer(job(3000)))
    rows = [["90,000 detections, `iou`", f"{slow * 1e3:.0f} ms", f"{slow / quick:.1f}", "a tenth as many"]]
    if find_spec("cv2"):
        import cv2

        boxes, scores = scenes.detections()
        peer = partial(cv2.dnn.NMSBoxes, np.c_[boxes[:, :2], boxes[:, 2:] - boxes[:, :2]], scores, 0, 0.5)
        ours, theirs = medians(9, timer(job(300)), timer(peer))
        verdict = "the same" if sorted(peer()) == np.flatnonzero(job(300)()).tolist() else "other"
        rows.append(
            [
                f"9,000 detections: {verdict} boxes",
                f"{ours * 1e3:.1f} ms",
                f"{ours / theirs:.2f}",
                "OpenCV's `NMSBoxes`",
            ]
        )
    return rows


def conflicts() -> None:
    rows = [_camera_traps(), _fixes(), _bookings(), *_radii(), *_detections()]
    report.table("conflicts", ["job", "time", "ratio", "to"], rows)
