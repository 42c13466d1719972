"""The progress bar of a command."""

import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from .._items.keywords import watching
from .._support.progress import READING, reporting


class Progress(ExitStack):
    """The library's bar, which is shown only if standard error is a terminal, and until it is closed."""

    def __init__(self, is_silent: bool = False) -> None:
        super().__init__()
        self._draw = self.enter_context(reporting(sys.stderr.isatty() and not is_silent))
        self.show_search = watching(self._draw) or (lambda weight, bound: None)
        self._read = 0  # bytes

    def show_stage(self, stage: str, done: int, total: int) -> None:
        if self._draw:
            self._draw(stage, done, total)

    def reading(self, paths: Sequence[str]) -> Callable[[int], None] | None:
        """Return the function that the reader of these files is to tell of each further number of bytes."""
        if not self._draw:
            return None
        files = [file for path in map(Path, paths) for file in (path, *path.rglob("*"))]
        total = sum(file.stat().st_size for file in files if file.is_file())  # a pipe has no size

        def advance(size: int) -> None:
            self._read += size  # lists and obstacles come on top of the total
            self.show_stage(READING, min(self._read, total or self._read), total)

        return advance
