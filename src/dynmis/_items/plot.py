"""The picture of a thinning. Each kind of item is drawn in the way that suits it."""

import sys
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.collections import EllipseCollection, PatchCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray

from .._support.types import Floats, Mask
from .._support.words import printable
from .picture import GLOBE, Picture

_FEW = 3000  # items, up to which lines are drawn thick
_MOST_AS_VECTORS = 20_000  # items; more would make a large, slow SVG or PDF, so they become pixels
_OCEAN = 60  # degrees; a narrower gap is no reason to leave the usual view of the world
_KM_IN_A_DEGREE = 111.2
_DAY = 86_400e9  # nanoseconds; matplotlib counts dates in days
_TRACKS = 60  # in all lanes together, so that each is some pixels high
_MOST_NAMED_GROUPS = 30  # with more lanes, their names would overlap
_MOST_TRACKS = 12  # on which the dropped intervals of a group are spread


def _points(axes: Any, picture: Picture, some: Floats, is_kept: bool, **style: Any) -> None:
    """Draw points. The dropped ones lie under a kept one, so they are drawn larger."""
    size = float(np.clip(40_000 / (len(picture.kept) + 1), 0.5, 30))
    axes.scatter(some[:, 0], some[:, 1], size if is_kept else 4 * size, linewidths=0, **style)


def _discs(axes: Any, picture: Picture, some: Floats, is_kept: bool, **style: Any) -> None:
    widths = heights = 2 * some[:, 2]
    if picture.axes == GLOBE:
        heights = heights / _KM_IN_A_DEGREE
        widths = np.minimum(heights / np.cos(np.radians(some[:, 1])), 360)
    where = {"units": "xy", "offsets": some[:, :2], "offset_transform": axes.transData}
    axes.add_collection(EllipseCollection(widths, heights, 0, **where, alpha=0.5, linewidth=0.5, **style))
    margins = np.column_stack([widths, heights]) / 2
    axes.update_datalim(np.concatenate([some[:, :2] - margins, some[:, :2] + margins]))


def _boxes(axes: Any, picture: Picture, some: Floats, is_kept: bool, **style: Any) -> None:
    corners = some[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 4, 2)
    color, is_few = style.pop("color"), len(picture.kept) < _FEW
    if picture.shape == "spans":
        style |= {"facecolor": color, "edgecolor": "white" if is_few else "none", "linewidth": 0.5}
    else:  # boxes lie on each other, so they are drawn as outlines
        width = _width(picture, is_kept)
        style |= {"facecolor": to_rgba(color, 0.15 * is_kept), "edgecolor": color, "linewidth": width}
    axes.add_collection(PolyCollection(list(corners), **style))


def _moments(axes: Any, picture: Picture, some: Floats, is_kept: bool, **style: Any) -> None:
    axes.vlines(*some.T[[0, 1, 3]], linewidth=1.2 if len(picture.kept) < _FEW else 0.3, **style)


def _shapes(axes: Any, picture: Picture, some: Any, is_kept: bool, **style: Any) -> None:
    """Draw polygons as boxes are drawn, and a point among them as a dot."""
    shapely, color = sys.modules["shapely"], style.pop("color")
    parts = shapely.get_parts(shapely.get_parts(some))  # twice, since a collection may hold multipolygons
    dimensions = shapely.get_dimensions(parts)
    for dimension, face in (2, to_rgba(color, 0.15 * is_kept)), (1, "none"):
        paths = list(map(_path_of, parts[dimensions == dimension]))
        outline = {"facecolor": face, "edgecolor": color, "linewidth": _width(picture, is_kept)}
        axes.add_collection(PatchCollection(list(map(PathPatch, paths)), **outline, **style))
    _points(axes, picture, shapely.get_coordinates(parts[dimensions == 0]), is_kept, color=color, **style)


