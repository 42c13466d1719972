"""How a class goes to a snapshot and back. Its `save`, `load`, `copy` and pickling rest on this."""

from collections.abc import Callable
from copy import deepcopy
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import numpy as np

from .. import _base
from .._engine import Core, LabelEnds, NumberEnds
from .._support.types import FilePath
from .._support.words import unnamed
from .snapshot import Snapshot

if TYPE_CHECKING:
    from .live import Journal

_PAGE = 1 << 16  # vertices that are loaded at a time, so that other threads get their turns
_Set = TypeVar("_Set", bound="Saved")


@unnamed
class Saved:
    _kind: ClassVar[str]  # the name of the class in a file, which a subclass keeps
    _job: dict[str, Any]  # what the command remembers for its next run
    _journal: "Journal | None" = None  # if it lives in a file

    if TYPE_CHECKING:  # what the journal asks of it

        def _take_news(self, whole: bool) -> dict[str, Any] | None: ...
        def _start_journal(self) -> None: ...
        def _end_journal(self) -> None: ...

    @staticmethod
    def _living_in(path: FilePath, new: Callable[[], _Set], resumed: Callable[[Snapshot], _Set]) -> _Set:
        """Lock the file, and return the set that is resumed from it or, if there is no file, a new one."""
        from .live import opened

        return opened(path, new, resumed)

    def _options(self) -> dict[str, Any]:
        """Return the name of the class and its settings."""
        raise NotImplementedError

    def _snapshot(self) -> Snapshot:
        raise NotImplementedError

    @classmethod
    def _restore(cls, snapshot: Snapshot, *extra: Any) -> Self:
        raise NotImplementedError

    def copy(self) -> Self:
        """Return a separate object with the same contents and settings. Any `stats` start afresh."""
        return self._restore(self._snapshot())

    def __copy__(self) -> Self:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return _base._unpickle, (type(self), vars(self._snapshot()))

    def save(self, path: FilePath) -> None:
        """Write the whole state to a file, atomically: after any failure the old file is whole.

        Raises
        ------
        TypeError
            Before writing, for a label that is not a string, an integer, bytes, a UUID or a tuple of them.
        OSError
            If the file cannot be written, or something else is using it.
        """
        from . import file  # on first use, since its imports are slow

        if self._journal and self._journal.is_at(path):
            self._journal.commit(self, fold=True, overwrite=True)
            return
        with file.locked(path):
            file.write(path, self._snapshot())

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read what `save` or the command wrote. No code in the file is run.

        Raises ValueError, naming the file, if it is damaged, from a newer release, or another class's.
        """
        return cls._from_file(path)

    @classmethod
    def _from_file(cls, path: FilePath, snapshot: Snapshot | None = None, *extra: Any) -> Self:
        """Restore what is in the file, which is read unless its snapshot is given."""
        from . import file

        snapshot = snapshot or file.read(path)
        if snapshot.options["class"] != cls._kind:
            raise ValueError(f"{path}: was saved by {snapshot.options['class']}, so that class must load it")
        with file.blamed_on(path):
            return cls._restore(snapshot, *extra)


@unnamed
class Committing(Saved):
    """The calls of a set that can live in a file."""

    def commit(self) -> None:
        """Make all changes so far survive a kill, in time proportional to those since the last commit.

        Raises ValueError unless the set came from `open`, and is not closed. Raises TypeError or OSError as
        `save` does; what was committed before is then safe, and a later commit makes up for this one.
        """
        if self._journal is None:
            raise ValueError("the set has no file to commit to; get it from `open`, or use `save`")
        self._journal.commit(self)

    def close(self) -> None:
        """Commit, fold the journal into the file and let others use it. The set goes on in memory."""
        if self._journal:
            self._journal.close(self, commit=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        """After an exception, the file stays as of the last commit."""
        if self._journal:
            try:
                self._journal.close(self, commit=kind is None)
            finally:
                self._journal.close(self, commit=False)  # no one is left to try again


class Persistent(Saved, Core):
    """The saving of a class whose state is that of an engine."""

    def _take_vertices(self, snapshot: Snapshot, *extra: Any) -> None:
        """Take the snapshot's options, and its vertices with whatever belongs to them."""
        labels = snapshot.labels
        for start in range(0, len(labels), _PAGE):  # other threads get their turns in between
            page = labels[start : start + _PAGE]
            self._load_nodes(LabelEnds(page) if isinstance(page, list) else NumberEnds(page))
        if self._sizes()[0] != len(labels):
            raise ValueError("a label occurs twice")

    def _snapshot(self) -> Snapshot:
        fields = self._export(True)
        del fields["version"]
        return Snapshot(**fields, options=self._options(), job=self._job)

    @classmethod
    def _restore(cls, snapshot: Snapshot, *extra: Any) -> Self:
        self = cls.__new__(cls)
        self._open()
        self._job = deepcopy(snapshot.job)
        self._take_vertices(snapshot, *extra)
        self._load_positions(np.ascontiguousarray(snapshot.edges, np.int32))
        self._start(snapshot.flags)
        if snapshot.window:
            self._open_window(*snapshot.window, snapshot.columns.get("time_rests"))
        return self
