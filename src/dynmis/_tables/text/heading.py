"""Where a table of pairs starts, and whether it has a header."""

import re
from collections.abc import Callable

from ..._support.words import shown
from ..options import Options
from ..source import Source
from ..tools import SPACED_SUFFIXES, tool_of_header
from . import headers
from .layout import Layout, is_position
from .separators import MAX_TITLES, NAMES, Record, Sample
from .values import is_missing, is_number, is_value

_SEPARATORS = {"csv": ";\t,", "tsv": "\t", "spaced": " "}
_KONECT = re.compile(rb"%\s*(a?sym|bip)\b[ \t]*(\w*)")
_EITHER = "give `header=True` or `header=False`"


def konect_kind(source: Source) -> tuple[bytes, ...]:
    """The two words with which a KONECT file starts, or none."""
    mark = _KONECT.match(source.head)
    return mark.groups() if mark else ()


def find_layout(source: Source, options: Options) -> Layout:
    return Finder(source, options).layout()


def _shape(text: str) -> str:
    """The same for `doc1` and `doc27`, for `file_a` and `file_c`, and for any two single letters."""
    return re.sub(r"[0-9]+", "0", re.sub(r"(?<![a-z])[a-z](?![a-z0-9])", "a", text.lower()))


def _is_numeric(column: list[str]) -> bool:
    return any(map(is_value, column)) and all(is_value(text) or is_missing(text) for text in column)


def _is_data(cell: str) -> bool:
    return is_value(cell) or cell.startswith("[")


def _digits(text: str) -> int:
    return sum(map(str.isdigit, text))


