"""Puts tables and plots into docs/performance.md, whose prose stays as it is."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def put(name: str, text: str) -> None:
    print(f"\n{text}", flush=True)
    page, found = re.subn(
        rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)", lambda m: f"{m[1]}{text}\n{m[2]}", PAGE.read_text()
    )
    assert found == 1, f"{PAGE} has no place for {name}"
    PAGE.write_text(page)


def table(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    put(name, "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines))


@contextmanager
def plot(name: str, **labels: str) -> Iterator[Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4.4), layout="constrained")
    axes = figure.subplots()
    yield axes
    axes.set(**labels)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    figure.savefig(PAGE.with_name("images") / f"{name}.png", dpi=110)
