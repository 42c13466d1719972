"""chemfp's FPS: a header of comments, and then a hexadecimal fingerprint and an id in each row."""

import re
from collections.abc import Sequence
from itertools import chain

import numpy as np

from ..sheet import PACKED, Column, Dialect
from ..source import InputError, Note, Source
from ..text.layout import Layout
from ..text.separators import Sample
from ..text.writer import writing
from ..writing import Chosen
from .delimited import DelimitedSheet


class FingerprintSheet(DelimitedSheet):
    id_column = "id"

    def __init__(self, source: Source) -> None:
        source.quoting = False
        body = [record for record in Sample(source).records("\t") if not record.comment]
        header = source.head[: source.first_row].decode().rstrip("\n")
        width = max((len(record.fields) for record in body), default=2)
        names = ["fp", "id", *(f"field{i + 1}" for i in range(2, width))]
        dialect = Dialect("\t", False, names, header, "fps", newline=source.newline)
        super().__init__(Layout(source, "\t", None, body), dialect)

    def read(self, wanted: dict[int, str]) -> dict[int, Column]:
        columns = super().read(wanted)
        if 0 in columns and self.count:
            cells = [cell or "" for cell in columns[0]]
            digits = re.compile(f"[0-9a-fA-F]{{{max(len(cells[0]) // 2 * 2, 2)}}}")
            for row, cell in enumerate(cells):
                if not digits.fullmatch(cell):
                    raise self.error("the fingerprint is not hexadecimal, or not as long as the first", row)
            if wanted[0] == PACKED:
                return columns | {0: list(map(bytes.fromhex, cells))}
            data = np.frombuffer(bytes.fromhex("".join(cells)), np.uint8).reshape(self.count, -1)
            columns[0] = np.unpackbits(data, axis=1, bitorder="little").view(bool)
        return columns


read = FingerprintSheet


def cells_of(dialect: Dialect, text: str) -> list[str]:
    return text.split("\t")


def check_comparable(dialects: Sequence[Dialect]) -> None:
    """Refuse files whose headers say that the bits of their fingerprints mean different things."""
    headers = "\n".join(dialect.header for dialect in dialects if dialect.kind == "fps")
    for key in ("num_bits", "type"):
        values = sorted({value.strip() for value in re.findall(f"(?m)^#{key}=(.*)", headers)})
        if len(values) > 1:
            raise InputError(
                f"the fingerprints are of different kinds: {key} is {values[0]!r} and {values[1]!r}"
            )


def check(path: str, kind: str, dialects: Sequence[Dialect]) -> None:
    if any(dialect.kind != "fps" for dialect in dialects):
        raise InputError(f"{path}: FPS is written only from FPS; write a .csv or .tsv")


def write(path: str, kind: str, chosen: Chosen, warn: Note) -> None:
    first = chosen.dialects[0]
    lines = chosen.texts()
    if chosen.added:  # as further fields, which have no names in FPS
        lines = (
            "\t".join([text, *map(str, more)]) for text, more in zip(lines, chosen.added_cells(), strict=True)
        )
    with writing(path, warn) as writer:
        writer.imitate(first.encoding, first.newline)
        writer.write_lines(map(writer.harmless, chain(first.header.splitlines(), lines)))
