"""Map labels that do not flicker while the view moves. `python map_labels.py out.gif` draws them.

Labels that overlap conflict, and the larger town wins. What is shown depends only on the zoom, so panning
changes nothing, and zooming back brings back the same labels.
"""

import sys

import numpy as np

from dynmis import Change, SpacedMIS

LABEL = np.array([0.115, 0.085])  # a label's width and height, as shares of the view's


class Labels:
    def __init__(self, places: np.ndarray, populations: np.ndarray) -> None:
        self.places, self.populations = places, populations
        self.shown = SpacedMIS(boxes=True, keep="best")

    def zoom(self, width: float) -> Change:
        """Returns the labels to fade in and out, for a view of this width."""
        boxes = np.hstack([self.places, self.places + width * LABEL])
        return self.shown.add(range(len(boxes)), boxes, scores=self.populations)  # a known id moves


def animate(path: str, frames: int = 100) -> None:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image

    rng = np.random.default_rng(3)
    places, populations = rng.random((400, 2)), rng.pareto(1.5, 400) + 1
    starts, ends = (
        ["Ash", "Bel", "Cor", "Dun", "Elm", "Fen", "Gil", "Hol"],
        ["by", "ford", "ley", "ton", "wick"],
    )
    labels, figure = Labels(places, populations), Figure(figsize=(6.4, 3.2), dpi=90)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    dots = axes.scatter(*places.T, s=5 * np.minimum(populations, 12), linewidths=0)
    texts = [
        axes.annotate(
            rng.choice(starts) + rng.choice(ends), place, (0, 4), textcoords="offset points", ha="center"
        )
        for place in places
    ]
    canvas, images = FigureCanvasAgg(figure), []
    for turn in np.linspace(0, 2 * np.pi, frames, endpoint=False):
        width, x, y = 0.62 + 0.22 * np.cos(turn), 0.5 + 0.12 * np.sin(turn), 0.5
        labels.zoom(width)
        for town, text in enumerate(texts):
            text.set_visible(town in labels.shown)
        dots.set_color(["C3" if town in labels.shown else "0.75" for town in range(len(places))])
        axes.set(xlim=(x - width / 2, x + width / 2), ylim=(y - width / 2, y + width / 2))
        canvas.draw()
        images.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).quantize(8))
    images[0].save(path, save_all=True, append_images=images[1:], duration=80, loop=0)


if __name__ == "__main__":
    animate(sys.argv[1] if sys.argv[1:] else "map_labels.gif")
