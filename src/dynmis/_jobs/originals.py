"""The rows of items as they came: in this run's files, or as text in the state file."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._io import item_writing
from .._io.items import Form, Items
from .._io.source import Note
from .._support.words import shown


class Taken(NamedTuple):
    items: Items
    rows: NDArray[np.intp]  # those that passed the conditions
    ids: list[Any]  # of those


class Originals:
    def __init__(self, saved: dict[str, Any], id_column: str) -> None:
        self.files: list[Taken] = []
        self._bare = Form("\t", False, [id_column], id_column)  # for an item that was added from Python
        self._forms = [
            Form(a[0], bool(b), list(map(str, c)), str(d)) for a, b, c, d in saved.get("forms", [])
        ]
        numbers = range(len(self._forms))
        self._texts = {v: (numbers[form], str(text)) for v, (form, text) in saved.get("texts", {}).items()}

    def _number(self, form: Form) -> int:
        if form not in self._forms:
            self._forms.append(form)
        return self._forms.index(form)

    def _texts_of(self, ids: list[Any]) -> Iterator[tuple[int, str]]:
        """Each with the number of its form."""
        fresh: dict[Any, tuple[Items, int, int]] = {}
        for items, rows, some in self.files:
            form = self._number(items.form)
            fresh |= {v: (items, form, row) for v, row in zip(some, rows.tolist(), strict=True)}
        for v in ids:
            if v in fresh:
                items, form, row = fresh[v]
                yield form, items.text(row)
            else:
                yield self._texts.get(v) or (self._number(self._bare), v)

    def saved(self, ids: list[Any]) -> dict[str, Any]:
        return {"texts": dict(zip(ids, self._texts_of(ids), strict=True)), "forms": self._forms}

    def write(self, path: str, ids: list[Any], warn: Note) -> None:
        files = [taken.items for taken in self.files]
        if path.lower().endswith(item_writing.BINARY):
            return item_writing.write_binary(path, files, self._masks(path, set(ids)))
        for source in (items.source for items in files):
            for name in source.lists:
                warn(f"{source.name}: the lists in {shown(name)} are written only to an `output=` in Parquet")
        rows = list(self._texts_of(ids))
        if self._forms:
            item_writing.write_text(path, self._forms, rows, warn)

    def _masks(self, path: str, ids: set[Any]) -> list[NDArray[np.bool_]]:
        masks = [np.zeros(len(taken.items.places), bool) for taken in self.files]
        for mask, taken in zip(masks, self.files, strict=True):
            mask[taken.rows] = [v in ids for v in taken.ids]
        if not masks or sum(mask.sum() for mask in masks) < len(ids):
            raise ValueError(
                f"{path}: some kept rows are only in the state file, as text; write a .csv or .tsv"
            )
        return masks
