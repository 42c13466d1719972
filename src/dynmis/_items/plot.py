"""The picture of a thinning. Each kind of item is drawn in the way that suits it."""

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._support.picture import Picture
from .._support.types import Floats
from .._support.words import printable

_KM_IN_A_DEGREE = 111.2
_MOST_NAMED_GROUPS = 30
_MOST_TRACKS = 12  # on which the dropped intervals of a group are spread


def _points(axes: Any, picture: Picture, some: Floats, is_kept: bool, **style: Any) -> None:
    """Those that are dropped lie under a kept one, so they are drawn larger."""
    size = float(np.clip(40_000 / (len(picture.kept) + 1), 0.5, 30))
    axes.scatter(some[:, 0], some[:, 1], size if is_kept else 4 * size, linewidths=0, **style)


def _discs(axes: Any, picture: Picture, some: Floats, is_kept: bool, **style: Any) -> None:
    widths = heights = 2 * some[:, 2]
    if picture.axes[0] == "longitude":
        heights = heights / _KM_IN_A_DEGREE
        widths = np.minimum(heights / np.cos(np.radians(some[:, 1])), 360)
    where = {"units": "xy", "offsets": some[:, :2], "offset_transform": axes.transData}
    axes.add_collection(EllipseCollection(widths, heights, 0, **where, alpha=0.5, linewidth=0.5, **style))
    margins = np.column_stack([widths, heights]) / 2
    axes.update_datalim(np.concatenate([some[:, :2] - margins, some[:, :2] + margins]))


def _boxes(axes: Any, picture: Picture, some: Floats, is_kept: bool, **style: Any) -> None:
    corners = some[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 4, 2)
    color, is_few = style.pop("color"), len(picture.kept) < 3000
    if picture.shape == "spans":
        style |= {"facecolor": color, "edgecolor": "white" if is_few else "none", "linewidth": 0.5}
    else:  # boxes lie on each other, so they are drawn as outlines
        width = (1.5 if is_few else 0.3) if is_kept else (0.8 if is_few else 0.2)
        style |= {"facecolor": to_rgba(color, 0.15 * is_kept), "edgecolor": color, "linewidth": width}
    axes.add_collection(PolyCollection(list(corners), **style))


def _moments(axes: Any, picture: Picture, some: Floats, is_kept: bool, **style: Any) -> None:
    axes.vlines(
        some[:, 0], some[:, 1], some[:, 3], linewidth=1.2 if len(picture.kept) < 2000 else 0.3, **style
    )


def _in_lanes(picture: Picture) -> Floats:
    """Intervals and times as boxes. Each group has a lane, with the kept above and the dropped below."""
    starts, ends = picture.numbers[:, [0, -1]].T / (86_400e9 if picture.is_dated else 1)
    tracks = (
        1 if picture.shape == "moments" else int(np.clip(60 // (picture.groups.max() + 1), 1, _MOST_TRACKS))
    )
    turns = np.argsort(np.lexsort([starts, picture.groups, picture.kept])) % tracks
    tops = picture.groups + np.where(picture.kept, -0.35, 0.02 + 0.4 * turns / tracks)
    return np.column_stack([starts, tops, ends, tops + np.where(picture.kept, 0.33, 0.34 / tracks)])


def _label_lanes(axes: Any, picture: Picture) -> None:
    names = picture.group_names if len(picture.group_names) <= _MOST_NAMED_GROUPS else []
    axes.set_yticks(range(len(names)), [printable(name)[:30] for name in names], parse_math=False)
    axes.invert_yaxis()
    if picture.is_dated:
        axes.xaxis.set_major_locator(locator := dates.AutoDateLocator())  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


_DRAW = {"points": _points, "discs": _discs, "boxes": _boxes, "spans": _boxes, "moments": _moments}


def draw_items(picture: Picture) -> Figure:
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    axes, has_lanes = figure.subplots(), picture.shape in ("spans", "moments")
    shapes, keys = _in_lanes(picture) if has_lanes else picture.numbers, []
    for is_kept, name, color in ((False, "dropped", "#f0a860"), (True, "kept", "#15508a")):
        some = shapes[picture.kept == is_kept]
        keys.append(Patch(color=color, label=f"{name}: {len(some):,}"))
        _DRAW[picture.shape](axes, picture, some, is_kept, color=color, rasterized=len(shapes) > 20_000)
    axes.autoscale()
    axes.set_xlabel(printable(picture.axes[0])[:60], parse_math=False)
    if has_lanes:
        _label_lanes(axes, picture)
    else:
        axes.set_aspect("equal", "datalim")
        axes.set_ylabel(printable(picture.axes[1])[:60], parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(handles=keys[::-1], loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    return figure