def _path_of(part: Any) -> Path:
    """Return an outline. Normalizing makes holes run the other way round, so that they are not filled."""
    part = part.normalize()
    lines = [part.exterior, *part.interiors] if part.geom_type == "Polygon" else [part]
    return Path.make_compound_path(*(Path(np.asarray(line.coords)[:, :2]) for line in lines))


def _width(picture: Picture, is_kept: bool) -> float:
    """Return the width of an outline."""
    is_few = len(picture.kept) < _FEW
    return (1.5 if is_few else 0.3) if is_kept else (0.8 if is_few else 0.2)


def _in_one_piece(axes: Any, places: NDArray[Any]) -> NDArray[Any]:
    """Cut the globe at the widest gap between longitudes, where that is not the one across the date line."""
    if places.dtype == object:
        shapely = sys.modules["shapely"]
        shapes: NDArray[Any] = shapely.transform(places, lambda corners: _in_one_piece(axes, corners))
        is_torn = not np.allclose(shapely.length(shapes), shapely.length(places))
        return places if is_torn else shapes
    longitudes = np.sort(places[:, 0])
    gaps = np.diff(longitudes, prepend=longitudes[-1] - 360)
    if gaps.max() < 2 * gaps[0] or gaps.max() < _OCEAN:
        return places
    moved = places.copy()
    moved[places[:, 0] < longitudes[gaps.argmax()], 0] += 360
    axes.xaxis.set_major_formatter(lambda x, _: f"{x - 360 * (x > 180):.10g}".replace("-", "\N{MINUS SIGN}"))
    return moved


def _in_lanes(picture: Picture) -> Floats:
    """Turn intervals or times into boxes. Each group has a lane, with the kept above the dropped."""
    starts, ends = picture.numbers[:, [0, -1]].T / (_DAY if picture.is_dated else 1)
    most = _MOST_TRACKS if picture.shape == "spans" else 1
    tracks = np.clip(_TRACKS // (picture.groups.max() + 1), 1, most)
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


_DRAW = {
    "points": _points,
    "discs": _discs,
    "boxes": _boxes,
    "shapes": _shapes,
    "spans": _boxes,
    "moments": _moments,
}


def draw_items(picture: Picture) -> Figure:
    layers = {"dropped": ("#f0a860", ~picture.kept, False), "kept": ("#15508a", picture.kept, True)}
    return _figure(picture, layers)


def draw_parts(picture: Picture, parts: NDArray[np.intp], names: list[str]) -> Figure:
    """Draw each part of a split in a colour of its own. The last name is that of the rows left out."""
    layers = {name: (f"C{part}", parts == part, True) for part, name in enumerate(names[:-1])}
    return _figure(picture, layers | {names[-1]: ("0.2", parts == -1, True)})


def _figure(picture: Picture, layers: dict[str, tuple[str, Mask, bool]]) -> Figure:
    """Draw each named layer, which has a colour and some rows, in the style of kept or of dropped ones."""
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    axes, has_lanes = figure.subplots(), picture.shape in ("spans", "moments")
    shapes, keys = _in_lanes(picture) if has_lanes else picture.numbers, []
    if picture.axes == GLOBE:
        shapes = _in_one_piece(axes, shapes)
    draw, is_rasterized = _DRAW[picture.shape], len(shapes) > _MOST_AS_VECTORS
    for name, (color, rows, is_kept) in layers.items():
        keys.append(Patch(color=color, label=f"{name}: {rows.sum():,}"))
        draw(axes, picture, shapes[rows], is_kept, color=color, rasterized=is_rasterized)
    axes.autoscale()
    axes.set_xlabel(printable(picture.axes[0])[:60], parse_math=False)
    if has_lanes:
        _label_lanes(axes, picture)
    else:
        axes.set_aspect("equal", "datalim")
        axes.set_ylabel(printable(picture.axes[1])[:60], parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(
        handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=min(len(keys), 4), frameon=False
    )
    return figure
