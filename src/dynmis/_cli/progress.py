"""A line on the terminal that says how far long work has come."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Self


class Progress:
    """One line of progress, which is shown only if standard error is a terminal."""

    def __init__(self, is_silent: bool = False) -> None:
        self._is_shown = sys.stderr.isatty() and not is_silent
        self._line: Any = None
        self._is_reading = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._is_shown = False
        if self._line is not None:
            self._line.close()

    def _start(self, is_reading: bool, **settings: Any) -> None:
        """Make sure that the line is of this kind: a bar of bytes, or text."""
        from tqdm import tqdm

        if self._line is None or is_reading != self._is_reading:
            if self._line is not None:
                self._line.close()
            self._line, self._is_reading = tqdm(leave=False, **settings), is_reading

    def reading(self, paths: Sequence[str]) -> Callable[[int], None] | None:
        """Return the function that the reader of these files is to tell of each further number of bytes."""
        if not self._is_shown:
            return None
        are_files = all(path != "-" and Path(path).is_file() for path in paths)
        total = sum(Path(path).stat().st_size for path in paths) if are_files else None

        def advance(size: int) -> None:
            if self._is_shown:
                self._start(True, desc="reading", total=total, unit="B", unit_scale=True)
                self._line.update(min(size, total - self._line.n) if total else size)  # lists are not counted

        return advance

    def show(self, text: str) -> None:
        if self._is_shown:
            self._start(False, bar_format="{desc} [{elapsed}]")
            self._line.set_description_str(text)

    def show_stage(self, stage: str, done: int, total: int) -> None:
        self.show(f"{stage}: {done:,} of {total:,}")

    def show_search(self, weight: float, bound: float) -> None:
        self.show(f"found {weight:,.10g}; at most {bound:,.10g} is possible")
