"""Finds the rows of items as they came: in this run's files, or in the state file."""

import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._items.reading import Items
from .._state.snapshot import Snapshot
from .._tables.sheet import Dialect, Originals, Positions
from .._tables.source import NAME_ENCODING, UNDECODED
from .._tables.writing import IN_ARROW, Chosen


class _SavedTexts(Originals):
    def __init__(self, dialect: Dialect) -> None:
        self.dialect, self.rows = dialect, list[str]()

    def texts(self, rows: Positions) -> Iterator[str]:
        return map(self.rows.__getitem__, rows.tolist())


def _checksums(saved: Snapshot) -> dict[Any, int]:
    """Return, by id, a checksum of what is measured. It changes when Python moves the item."""
    columns = saved.columns
    if "tokens" in columns:
        rows = np.split(columns["tokens"].astype("<i8"), columns["length"].cumsum())[:-1]
    else:
        rows = (row.astype("<f8") for row in columns.get("row", ()))  # type: ignore[assignment]
    extents = columns.get("extent", np.zeros((len(saved.flags), 3))).astype("<f8", order="C")
    items = zip(saved.label_list(), rows, extents, strict=True)
    return {v: zlib.crc32(row.data, zlib.crc32(extent.data)) for v, row, extent in items}


class SavedRows:
    """The `forms`, `texts` and `tables` of a state's job. See docs/state-file.md."""

    def __init__(self, saved: Snapshot | None, id_column: str) -> None:
        job, checksums = (saved.job, _checksums(saved)) if saved else ({}, {})
        self._bare = _SavedTexts(Dialect("\t", False, [id_column], id_column))  # for items from Python
        self.sources: list[Originals] = []
        for number, dialect in enumerate(map(Dialect.from_saved, job.get("forms", []))):
            if dialect.kind in IN_ARROW:
                from .._tables.formats.arrow_rows import SavedTable

                try:
                    self.sources.append(SavedTable(dialect, job["tables"][str(number)]))
                except OSError as error:  # as Arrow calls a damaged stream
                    raise ValueError(error) from None
            else:
                self.sources.append(_SavedTexts(dialect))
        self._places: dict[str, tuple[int, int]] = {}  # by id, its source and its row there
        for v, (number, text, *checksum) in job.get("texts", {}).items():
            if checksum not in ([], [checksums.get(v)]):
                continue  # the row no longer describes the item
            source = self.sources[number]
            if isinstance(source, _SavedTexts):
                source.rows.append(str(text))
            self._places[v] = number, len(source.rows) - 1 if isinstance(source, _SavedTexts) else int(text)

    def add(self, files: Sequence[Items]) -> None:
        for items in files:
            assert items.ids is not None
            if items.sheet.dialect.encoding == UNDECODED:
                raise items.sheet.origin.error(f"this is not valid utf-8, as a state needs; {NAME_ENCODING}")
            rows = np.concatenate([items.positions, items.unmeasured]).tolist()
            self._places.update((items.ids[row], (len(self.sources), row)) for row in rows)
            self.sources.append(items.sheet)

    def rows_of(self, ids: list[str]) -> Chosen:
        for v in ids:
            if v not in self._places:
                self.sources += [self._bare] * (self._bare not in self.sources)
                self._places[v] = self.sources.index(self._bare), len(self._bare.rows)
                self._bare.rows.append(v)
        numbers, rows = np.array([self._places[v] for v in ids], np.intp).reshape(-1, 2).T
        return Chosen(self.sources, numbers, rows)

    def as_job(self, ids: list[str], snapshot: Snapshot) -> dict[str, Any]:
        everything, checksums = self.rows_of(ids), _checksums(snapshot)
        sources, numbers, rows = everything.sources, everything.numbers, everything.rows
        dialects = [source.dialect for source in sources]
        forms = [dialect for i, dialect in enumerate(dialects) if dialect not in dialects[:i]]
        form_of = np.array(list(map(forms.index, dialects)), np.intp)[numbers]
        texts: dict[str, Any] = {}
        tables = {}
        for form, dialect in enumerate(forms):
            own = [i for i, other in enumerate(dialects) if other == dialect]
            which = np.flatnonzero(form_of == form)
            which = which[np.lexsort([rows[which], numbers[which]])]
            chosen = Chosen([sources[i] for i in own], np.searchsorted(own, numbers[which]), rows[which])
            found: Any = range(len(which)) if dialect.kind in IN_ARROW else chosen.texts()
            for i, text in zip(which.tolist(), found, strict=True):
                texts[ids[i]] = form, text, checksums.get(ids[i])
            if dialect.kind in IN_ARROW:
                from .._tables.formats.arrow_rows import as_text, concatenated, tables_of

                tables[str(form)] = as_text(concatenated(list(tables_of(chosen))))
        return {"forms": forms, "texts": texts, "tables": tables}
