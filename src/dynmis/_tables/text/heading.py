"""Where a table starts, and whether it has a header."""

from collections.abc import Callable

from ..._support.names import word
from ..._support.words import shown
from ..options import Options
from ..source import Source
from .layout import Layout, is_position
from .separators import MAX_TITLES, NAMES, Record, Sample
from .values import is_missing, is_number, is_value

UNNAMED = (["", "0", "1"], ["", "", "0"])  # how pandas starts a header when the columns have no names
_MOST_ABOVE = 3  # lines as wide as a header that may be titles above it; more of them are data
EITHER = "give `header=True` or `header=False`"


def _is_data(cell: str) -> bool:
    return is_value(cell) or cell.startswith("[")


def digits(text: str) -> int:
    return sum(map(str.isdigit, text))


class Finder:
    """Finds a table's separator and its header."""

    def __init__(
        self,
        source: Source,
        options: Options,
        known: Callable[[list[str]], bool],
        separators: str = "".join(NAMES),
    ) -> None:
        """`known` says whether a row has the names of the columns that are looked for."""
        self.source, self.has_header = source, options.header
        self._known, self.separators = known, separators
        named = [*options.columns, *(condition.column for condition in options.conditions)]
        self.wanted = {word(name) for name in named if name and not is_position(name)}
        sample = Sample(source)
        self.separator = self.find_separator(sample)
        self.records = sample.records(self.separator)
        self.rows = [record for record in self.records if not record.comment]

    def find_separator(self, sample: Sample) -> str:
        first = sample.rows("\x1f")[:1]
        if first and len(first[0]) == 1 and self.has_known_names(first[0]):  # a table of one column
            self.has_header = True
            return "\t" if self.source.suffix in (".tsv", ".txt") else ","
        return sample.separator(self.separators, self.has_known_names)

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
        return bool(self.wanted & set(map(word, fields))) or self._known(fields)

    def below(self, record: Record) -> list[Record]:
        return [row for row in self.rows if row.line > record.line and row.fields != record.fields]

    def recurs(self, record: Record, columns: tuple[int, ...]) -> bool:
        """Return whether another row has one of these fields as an id, which shows that this is no header."""
        others = (row.fields for row in self.rows if row.fields != record.fields)
        ids = {fields[i] for fields in others for i in columns if i < len(fields)}
        return any(record.fields[i] in ids for i in columns if i < len(record.fields) and record.fields[i])

    def header_from_r(self) -> Record | None:
        """Find a header of R's, which writes a number before each row and no heading for that column."""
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
            below = self.below(record)
            above = [r for r in self.rows if r.line < record.line and len(r.fields) == len(record.fields)]
            uneven = below and len(below[0].fields) != len(record.fields)
            glued = self.source.head[record.offset + 1 : record.offset + 2].isalpha()  # as PLINK 2 writes it
            if record.comment and (above or (uneven and not glued)):
                continue
            if self.is_row_after_all(record):
                return None
            if len(above) > _MOST_ABOVE or any(self.recurs(row, self.id_columns(record)) for row in above):
                raise self.source.error(
                    "this header comes after rows of data; move it to the top", record.line
                )
            return record
        return None

    def is_row_after_all(self, record: Record) -> bool:
        """Return whether a record that has known names holds data nonetheless."""
        return False

    def id_columns(self, header: Record) -> tuple[int, int]:
        """Return the columns in which a row above this header would share cells with those below."""
        return 0, 1

    def is_title(self, record: Record) -> bool:
        """Return whether a line is a title: it is not as wide as the rows, and cannot be a cut-off row."""
        below = [row for row in self.below(record) if len(row.fields) == len(self.rows[-1].fields) > 1]
        if not below or not record.fields or len(record.fields) == len(below[0].fields):
            return False
        if self.is_header(below[0]):
            return len(record.fields) == 1 or not is_value(record.fields[0])
        ids = [text for row in below for text in row.fields[:2]]
        if all(map(is_number, ids)):
            return not self.has_header and not any(map(is_number, record.fields[:2]))
        return len(record.fields) == 1 and " " in record.fields[0] and not any(" " in text for text in ids)

    def names_above_numbers(self, record: Record) -> list[str]:
        below = self.below(record)
        if not below:
            return [] if any(map(is_value, record.fields)) else record.fields
        cells = zip(record.fields, below[0].fields, strict=False)
        return [name for name, cell in cells if _is_data(cell) and not (_is_data(name) or is_missing(name))]

    def is_header(self, record: Record) -> bool:
        fields = record.fields
        is_numbered = any(fields[i:] == list(map(str, range(len(fields) - i))) for i in (0, 1))
        if fields[:3] in UNNAMED or (is_numbered and len(fields) > 3):
            return True
        return bool(self.names_above_numbers(record))

    def check(self, first: Record, is_header: bool) -> None:
        """Refuse a first row that the rules may have taken wrongly."""
        names = self.names_above_numbers(first)
        is_mixed = names and all(map(digits, names)) and any(map(is_value, first.fields))
        if is_mixed and not self.has_known_names(first.fields):
            text = shown(self.separator.join(first.fields))
            raise self.source.error(f"{text} may be a header or a row; {EITHER}", first.line)
