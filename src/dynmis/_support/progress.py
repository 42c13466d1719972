"""The `progress=` of long calls."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Progress = Callable[[str, int, int], object]  # it is told the stage, how much is done, and the total
READING = "reading"  # the one stage that counts bytes


@contextmanager
def reporting(progress: Progress | bool | None) -> Iterator[Progress | None]:
    """Give the caller's function, or for True one that draws a bar on standard error."""
    if not progress or callable(progress):
        yield progress or None
        return
    if progress is not True:
        raise TypeError(f"progress must be True, or a function of (stage, done, total), not {progress!r}")
    from tqdm import tqdm

    bar: Any = tqdm(unit="", unit_scale=True, leave=False)

    def draw(stage: str, done: int, total: int) -> None:
        if stage != bar.desc or done < bar.n:
            bar.set_description_str(stage, refresh=False)
            bar.unit = "B" if stage == READING else ""
            bar.reset(total)
        bar.total = total
        bar.update(done - bar.n)

    with bar:
        yield draw
