"""Draws how the graph and its set fared during a replay."""

import numpy as np
from matplotlib import dates, ticker
from matplotlib.figure import Figure

from .._support.picture import save_figure
from .._support.words import printable
from .timeline import Timeline

_BINS = 120  # bars of changes, each of which is then some pixels wide
_PLAUSIBLE_DATES = 6e8, 4e9  # 1989 to 2096, as seconds since 1970


def draw_timeline(path: str, title: str, timeline: Timeline) -> None:
    number, time, nodes, edges, size, changes = np.array(timeline.samples(), float).T
    timed = not np.isnan(time).any() and (np.diff(time) >= 0).all() and 0 < time[-1] - time[0] < 1e300
    as_dates = timed and (timeline.dated or _PLAUSIBLE_DATES[0] < time[0] <= time[-1] < _PLAUSIBLE_DATES[1])
    x, x_label = (time, "time") if timed else (number, "update")
    if as_dates:
        x, x_label = time / 86400, "time (UTC)"
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    top, middle, bottom = figure.subplots(3, sharex=True)
    top.step(x, nodes, where="post", color="0.6", linewidth=1, label="all vertices")
    top.step(x, size, where="post", color="C0", linewidth=1.2, label="in the set")
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    middle.step(x, edges, where="post", color="C1", linewidth=1.2)
    steps, bounds = np.histogram(x, min(_BINS, len(x)), weights=np.diff(changes, prepend=0))
    bottom.stairs(steps, bounds, fill=True, color="C2")
    for axes, label in ((top, "vertices"), (middle, "edges"), (bottom, "changes per bar")):
        axes.set_ylabel(label)
        axes.set_ylim(0, max(axes.get_ylim()[1], 1))
        axes.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.3)
        axes.margins(x=0)
    if as_dates:
        bottom.xaxis.set_major_locator(locator := dates.AutoDateLocator())  # type: ignore[no-untyped-call]
        bottom.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    bottom.set_xlabel(x_label)
    top.set_title(printable(title)[:60], loc="left", parse_math=False)
    figure.align_ylabels()
    save_figure(figure, path)
