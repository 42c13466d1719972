"""Where a table of pairs starts, and whether it has a header."""

import re
from dataclasses import replace

from .._support.words import shown
from .._tables.source import Source
from .._tables.text.heading import EITHER, UNNAMED, Finder, digits
from .._tables.text.separators import NAMES, Record, Sample
from .._tables.text.values import is_missing, is_value
from . import headers
from .options import GraphOptions
from .sheets import has_names
from .tools import SPACED_SUFFIXES, tool_of_header

_SEARCHED_COLUMNS = 50  # for text above numbers, so that a matrix is refused quickly
# So many ids of one form must lie below a first row of another before it is doubted. Tables with blanks
# between their columns seldom have a header, so they need more.
_ENOUGH_IDS, _ENOUGH_SPACED_IDS = 10, 40
_SEPARATORS = {"csv": ";\t,", "tsv": "\t", "spaced": " "}
_KONECT = re.compile(rb"%\s*(a?sym|bip)\b[ \t]*(\w*)")


def konect_kind(source: Source) -> tuple[bytes, ...]:
    """Return the two words with which a KONECT file starts. For any other file there are none."""
    mark = _KONECT.match(source.head)
    return mark.groups() if mark else ()


def _shape(text: str) -> str:
    """Return the same for `doc1` and `doc27`, for `file_a` and `file_c`, and for any two single letters."""
    return re.sub(r"[0-9]+", "0", re.sub(r"(?<![a-z])[a-z](?![a-z0-9])", "a", text.lower()))


def _is_numeric(column: list[str]) -> bool:
    return any(map(is_value, column)) and all(is_value(text) or is_missing(text) for text in column)


def names_a_pair(fields: list[str]) -> bool:
    tool = tool_of_header(fields)
    return bool(headers.sure_pair(fields) or (tool and tool.pair))


class PairFinder(Finder):
    """Finds the header of a table of pairs, whose first two ids may look much like one."""

    def __init__(self, source: Source, options: GraphOptions) -> None:
        separators = _SEPARATORS.get(options.format or "", "".join(NAMES))
        super().__init__(
            source, replace(options, header=True) if has_names(source) else options, names_a_pair, separators
        )

    def find_separator(self, sample: Sample) -> str:
        separator = sample.separator(self.separators, self.has_known_names)
        allows_blanks = konect_kind(self.source) or self.source.suffix in SPACED_SUFFIXES
        if separator == "\t" and allows_blanks and " " in self.separators and sample.is_even(" "):
            return " "
        return separator

    def has_known_names(self, fields: list[str]) -> bool:
        return bool(self.wanted and self.wanted <= set(map(headers.word, fields))) or names_a_pair(fields)

    def id_columns(self, header: Record) -> tuple[int, int]:
        return headers.sure_pair(header.fields) or (0, 1)

    def is_row_after_all(self, record: Record) -> bool:
        pair = headers.sure_pair(record.fields)
        return bool(pair and not self.wanted and (self.recurs(record, pair) or self.starts_a_series(record)))

    def ids_below(self, record: Record) -> list[str]:
        return [text for row in self.below(record) for text in row.fields[:2]]

    def starts_a_series(self, record: Record) -> bool:
        """Return whether the rows below go on counting, as when `id3 id4` follows `id1 id2`."""
        cells = [text for row in self.below(record) for text in row.fields]
        stems = {text.rstrip("0123456789") for text in cells + record.fields}
        return bool(cells) and len(stems) == 1 and digits(cells[0]) < 3

    def may_be_header(self, record: Record) -> bool:
        fields = record.fields
        named = tuple(i for i, text in enumerate(fields) if text)
        if len(named) < 2 or fields[0] in ("+", "-") or any(map(is_value, fields)):
            return False
        return not self.recurs(record, named[:2])

    def has_names(self, record: Record) -> bool:
        """Return whether the row has names such as `user,friend`, or `doc_a,doc_b` above other ids."""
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
        searched = range(min(len(fields), _SEARCHED_COLUMNS))
        columns = ([row.fields[i] for row in below if i < len(row.fields)] for i in searched)
        return any(_is_numeric(column) and not is_missing(fields[i]) for i, column in enumerate(columns))

    def is_header(self, record: Record) -> bool:
        if record.fields[:3] in UNNAMED:
            return True
        return self.may_be_header(record) and (self.has_names(record) or self.is_above_numbers(record))

    def check(self, first: Record, is_header: bool) -> None:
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
        plainer = min(map(digits, ids), default=0) > 2 * max(map(digits, first.fields[:2]))
        enough = _ENOUGH_SPACED_IDS if self.separator == " " else _ENOUGH_IDS
        if len(ids) >= enough and plainer and (stands_out or paired):
            raise self.source.error(f"{text} may be a header or an edge; {EITHER}", first.line)
        if paired and not ids and self.source.hurried:
            self.source.note("taken as an edge; if it is a header, give `header=True`", first.line)
