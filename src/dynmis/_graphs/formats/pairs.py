"""Tables with a pair in each row: edge lists, CSV, SNAP, KONECT, other tools' tables, and streams."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..._support.names import doubt_about_a_move
from ..._support.types import Mask
from ..._support.words import shown
from ..._tables.cells import gaps_in
from ..._tables.conditions import Condition
from ..._tables.source import Source
from ..._tables.text.heading import EITHER
from ..._tables.text.layout import Layout
from ..._tables.text.scanning import IdColumns, Scanned, Wanted, up_to_a_fault
from ..._tables.text.separators import SAMPLE_ROWS
from ..._tables.text.values import Numbers, is_missing, is_number, is_value
from ..._tokenizer import Names
from .. import checks, headers, roles
from ..heading import PairFinder, konect_kind
from ..lists import ids_beside, read_list
from ..measuring import MAY_CONFLICT, Tally, conditions_for
from ..reader import Reader
from ..samples import Codes
from ..sheets import rows_of, times_at
from ..tools import is_between_families, is_biobank, tool_of_header, tool_of_name
from ..updates import DELETE, INSERT, MENTION, Updates

_STREAM_OR_EDGES = (
    "the rows may be updates (1 u v) or edges with weights; give `format='stream'` or `format='edgelist'`"
)
_AS_IS = "or give `as_is=True` to take such rows as no edges"


def read(source: Source, reader: Reader) -> Iterator[Updates]:
    layout = PairFinder(source, reader.options).layout()
    is_ragged = len({len(record.fields) for record in layout.body}) > 2
    if is_ragged and all(text.isdigit() for record in layout.body for text in record.fields):
        layout.hint = "; if this is a METIS file, give `format='metis'`"
    if layout.header or layout.body or roles.stream_counts(layout):
        yield from _Table(layout, reader).updates()
    else:
        yield from (Updates.of_vertices(rows.ids[0]) for rows in rows_of(layout, [], [], (0, 0)))


class _Table:
    def __init__(self, layout: Layout, reader: Reader) -> None:
        self.layout, self.source, self.reader, self.options = layout, layout.source, reader, reader.options
        self.konect = konect_kind(self.source)
        self.tool = tool_of_header(layout.names) if layout.header else tool_of_name(self.source.unpacked_name)
        if self.tool and self.tool.ending and self.tool.is_matrix:
            self.tool = None
        self.chosen = [layout.find(name) for name in self.options.columns]
        if len(set(self.chosen)) < len(self.chosen):
            raise self.source.error("`columns=` names one column twice")
        if not self.chosen and not roles.named_pair(layout, self.tool):
            checks.check_kind(layout)
        self.unproven_stream = False  # until a row shows that it is no list of edges with weights
        self.operation = self.find_operation()
        self.pair = self.find_pair()
        self.time = self.find_time()
        self.families = roles.sample_columns(layout, self.pair, "fid") if self.operation is None else []
        self.sources = roles.sample_columns(layout, self.pair, "sid") if self.operation is None else []
        self.tally = Tally(conditions_for(self.source, self.options, self.tool, layout.width))
        self.tested = [self.find_tested(condition) for condition in self.tally.conditions]
        if not self.chosen and set(self.tested) & set(self.pair):
            raise self.source.error("the column to test seems to hold ids; name the pair with `columns=`")
        self.check_positions()
        reader.kinship |= bool(self.tool and self.tool.scale) or bool(self.families)
        reader.biobank |= is_biobank(layout.names)
        self.own_ids = Names()  # for ids that only stand for those of the job
        self.numbered = self.read_numbered_ids()
        if self.options.family_ids and not (self.families or self.sources or self.numbered is not None):
            raise self.source.error("`family_ids=True` needs columns of family ids (FID, or FID1 and FID2)")
        self.asked = roles.KONECT_OPERATIONS if self.konect else roles.OPERATIONS
        self.operations = Names()
        self.operations.codes(list(self.asked))
        self.loops, self.has_gaps, self.known_before = 0, False, len(reader.names.labels)
        is_unsure = self.options.header is None and checks.may_start_with_a_header(layout, self.pair)
        self.lonely = np.empty(0, np.int32) if is_unsure else None  # the first row, while it may be a header
        self.is_between_families = is_between_families(layout.names)  # until a row shows that it is not
        self.second_column: set[int] = set()

    # What the columns are for

    def check_positions(self) -> None:
        """Doubt a position that finds another column than in the file before, whose column is here too."""
        given = [*self.options.columns, *(condition.column for condition in self.tally.conditions)]
        for position, i in zip(given, self.chosen + self.tested, strict=True):
            if position == str(i + 1) and self.layout.header:
                new = self.layout.name(i)
                old = self.reader.titles.get(position, new)
                if doubt := doubt_about_a_move(old, new, self.layout.names):
                    self.doubt(doubt)
                self.reader.titles = self.reader.titles | {position: new}

    def find_operation(self) -> int | None:
        layout, options = self.layout, self.options
        column = roles.operation_column(layout, options, self.chosen)
        if column is None and options.format != "edgelist" and not self.konect:
            checks.check_signs(layout)
        if column is not None or not roles.starts_with_bits(layout, options, self.chosen):
            return column
        if not is_number(layout.column(2)[0]) or checks.undoes_an_insertion(layout, 0):
            return 0
        if options.replaying and (options.resumed or layout.column(0)[0] == "1"):
            self.unproven_stream = not options.resumed and not self.source.is_pipe
            if len(layout.body) < SAMPLE_ROWS and not self.unproven_stream:
                self.source.note(
                    "the rows are taken as updates (1 u v); if they are edges, give `format='edgelist'`"
                )
            return 0
        if self.chosen:
            return None
        raise self.source.error(_STREAM_OR_EDGES)

    def find_pair(self) -> tuple[int, int]:
        layout = self.layout
        if self.chosen:
            return self.chosen[0], self.chosen[1]
        pair = roles.named_pair(layout, self.tool) or self.unnamed_pair()
        checks.check_ids(layout, pair)
        return pair

    def unnamed_pair(self) -> tuple[int, int]:
        layout = self.layout
        if self.konect or (self.tool and self.tool.ending):
            return 0, 1
        if self.operation is not None and not layout.header:
            return 1, 2
        free = roles.free_columns(layout, self.operation)
        likely = [pair for pair in headers.likely_pairs(layout.names) if set(pair) <= set(free)]
        if len(likely) == 1 or (likely and list(likely[0]) == free[:2]):
            return likely[0]
        if likely or len(free) < 2:
            raise checks.unclear_pair(layout)
        checks.check_first_two(layout, free)
        return free[0], free[1]

    def find_time(self) -> int | None:
        named = self.chosen[2] if self.chosen[2:] else None
        if self.options.times == "unused":
            return None
        if self.options.times == "needed":
            checks.check_clock(self.layout, named)
            if self.tool and self.tool.ending:
                raise self.source.error(f"a window needs times, which {self.tool.name}'s tables do not have")
            if self.operation is not None:
                raise self.source.error("a stream says itself when edges go, so it takes no window")
        taken = [*self.pair] if self.operation is None else [*self.pair, self.operation]
        return roles.time_column(self.layout, self.options, taken) if named is None else named

    def find_tested(self, condition: Condition) -> int:
        name = str(condition.column)
        if self.tool and name.casefold() == self.tool.measure.casefold():
            return 2 if self.tool.ending else self.layout.find(name)
        for literal in (f"|{name}|", f"abs({name})"):
            if condition.absolute and literal in self.layout.names and name not in self.layout.names:
                name = literal
        return self.layout.find(name, exactly=True)

    def find_nearness(self) -> tuple[Condition, int] | None:
        """Return the column that says how near a pair is, with a condition that says which way."""
        own = headers.word(self.tool.measure if self.tool else "sim")
        measure = headers.position(self.layout.names, headers.SIMILARITIES | headers.DISTANCES | {own})
        for condition, column in zip(self.tally.conditions, self.tested, strict=True):
            if condition.test[0] in "<>" and measure in (None, column):
                return condition, column
        if measure is None or measure in self.pair:
            return None
        is_distance = headers.word(self.layout.names[measure]) in headers.DISTANCES
        return Condition(None, "<" if is_distance else ">", 0), measure

    def read_numbered_ids(self) -> Codes | None:
        """Read the ids of GCTA, which numbers its samples from 0 and lists them in another file."""
        if not (self.tool and self.tool.ending):
            return None
        path = ids_beside(self.source)
        if not path:
            raise self.source.error(
                f"its ids are in a file ending in {self.tool.ids}, which is not beside it"
            )
        codes = read_list(path, self.reader, of_samples=True).codes
        self.own_ids.codes(list(map(str, range(len(codes)))))  # so that a number is its own code
        return codes

    # The rows

    def id_columns(self) -> IdColumns:
        if self.families or self.sources:
            return self.reader.samples.columns(list(self.pair), self.families, self.sources)
        stand_ins = self.numbered is not None or self.konect[:1] == (b"bip",)
        columns = [(self.own_ids if stand_ins else self.reader.names, list(self.pair))]
        return columns if self.operation is None else [*columns, (self.operations, [self.operation])]

    def updates(self) -> Iterator[Updates]:
        layout, options = self.layout, self.options
        wanted: Wanted = [(i, Numbers(layout.title(i), layout.column(i), required=True)) for i in self.tested]
        used = [*self.pair, *self.tested, *(i for i in (self.operation, self.time) if i is not None)]
        self.nearness = self.find_nearness() if options.closeness else None
        if self.nearness:
            column = self.nearness[1]
            wanted.append((column, Numbers("", layout.column(column), lenient=True)))
        if self.time is not None:
            sample = layout.column(self.time)
            is_plain = sample and is_number(sample[0]) and not options.dates
            wanted.append((self.time, Numbers(layout.title(self.time), sample) if is_plain else None))
        widths = roles.allowed_widths(layout, options, used)
        if widths == (2, 3):
            checks.check_optional_weights(layout)
        counts = roles.stream_counts(layout) if self.operation is not None else None
        if counts:
            yield Updates.of_vertices(self.reader.declare(self.source, 0, counts[0], 1))
        if self.numbered is not None:
            yield Updates.of_vertices(self.numbered)
        for rows in rows_of(layout, self.id_columns(), wanted, widths):
            yield from up_to_a_fault(rows, self.converted)
        if self.unproven_stream:
            raise self.source.error(_STREAM_OR_EDGES)
        self.reader.samples.between_families.append(self.is_between_families)
        self.report(counts, used)

    def converted(self, rows: Scanned) -> Updates:
        pairs, asks = self.pairs(rows), self.asks(rows)
        updates = self.with_times(Updates(pairs, asks, rows.lines), rows)
        passed = self.tally.passing(rows.columns[: len(self.tested)], len(pairs))
        if self.tested:
            self.check_gaps(rows, (pairs[:, 0] != pairs[:, 1]) & (asks == INSERT))
            asks[~passed & (asks == INSERT)] = MENTION
        self.loops += int(np.count_nonzero(pairs[:, 0] == pairs[:, 1]))
        if self.lonely is not None:
            self.watch_first_row(pairs)
        if self.unproven_stream:  # a list of edges would have each pair once
            self.second_column.update(pairs[:, 0].tolist())
            self.unproven_stream = len(self.second_column) == self.tally.seen and DELETE not in asks
        if self.nearness:
            values = rows.columns[len(self.tested)].astype(float)
            return updates._replace(closeness=self.nearness[0].closeness(values))
        return updates

    def check_gaps(self, rows: Scanned, is_pair: Mask) -> None:
        """Refuse the first row that might pass the conditions if it had all its values."""
        tested = rows.columns[: len(self.tested)]
        undecided = self.tally.undecided(tested, is_pair)
        if undecided.any() and not self.has_gaps:
            row = undecided.argmax()
            title = self.layout.title(self.tested[[gaps_in(values)[row] for values in tested].index(True)])
            if not self.options.as_is:
                raise self.source.error(
                    f"there is no value in {title}, {MAY_CONFLICT}, {_AS_IS}", rows.lines[row]
                )
            self.source.note(f"there is no value in {title}, so such rows are no edges", rows.lines[row])
            self.has_gaps = True

    def watch_first_row(self, pairs: Codes) -> None:
        """Stop doubting that the first row is an edge as soon as another row has one of its ids."""
        assert self.lonely is not None
        if not len(self.lonely):
            self.lonely, pairs = pairs[0], pairs[1:]
        if self.lonely[0] == self.lonely[1] or np.isin(pairs, self.lonely).any():
            self.lonely = None

    def pairs(self, rows: Scanned) -> Codes:
        if self.families:
            self.is_between_families &= bool((rows.ids[1][:, 0] != rows.ids[1][:, 1]).all())
        if self.families or self.sources:
            return self.reader.samples.codes(self.source, rows.ids, rows.lines)
        if not self.own_ids.labels:
            return rows.ids[0]
        if self.numbered is not None:
            last = len(self.numbered) - 1
            if len(wrong := rows.lines[rows.ids[0].max(axis=1) > last]):
                raise self.source.error(f"the file of ids has only rows 0 to {last}", wrong[0])
            return self.numbered[rows.ids[0]]
        pairs = np.empty_like(rows.ids[0])
        for side, prefix in enumerate(("left:", "right:")):  # KONECT numbers the two sides apart
            distinct, places = np.unique(rows.ids[0][:, side], return_inverse=True)
            labels = [prefix + self.own_ids.labels[code] for code in distinct.tolist()]
            pairs[:, side] = self.reader.names.codes(labels)[places]
        return pairs

    def asks(self, rows: Scanned) -> NDArray[np.uint8]:
        if self.operation is None:
            return np.full(len(rows.lines), INSERT, np.uint8)
        codes = rows.ids[1][:, 0]
        unknown = codes >= len(self.asked)
        if unknown.any():
            found = shown(self.operations.labels[codes[unknown.argmax()]])
            expected = (
                "has +1 or -1 in its third column" if self.konect else "starts with + or 1, or with - or 0"
            )
            message = f"an update {expected}, not {found}; if the rows are edges, give `format='edgelist'`"
            raise self.source.error(message, rows.lines[unknown.argmax()])
        return np.array(list(self.asked.values()), np.uint8)[codes]

    def with_times(self, updates: Updates, rows: Scanned) -> Updates:
        if self.time is None:
            return updates
        (times, rests), clock = times_at(
            self.layout, self.time, rows.columns[-1], rows.lines, self.options.dates
        )
        if len(untimed := rows.lines[np.isnan(times)]):
            raise self.source.error(f"there is no time in {self.layout.title(self.time)}", untimed[0])
        return updates._replace(times=times, rests=rests, clock=clock)

    def report(self, counts: tuple[int, int] | None, used: list[int]) -> None:
        layout, source, rows = self.layout, self.source, self.tally.seen
        kind = "pairs" if self.operation is None else "updates"
        where = f"{kind} in columns {layout.name(self.pair[0])} and {layout.name(self.pair[1])}"
        self.tally.report(source, self.options, where, "row")
        first = layout.body[0].fields if layout.body else []
        if rows and self.loops == rows and self.has_other_ids(first):
            self.doubt("every row pairs an id with itself; if the pair is in other columns, give `columns=`")
        if not self.tested and len(used) == 2 and self.has_unused_numbers(first):
            self.reader.uncut = source
        if counts and rows < counts[1]:
            self.doubt(f"the header promises {counts[1]:,} updates and there are {rows:,}, as if cut off")
        for condition, column in zip(self.tally.conditions, self.tested, strict=True):
            checks.check_last_number(layout, condition, column)
        if self.lonely is not None:
            self.doubt(
                f"{shown(layout.separator.join(first))} may be a header or an edge; {EITHER}",
                layout.body[0].line,
            )
        is_sized = (
            not layout.header and len(first) == 2 and first[0].isdecimal() and first[1] == str(rows - 1)
        )
        if is_sized and rows > 3 and len(self.reader.names.labels) - self.known_before <= float(first[0]) + 2:
            self.doubt(
                "if this gives the numbers of vertices and edges, put # before it", layout.body[0].line
            )

    def has_other_ids(self, first: list[str]) -> bool:
        return not self.families and sum(not (is_value(text) or is_missing(text)) for text in first) > 2

    def has_unused_numbers(self, first: list[str]) -> bool:
        time = headers.position(self.layout.names, headers.TIMES)
        return any(is_number(text) for i, text in enumerate(first[2:], 2) if i not in (*self.pair, time))

    def doubt(self, message: str, line: int = 0) -> None:
        self.reader.doubt(self.source.placed(message, line))
