"""Writes the rows of items as they came or, where the output has another form, cell for cell."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._support.files import replacing
from .._tokenizer import Splitter
from .items import Form, Items
from .source import InputError, Note
from .writing import Writer, writing

BINARY = (".parquet", ".npy")


def _cells(form: Form, text: str) -> list[str]:
    splitter = Splitter(form.separator)
    splitter.quoting = form.quoting
    records = splitter.records(text.encode() + b"\n", 1)
    return (records[0][3] if records else None) or []


def _titles(form: Form) -> list[tuple[str, int]]:
    """Each name, with how often it has come before."""
    return [(name, form.names[:i].count(name)) for i, name in enumerate(form.names)]


def write_text(path: str, forms: Sequence[Form], rows: Sequence[tuple[int, str]], warn: Note) -> None:
    """Rows come with the number of their form. The header has the columns of all forms."""
    titles = list(dict.fromkeys(title for form in forms for title in _titles(form)))
    places = [[titles.index(title) for title in _titles(form)] for form in forms]
    with writing(path, warn) as writer:
        separator = writer.adopt(forms[0].separator)
        as_is = [
            form.separator == separator and _titles(form) == titles and (form.quoting or not writer.is_csv)
            for form in forms
        ]

        def line(number: int, text: str) -> str:
            if as_is[number] and not writer.must_alter(text):
                return text
            cells = _cells(forms[number], text)
            if forms[number].names:
                by_place = dict(zip(places[number], cells, strict=False))
                cells = [by_place.get(i, "") for i in range(len(titles))]
            return _joined(writer, cells)

        if titles:
            is_plain = as_is[0] and _cells(forms[0], forms[0].header) == forms[0].names
            writer.write_lines(
                [line(0, forms[0].header) if is_plain else _joined(writer, [name for name, _ in titles])]
            )
        writer.write_lines([line(number, text) for number, text in rows])


def _joined(writer: Writer, cells: list[str]) -> str:
    return writer.separator.join(cell and writer.cell(cell) for cell in cells)


def check_binary(path: str, files: list[Items]) -> None:
    suffix = Path(path).suffix.lower()
    for items in files:
        if not (items.source.is_parquet if suffix == ".parquet" else items.source.array is not None):
            raise InputError(
                f"{path}: rows keep their types only from {suffix} files, unlike {items.source.name}"
            )


def write_binary(path: str, files: list[Items], masks: list[NDArray[np.bool_]]) -> None:
    with replacing(path) as file:
        if files[0].source.is_parquet:
            from .parquet import write_chosen

            write_chosen(file, [items.source for items in files], masks)
        else:
            arrays = [np.asarray(items.source.array)[mask] for items, mask in zip(files, masks, strict=True)]
            np.save(file, np.concatenate(arrays))
