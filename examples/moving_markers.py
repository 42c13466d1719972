"""Markers of moving vehicles that neither overlap nor flicker. `python moving_markers.py out.png` draws them.

With `keep="steady"` a marker stays until it meets another one. With `keep="most"` more markers are shown, and
more of them come and go.
"""

import sys

import numpy as np

from dynmis import SpacedMIS

VEHICLES, SECONDS, GAP = 1200, 30, 200  # markers must be so many metres apart


def follow(keep: str) -> tuple[np.ndarray, np.ndarray]:
    """Return where each vehicle is at each second, and whether its marker is shown then."""
    rng = np.random.default_rng(0)
    start, velocity = rng.normal(0, 800, (VEHICLES, 2)), rng.normal(0, 6, (VEHICLES, 2))
    tracks = start + velocity * np.arange(SECONDS)[:, None, None]
    markers, ids, shown = SpacedMIS(distance=GAP, keep=keep), range(VEHICLES), []
    for positions in tracks:
        markers.add(ids, positions)  # a known id moves, and the result says whom to fade in and out
        shown.append(markers.mask(ids))
    return tracks, np.array(shown)


def draw(path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.8), layout="constrained")
    for axes, keep in zip(figure.subplots(1, 2), ["most", "steady"], strict=True):
        tracks, shown = follow(keep)
        is_recent = shown[-1] & ~shown[-6:].all(axis=0)
        axes.scatter(*tracks[-1].T, s=3, color="0.7", label="no marker")
        axes.scatter(*tracks[-1, shown[-1] & ~is_recent].T, s=45, color="#15508a", label="marker")
        axes.scatter(
            *tracks[-1, is_recent].T, s=45, color="#f08030", label="marker that came in the last 5 s"
        )
        changes = (shown[1:] != shown[:-1]).sum(axis=1).mean()
        axes.set_title(f'keep="{keep}": {shown[-1].sum()} markers, {changes:.0f} changes a second')
        axes.set(xlim=(-2000, 2000), ylim=(-2000, 2000), aspect="equal", xticks=[], yticks=[])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    draw(sys.argv[1] if sys.argv[1:] else "moving_markers.png")
