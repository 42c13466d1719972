"""The picture of `replay --plot`, from a bounded number of samples."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib import dates, ticker
from matplotlib.figure import Figure

from .._base import BaseMIS
from .._files import replacing
from .console import printable

_KINDS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_SAMPLES = 2000  # from this many to twice as many are kept
_BINS = 120
_PLAUSIBLE_DATES = 6e8, 4e9  # 1989 to 2096, as seconds since 1970


class Plot:
    def __init__(self, path: str, mis: BaseMIS) -> None:
        self._path, self._mis, self._kind = path, mis, Path(path).suffix.lower()
        if self._kind not in _KINDS:
            raise ValueError(f"{path}: the name of a plot must end in one of {', '.join(_KINDS)}")
        self._samples: list[tuple[float, ...]] = []
        self._last: list[tuple[float, ...]] = []
        self._stride = self.due_in = 1  # updates

    def advance(self, updates: int, number: int, time: float) -> None:
        """`updates`, at most `due_in`, have just been made."""
        self.due_in -= updates
        self._last = [(number, time, *self._mis._sizes(), self._mis._totals()["changes"])]
        if not self.due_in:
            self._samples += self._last
            if len(self._samples) > 2 * _SAMPLES:
                self._samples, self._stride = self._samples[::2], 2 * self._stride
            self.due_in = self._stride

    def draw(self, title: str, dated: bool) -> None:
        number, time, nodes, edges, size, changes = np.array(
            self._samples + self._last or [(0,) * 6], float
        ).T
        timed = not np.isnan(time).any() and (np.diff(time) >= 0).all() and 0 < time[-1] - time[0] < 1e300
        as_dates = timed and (dated or _PLAUSIBLE_DATES[0] < time[0] <= time[-1] < _PLAUSIBLE_DATES[1])
        x = (time / 86400 if as_dates else time) if timed else number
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
        bottom.set_xlabel("time (UTC)" if as_dates else "time" if timed else "update")
        top.set_title(printable(title)[:60], loc="left", parse_math=False)
        figure.align_ylabels()
        with replacing(self._path) as file, warnings.catch_warnings(action="ignore"):  # of missing glyphs
            figure.savefig(file, format=self._kind[1:], dpi=110)