class Finder:
    """The one rule for headers. A table of pairs starts with two ids, and one of items need not."""

    def __init__(
        self, source: Source, options: Options, known: Callable[[list[str]], bool] | None = None
    ) -> None:
        """`known` is given for items. It says whether a row has the names of the columns to measure."""
        self.source, self.has_header = source, True if source.is_parquet else options.header
        self._known = known
        named = [*options.columns, *(condition.column for condition in options.conditions)]
        self.wanted = {headers.word(name) for name in named if name and not is_position(name)}
        sample = Sample(source)
        candidates = _SEPARATORS.get(options.format or "", "".join(NAMES))
        self.separator = sample.separator(candidates, self.has_known_names)
        allows_blanks = konect_kind(source) or source.suffix in SPACED_SUFFIXES
        if self.separator == "\t" and allows_blanks and " " in candidates and sample.is_even(" "):
            self.separator = " "
        first = sample.rows("\x1f")[:1] if known else []
        if first and len(first[0]) == 1 and self.has_known_names(first[0]):  # a table of one column
            self.separator, self.has_header = "\t" if source.suffix in (".tsv", ".txt") else ",", True
        self.records = sample.records(self.separator)
        self.rows = [record for record in self.records if not record.comment]

    def layout(self) -> Layout:
        if self.has_header is False:
            return Layout(self.source, self.separator, None, self.rows)
        header = self.header_from_r() or self.known_header()
        first = header or next((row for row in self.rows[:MAX_TITLES] if not self.is_title(row)), None)
        if first is None:
            return Layout(self.source, self.separator, None, self.rows)
        if not header and (self.has_header or self.is_header(first)):
            header = first
        if self.has_header is None:
            self.check(first, header is not None)
        titles = [row for row in self.rows if row.line < first.line]
        if titles:
            lines = f"lines {titles[0].line} to {titles[-1].line}" if titles[1:] else f"line {titles[0].line}"
            self.source.note(f"{lines} skipped, as a title above the table")
        return Layout(
            self.source, self.separator, header, self.below(header) if header else self.rows[len(titles) :]
        )

    def has_known_names(self, fields: list[str]) -> bool:
        if self._known:
            return bool(self.wanted & set(map(headers.word, fields))) or self._known(fields)
        named = self.wanted and self.wanted <= set(map(headers.word, fields))
        tool = tool_of_header(fields)
        return bool(named or headers.sure_pair(fields) or (tool and tool.pair))

    def below(self, record: Record) -> list[Record]:
        return [row for row in self.rows if row.line > record.line and row.fields != record.fields]

    def ids_below(self, record: Record) -> list[str]:
        return [text for row in self.below(record) for text in row.fields[:2]]

    def recurs(self, record: Record, columns: tuple[int, ...]) -> bool:
        """Whether other rows have one of these fields of it as an id. Then it is no header."""
        others = (row.fields for row in self.rows if row.fields != record.fields)
        ids = {fields[i] for fields in others for i in columns if i < len(fields)}
        return any(record.fields[i] in ids for i in columns if i < len(record.fields) and record.fields[i])

    def header_from_r(self) -> Record | None:
        """R writes a number before each row, and no heading for that column."""
        if not self.rows[1:] or len(self.rows[0].fields) < 2 or any(map(is_value, self.rows[0].fields)):
            return None
        header, *body = self.rows
        if any(len(row.fields) != len(header.fields) + 1 or not row.fields[0].isdigit() for row in body):
            return None
        quoted = all(self.source.head.startswith(b'"', row.offset) for row in body)
        counting = all(row.fields[0] == str(i) for i, row in enumerate(body, 1))
        if quoted or (counting and self.has_known_names(header.fields)):
            return header._replace(fields=["", *header.fields])
        return None

    def known_header(self) -> Record | None:
        for record in self.records[:MAX_TITLES]:
            if len(record.fields) < 2 or not self.has_known_names(record.fields):
                continue
            pair, below = headers.sure_pair(record.fields), self.below(record)
            above = [r for r in self.rows if r.line < record.line and len(r.fields) == len(record.fields)]
            uneven = below and len(below[0].fields) != len(record.fields)
            glued = self.source.head[record.offset + 1 : record.offset + 2].isalpha()  # as PLINK 2 writes it
            if record.comment and (above or (uneven and not glued)):
                continue
            if pair and not self.wanted and (self.recurs(record, pair) or self.starts_a_series(record)):
                return None
            if len(above) > 3 or any(self.recurs(row, pair or (0, 1)) for row in above):
                raise self.source.error(
                    "this header comes after rows of data; move it to the top", record.line
                )
            return record
        return None

    def starts_a_series(self, record: Record) -> bool:
        """As `id1 id2` does above `id3 id4`."""
        cells = [text for row in self.below(record) for text in row.fields]
        stems = {text.rstrip("0123456789") for text in cells + record.fields}
        return bool(cells) and len(stems) == 1 and _digits(cells[0]) < 3

    def is_title(self, record: Record) -> bool:
        """A line that is not as wide as the rows, and cannot be a row that was cut off."""
        below = [row for row in self.below(record) if len(row.fields) == len(self.rows[-1].fields) > 1]
        if not below or not record.fields or len(record.fields) == len(below[0].fields):
            return False
        if self.is_header(below[0]):
            return len(record.fields) == 1 or not is_value(record.fields[0])
        ids = [text for row in below for text in row.fields[:2]]
        if all(map(is_number, ids)):
            return not self.has_header and not any(map(is_number, record.fields[:2]))
        return len(record.fields) == 1 and " " in record.fields[0] and not any(" " in text for text in ids)

    def may_be_header(self, record: Record) -> bool:
        fields = record.fields
        named = tuple(i for i, text in enumerate(fields) if text)
        if len(named) < 2 or fields[0] in ("+", "-") or any(map(is_value, fields)):
            return False
        return not self.recurs(record, named[:2])

    def has_names(self, record: Record) -> bool:
        """Such as `user,friend`, or `doc_a,doc_b` above ids of another form."""
        fields, ids = record.fields, self.ids_below(record)
        if headers.names_things(fields):
            return not fields[2:] or all(row.fields[2:] != fields[2:] for row in self.below(record))
        return bool(ids and headers.likely_pairs(fields)) and self.stands_out(record)

    def stands_out(self, record: Record) -> bool:
        return set(map(_shape, self.ids_below(record))).isdisjoint(map(_shape, record.fields[:2]))

    def is_above_numbers(self, record: Record) -> bool:
        fields, below = record.fields, self.below(record)
        if len(fields) == 2:
            return _is_numeric(self.ids_below(record))
        columns = (
            [row.fields[i] for row in below if i < len(row.fields)] for i in range(min(len(fields), 50))
        )
        return any(_is_numeric(column) and not is_missing(fields[i]) for i, column in enumerate(columns))

    def names_above_numbers(self, record: Record) -> list[str]:
        below = self.below(record)
        if not below:
            return [] if any(map(is_value, record.fields)) else record.fields
        cells = zip(record.fields, below[0].fields, strict=False)
        return [name for name, cell in cells if _is_data(cell) and not (_is_data(name) or is_missing(name))]

    def is_header(self, record: Record) -> bool:
        fields = record.fields
        if fields[:3] in (["", "0", "1"], ["", "", "0"]):  # pandas, when the columns have no names
            return True
        if self._known:
            is_numbered = any(fields[i:] == list(map(str, range(len(fields) - i))) for i in (0, 1))
            return (is_numbered and len(fields) > 3) or bool(self.names_above_numbers(record))
        return self.may_be_header(record) and (self.has_names(record) or self.is_above_numbers(record))

    def check(self, first: Record, is_header: bool) -> None:
        """Refuses, or warns of, a first row that the rules may have taken wrongly."""
        if self._known:
            names = self.names_above_numbers(first)
            is_mixed = names and all(map(_digits, names)) and any(map(is_value, first.fields))
            if is_mixed and not self.has_known_names(first.fields):
                text = shown(self.separator.join(first.fields))
                raise self.source.error(f"{text} may be a header or a row; {_EITHER}", first.line)
            return
        if self.has_known_names(first.fields) or not self.may_be_header(first) or self.has_names(first):
            return
        text, ids = shown(self.separator.join(first.fields)), self.ids_below(first)
        if is_header:
            if len(first.fields) == 2:
                self.source.note(
                    f"{text} is taken as a header; if it is an edge, give `header=False`", first.line
                )
            return
        paired, stands_out = bool(headers.likely_pairs(first.fields)), bool(ids) and self.stands_out(first)
        plainer = min(map(_digits, ids), default=0) > 2 * max(map(_digits, first.fields[:2]))
        if len(ids) >= (40 if self.separator == " " else 10) and plainer and (stands_out or paired):
            raise self.source.error(f"{text} may be a header or an edge; {_EITHER}", first.line)
        lonely = stands_out and len(set(ids)) < 0.75 * len(ids) and self.source.suffix in (".csv", ".tsv")
        if lonely or (paired and not ids and self.source.hurried):
            self.source.note("taken as an edge; if it is a header, give `header=True`", first.line)
