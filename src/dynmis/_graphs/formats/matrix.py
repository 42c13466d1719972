"""Square and triangular matrices, read row by row. Only the cells that pass are kept."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ..._support.words import counted, shown
from ..._tables.conditions import Condition
from ..._tables.source import Source
from ..._tables.text.values import Numbers, is_missing, is_number
from ..._tokenizer import numbers_of
from ..lists import ids_beside, read_list
from ..measuring import MAY_CONFLICT, Tally, conditions_for
from ..reader import Reader
from ..sheets import has_names
from ..tools import Tool, tool_of_name
from ..updates import INSERT, Updates

_Line = tuple[int, bytes]


def read(source: Source, reader: Reader) -> Iterator[Updates]:
    if source.head.strip():
        yield from _Matrix(source, reader).updates()


def _lines(source: Source) -> Iterator[_Line]:
    lines = (line for chunk in source for line in chunk.split(b"\n")[:-1])
    for number, line in enumerate(lines, 1):
        if line.strip(b' \t,;"') and not line.startswith((b"# ", b"%", b"```", b"sep=")):
            yield number, line


def _unwrapped(lines: Iterator[_Line]) -> Iterator[_Line]:
    """Join the lines of a long row, which PHYLIP continues in lines that start with a blank."""
    number = 0
    parts: list[bytes] = []
    for next_number, line in lines:
        if parts and not (line.startswith(b" ") and is_number(line.split(None, 1)[0].decode())):
            yield number, b" ".join(parts)
            parts = []
        number = number if parts else next_number
        parts.append(line)
    if parts:
        yield number, b" ".join(parts)


class _Matrix:
    def __init__(self, source: Source, reader: Reader) -> None:
        self.source, self.reader, options = source, reader, reader.options
        tool = tool_of_name(source.unpacked_name) or Tool("", "value", needs_cutoff=False)
        conditions = conditions_for(source, options, tool, 0)
        for condition in conditions:
            if str(condition.column).casefold() != "value":
                raise source.error(f"the cells of a matrix are called value, not {shown(condition.column)}")
        self.is_adjacency = not conditions
        self.tally = Tally(conditions or [Condition("value", "==", 1)])
        self.ids_path = ids_beside(source)
        self.lines = _lines(source)
        self.promised: int | None = None  # PHYLIP's count of rows
        self.names: list[str] = []  # from a header
        self.labels: list[str] = []  # from the rows
        self.read_top()
        self.widths: list[int] = []
        # For each row: its number, its line, the cells that pass, and their values
        self.found: list[tuple[int, int, NDArray[np.intp], NDArray[np.float64]]] = []
        self.zero_rows: list[tuple[int, int]] = []  # and their lines; these have only 0 past the diagonal
        self.has_upper_half = False
        self.gaps: list[NDArray[np.uint8]] = []  # for each row, a bit for each cell that has no value

    def read_top(self) -> None:
        """Read a count or a header if there is one, and see whether the rows start with a label."""
        top = [line for _, line in zip(range(3), self.lines, strict=False)]
        if top and top[0][1].strip().isdigit() and not self.ids_path:
            self.promised = int(top.pop(0)[1][:30])
        text = b"\n".join(re.sub(rb'"[^"]*"', b"", line) for _, line in top)
        self.separator = next((mark for mark in "\t;," if mark.encode() in text), " ")
        mark = re.escape(self.separator).encode() if self.separator != " " else rb" \t"
        self.cell = re.compile(rb' *+("(?:[^"]|"")*+"|[^%s]*+) *+(?:[%s]|\Z)?' % (mark, mark))
        has_header = True if has_names(self.source) else self.reader.options.header
        first = self.cells(top[0][1]) if top else [""]
        if has_header is None and self.promised is None:
            has_text = not all(is_number(text) or is_missing(text) for text in first[1:])
            has_a_corner = len(first) > 1 and first[0].startswith(("snp-dists", "Unnamed: 0"))
            has_header = has_text or has_a_corner or not first[0]
        if has_header and top:
            top.pop(0)
            self.names = first
        start = self.cells(top[0][1])[0] if top else ""
        self.is_labelled = self.promised is not None or not (is_number(start) or is_missing(start))
        if self.names and (start in self.names[:2] or not self.names[0]):
            self.is_labelled = True
        if self.names and self.is_labelled and self.names[0] != start:
            self.names = self.names[1:]  # the corner
        self.parser = Numbers("a cell", [text for _, line in top for text in self.cells(line)[:50]])
        self.lines = chain(top, self.lines)
        if self.promised is not None:
            self.lines = _unwrapped(self.lines)

    def cells(self, line: bytes) -> list[str]:
        texts = [cell[1].decode().strip() for cell in self.cell.finditer(line.rstrip()) if cell[0]]
        return [text[1:-1].replace('""', '"') if text.startswith('"') else text for text in texts] or [""]

    def values(self, number: int, line: bytes) -> NDArray[np.float64]:
        if self.is_labelled:
            label = next(self.cell.finditer(line))
            self.labels.append(self.cells(label[0])[0])
            line = line[label.end() :]
        if not self.names:
            line = line.rstrip()
        values = numbers_of(line, ord(self.separator)) if line else np.empty(0)
        odd = np.flatnonzero(np.isnan(values)).tolist()
        if odd:
            texts = line.decode().split(None if self.separator == " " else self.separator)
            try:
                values[odd] = [self.parser.parse(texts[i].strip('" ')) for i in odd]
            except (ValueError, IndexError) as error:
                raise self.source.error(str(error), number) from None
        if self.names and np.isnan(values[len(self.names) :]).all():
            return values[: len(self.names)]
        return values

    def take(self, row: int, number: int, values: NDArray[np.float64]) -> None:
        self.widths.append(len(values))
        step = self.widths[1] - self.widths[0] if row else 0
        if abs(step) > 1 or len(values) != self.widths[0] + row * step:
            raise self.source.error(
                f"the row has {counted(len(values), 'value')}, which fits no square or triangle", number
            )
        if self.is_adjacency and ((values != 0) & (values != 1)).any():
            raise self.source.error(
                "a matrix of other numbers than 0 and 1 needs a cutoff, as in `where='value>0.8'`"
            )
        self.gaps.append(np.packbits(np.isnan(values)))
        if row and not step:
            if values[row + 1 :].any():
                self.has_upper_half = True
            elif len(values) > row + 1:  # PLINK's square0 fills that half with zeros, which are no distances
                self.zero_rows.append((row, number))
                values = values[: row + 1]
        self.keep(row, number, values)

    def keep(self, row: int, number: int, values: NDArray[np.float64], first: int = 0) -> None:
        (cells,) = np.nonzero(self.tally.passing([values] * len(self.tally.conditions), len(values)))
        self.found.append((row, number, cells + first, values[cells]))

    def codes(self) -> NDArray[np.int32]:
        source, labels = self.source, self.labels or self.names
        if self.labels and self.names and self.labels != self.names:
            raise source.error("the rows and the columns of a matrix must have the same labels, in one order")
        if labels:
            codes = self.reader.names.codes(labels)
        elif self.ids_path:
            of_samples = not self.ids_path.endswith(".vars")
            codes = read_list(self.ids_path, self.reader, of_samples=of_samples).codes
        elif len(set(self.widths)) > 1:
            raise source.error(
                "a triangle needs labels, or a file of ids beside it, named as it is with .id added"
            )
        else:
            source.note("there are no labels and no file of ids beside it, so the ids count from 1")
            codes = self.reader.declare(source, 1, len(self.widths), 1)
        if len(np.unique(codes)) < len(codes) or not all(labels):
            raise source.error("each row of a matrix needs an id of its own")
        return codes

    def updates(self) -> Iterator[Updates]:
        first_row = np.empty(0)
        for row, (number, line) in enumerate(self.lines):
            values = self.values(number, line)
            self.take(row, number, values)
            first_row = first_row if row else values
        codes = self.codes()
        n, rows = len(codes), len(self.widths)
        first, last = (self.widths[0], self.widths[-1]) if rows else (0, 0)
        is_square = first == last == rows == n
        is_triangle = min(first, last) <= 1 and n - 1 <= max(first, last) <= n
        is_trivial = max(first, last, rows) <= n <= 1
        fits = is_square or (is_triangle and n - 1 <= rows <= n) or is_trivial
        if self.promised not in (None, n) or not fits:
            raise self.source.error(
                f"there are {rows:,} rows for {self.promised or max(n, first):,} ids; is it cut off?"
            )
        if is_square and rows > 1:
            self.has_upper_half |= bool(first_row[1:].any())
            self.mend_zero_half(first_row)
        self.check_gaps(codes, is_square, first > last)
        self.reader.kinship |= bool(self.ids_path and not self.labels and not self.ids_path.endswith(".vars"))
        yield Updates.of_vertices(codes)
        yield self.edges(codes, first > last, n - (max(first, last) if first > last else rows))
        self.tally.report(self.source, self.reader.options, f"a matrix of {counted(n, 'id')}", "cell")

    def check_gaps(self, codes: NDArray[np.int32], is_square: bool, is_upper: bool) -> None:
        """Refuse a pair that has a value in neither of its cells."""
        if not any(map(np.any, self.gaps)):
            return
        n = len(codes)
        is_known = np.zeros((n, n), bool)
        shift = n - (self.widths[0] if is_upper else len(self.widths))
        for row, (bits, width) in enumerate(zip(self.gaps, self.widths, strict=True)):
            known = np.unpackbits(bits, count=width) == 0
            if is_upper:
                is_known[row, n - width :] = known
            else:
                end = row + 1 if is_square and not self.has_upper_half else width
                is_known[row + shift, :end] = known[:end]
        is_known |= is_known.T
        np.fill_diagonal(is_known, True)
        if not is_known.all():
            u, v = (shown(self.reader.names.labels[codes[i]]) for i in divmod(is_known.argmin(), n))
            self.reader.doubt(f"{self.source.name}: there is no value for {u} and {v}, {MAY_CONFLICT}")

    def mend_zero_half(self, first_row: NDArray[np.float64]) -> None:
        """Take the zeros past the diagonal as values, unless that half has nothing else."""
        if self.has_upper_half:
            for row, number in self.zero_rows:
                self.keep(row, number, np.zeros(len(first_row) - row - 1), row + 1)
        else:
            self.found[0] = (*self.found[0][:2], np.empty(0, np.intp), np.empty(0))

    def edges(self, codes: NDArray[np.int32], is_upper: bool, shift: int) -> Updates:
        """Return the cells that passed. `shift` is 1 for a triangle that lacks its diagonal."""
        counts = [len(cells) for _, _, cells, _ in self.found]
        rows = np.repeat([row for row, _, _, _ in self.found], counts).astype(np.intp)
        lines = np.repeat([line for _, line, _, _ in self.found], counts).astype(np.int64)
        columns = np.concatenate([np.empty(0, np.intp), *(cells for _, _, cells, _ in self.found)])
        values = np.concatenate([np.empty(0), *(values for _, _, _, values in self.found)])
        if is_upper:
            columns += rows + shift
        else:
            rows += shift
        apart = rows != columns
        if self.tally.seen:
            self.tally.passed = int(np.count_nonzero(apart))
        pairs = codes[np.column_stack([rows[apart], columns[apart]])]
        closeness = self.tally.conditions[0].closeness(values[apart])
        return Updates(pairs, np.full(len(pairs), INSERT, np.uint8), lines[apart], None, closeness)
