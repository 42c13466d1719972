"""Square and triangular matrices, read row by row. Only the cells that pass are kept."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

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
from ..updates import Updates

_Line = tuple[int, bytes]  # its number, and its text
_TOP = 3  # lines that show the separator and the labels: a count, a header and a row
_SAMPLED_CELLS = 50  # of each of those lines, which show whether numbers have decimal commas


class _Row(NamedTuple):
    """What is kept of a row until the shape of the matrix is known."""

    line: int
    width: int
    gaps: NDArray[np.uint8]  # a bit for each cell that has no value
    cells: NDArray[np.intp]  # those that pass
    values: NDArray[np.float64]  # of those
    tested: int  # cells; any after these are zeros past the diagonal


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
        self.rows: list[_Row] = []
        self.has_upper_half = False  # whether any cell past the diagonal is not 0

    def read_top(self) -> None:
        """Read a count or a header if there is one, and see whether the rows start with a label."""
        top = list(islice(self.lines, _TOP))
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
        sample = [text for _, line in top for text in self.cells(line)[:_SAMPLED_CELLS]]
        self.parser = Numbers("a cell", sample)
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

    def take(self, number: int, values: NDArray[np.float64]) -> None:
        row, width = len(self.rows), len(values)
        widths = [*(earlier.width for earlier in self.rows[:2]), width, width]
        step = widths[1] - widths[0]
        if abs(step) > 1 or width != widths[0] + row * step:
            raise self.source.error(
                f"the row has {counted(width, 'value')}, which fits no square or triangle", number
            )
        if self.is_adjacency and ((values != 0) & (values != 1)).any():
            raise self.source.error(
                "a matrix of other numbers than 0 and 1 needs a cutoff, as in `where='value>0.8'`"
            )
        gaps = np.packbits(np.isnan(values))
        if values[row + 1 :].any():
            self.has_upper_half = True
        else:  # PLINK's square0 fills that half with zeros, which are no distances
            values = values[: row + 1]
        cells = self.passing(values)
        self.rows.append(_Row(number, width, gaps, cells, values[cells], len(values)))

    def passing(self, values: NDArray[np.float64]) -> NDArray[np.intp]:
        return np.flatnonzero(self.tally.passing([values] * len(self.tally.conditions), len(values)))

    def with_its_zeros(self, row: _Row) -> _Row:
        """Test the zeros past the diagonal too, since they have turned out to be values."""
        zeros = row.tested + self.passing(np.zeros(row.width - row.tested))
        values = np.pad(row.values, (0, len(zeros))) if len(zeros) else row.values
        return row._replace(cells=np.concatenate([row.cells, zeros]), values=values, tested=row.width)

    def codes(self) -> NDArray[np.int32]:
        source, labels = self.source, self.labels or self.names
        if self.labels and self.names and self.labels != self.names:
            raise source.error("the rows and the columns of a matrix must have the same labels, in one order")
        if labels:
            codes = self.reader.names.codes(labels)
        elif self.ids_path:
            of_samples = not self.ids_path.endswith(".vars")
            codes = read_list(self.ids_path, self.reader, of_samples=of_samples).codes
        elif len({row.width for row in self.rows}) > 1:
            raise source.error(
                "a triangle needs labels, or a file of ids beside it, named as it is with .id added"
            )
        else:
            source.note("there are no labels and no file of ids beside it, so the ids count from 1")
            codes = self.reader.declare(source, 1, len(self.rows), 1)
        if len(np.unique(codes)) < len(codes) or not all(labels):
            raise source.error("each row of a matrix needs an id of its own")
        return codes

    def updates(self) -> Iterator[Updates]:
        for number, line in self.lines:
            self.take(number, self.values(number, line))
        codes = self.codes()
        n, rows = len(codes), len(self.rows)
        first, last = (self.rows[0].width, self.rows[-1].width) if rows else (0, 0)
        is_square = first == last == rows == n
        is_triangle = min(first, last) <= 1 and n - 1 <= max(first, last) <= n
        is_trivial = max(first, last, rows) <= n <= 1
        fits = is_square or (is_triangle and n - 1 <= rows <= n) or is_trivial
        if self.promised not in (None, n) or not fits:
            raise self.source.error(
                f"there are {rows:,} rows for {self.promised or max(n, first):,} ids; is it cut off?"
            )
        if self.has_upper_half or not is_square:
            self.rows = list(map(self.with_its_zeros, self.rows))
        # The place of each row's first cell. A lower triangle without its diagonal may lack its first row.
        starts = [
            (i, n - row.width) if first > last else (i + n - rows, 0) for i, row in enumerate(self.rows)
        ]
        self.check_gaps(codes, starts)
        self.reader.kinship |= bool(self.ids_path and not self.labels and not self.ids_path.endswith(".vars"))
        yield Updates.of_vertices(codes)
        if rows:
            yield self.edges(codes, starts)
        self.tally.report(self.source, self.reader.options, f"a matrix of {counted(n, 'id')}", "cell")

    def check_gaps(self, codes: NDArray[np.int32], starts: list[tuple[int, int]]) -> None:
        """Refuse a pair that has a value in neither of its cells."""
        if not any(row.gaps.any() for row in self.rows):
            return
        n = len(codes)
        is_known = np.eye(n, dtype=bool)
        for row, (i, j) in zip(self.rows, starts, strict=True):
            is_known[i, j : j + row.tested] |= np.unpackbits(row.gaps, count=row.tested) == 0
        is_known |= is_known.T
        if not is_known.all():
            u, v = (shown(self.reader.names.labels[codes[i]]) for i in divmod(is_known.argmin(), n))
            self.reader.doubt(f"{self.source.name}: there is no value for {u} and {v}, {MAY_CONFLICT}")

    def edges(self, codes: NDArray[np.int32], starts: list[tuple[int, int]]) -> Updates:
        """Return the cells that passed, apart from those on the diagonal."""
        counts = [len(row.cells) for row in self.rows]
        places = np.repeat(starts, counts, axis=0)
        places[:, 1] += np.concatenate([row.cells for row in self.rows])
        lines = np.repeat([row.line for row in self.rows], counts)
        closeness = self.tally.conditions[0].closeness(np.concatenate([row.values for row in self.rows]))
        apart = np.flatnonzero(places[:, 0] != places[:, 1])
        self.tally.passed = len(apart)
        return Updates.of_edges(codes[places], lines)._replace(closeness=closeness).part(apart)
