"""A line on the terminal that says how far long work has come."""

import sys
from typing import Any, Self


class Progress:
    """Silent unless standard error is a terminal."""

    def __init__(self) -> None:
        self._line: Any = None
        self._bytes = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._line is not None:
            self._line.close()

    def show(self, text: str) -> None:
        if not sys.stderr.isatty():
            return
        if self._line is None:
            from tqdm import tqdm

            self._line = tqdm(bar_format="{desc} [{elapsed}]", leave=False)
        self._line.set_description_str(text)

    def count_bytes(self, more: int) -> None:
        self._bytes += more
        self.show(f"reading: {self._bytes / 1e6:,.0f} MB")

    def show_stage(self, stage: str, done: int, total: int) -> None:
        self.show(f"{stage}: {done:,} of {total:,}")

    def show_search(self, weight: float, bound: float) -> None:
        self.show(f"found {weight:,.10g}; at most {bound:,.10g} is possible")
