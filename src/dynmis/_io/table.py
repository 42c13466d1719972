"""Edge lists, CSV files, SNAP and KONECT files, kinship tables and streams of updates."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._tokenizer import Names
from . import kinship, mistakes, roles
from .heading import find_layout
from .layout import Layout
from .request import INSERT, MENTION, Batch, Request
from .scanning import Scanned, scan
from .source import Source, counted, shown
from .values import Numbers, Times


def read(source: Source, request: Request) -> Iterator[Batch]:
    where = [request.cutoff.column] if request.cutoff and request.cutoff.column else []
    layout = find_layout(source, request.format, (request.columns or []) + where)
    if layout.header or layout.body or roles.stream_counts(layout):
        yield from _Table(layout, request).batches()
    else:
        yield from (Batch.of_vertices(rows.ids[0]) for rows in scan(layout, [], [], (0, 0)))


class _Table:
    def __init__(self, layout: Layout, request: Request) -> None:
        self.layout, self.source, self.request = layout, layout.source, request
        chosen = [layout.find(name) for name in request.columns or []]
        if len(set(chosen)) < len(chosen):
            raise self.source.error("--columns names one column twice")
        if not chosen:
            mistakes.check_kind(layout)
        if request.times == "needed":
            mistakes.check_clock(layout, chosen[2] if chosen[2:] else None)
        self.operation = roles.operation_column(layout, request, chosen)
        self.pair = (chosen[0], chosen[1]) if chosen else roles.pair_columns(layout, self.operation)
        if not chosen:
            mistakes.check_ids(layout, self.pair)
        self.families = [] if self.operation is not None else kinship.family_columns(layout, self.pair)
        if request.families.in_labels and not self.families:
            raise self.source.error("--family-ids needs columns of family ids (FID, or FID1 and FID2)")
        self.used = [*self.pair] if self.operation is None else [*self.pair, self.operation]
        self.condition = kinship.condition(layout, request)
        if self.condition and self.condition[0] in self.pair and not chosen:
            raise self.source.error("the column to test seems to hold ids; name the pair with --columns")
        self.time = chosen[2] if chosen[2:] else roles.time_column(layout, request, self.used)
        if request.times == "unused":
            self.time = None
        if self.operation is not None and request.times == "needed":
            raise self.source.error("a stream says itself when edges go, so it takes no window")
        self.operations = Names()
        self.operations.codes(list(roles.OPERATIONS))
        self.unmeasured_line = 0  # the first with NA or the like
        self.unmeasured_count = 0
        request.kinship |= kinship.is_kinship_table(layout) or bool(self.families)
        request.biobank |= kinship.is_biobank_table(layout)

    def id_columns(self) -> list[tuple[Names, list[int]]]:
        names, families = self.request.names, self.request.families
        if self.families:
            return [(families.book(names), list(self.pair)), (families.names, self.families)]
        if self.operation is not None:
            return [(names, list(self.pair)), (self.operations, [self.operation])]
        return [(names, list(self.pair))]

    def number_columns(self) -> list[tuple[Numbers, int]]:
        layout, columns = self.layout, []
        if self.condition:
            column = self.condition[0]
            columns.append((Numbers(layout.title(column), layout.column(column)), column))
        if self.time is not None:
            columns.append(
                (Times(f"the time in {layout.title(self.time)}", layout.column(self.time)), self.time)
            )
        return columns

    def batches(self) -> Iterator[Batch]:
        layout, request, numbers = self.layout, self.request, self.number_columns()
        counts = roles.stream_counts(layout) if self.operation is not None else None
        if counts:
            yield Batch.of_vertices(request.declare(self.source, 0, counts[0], 1))
        widths = roles.allowed_widths(layout, request, self.used + [column for _, column in numbers])
        total = 0
        for rows in scan(layout, self.id_columns(), numbers, widths):
            pairs = rows.ids[0]
            if self.families:
                pairs = request.families.samples(self.source, request.names, rows.ids, rows.lines)
            if self.time is not None:
                request.dated = numbers[-1][0].dated
            total += len(pairs)
            yield Batch(pairs, self.asks(rows), rows.lines, self.times(rows))
        self.note_doubts(total, counts)

    def asks(self, rows: Scanned) -> NDArray[np.uint8]:
        asks = np.full(len(rows.lines), INSERT, np.uint8)
        if self.operation is not None:
            codes = rows.ids[1][:, 0]
            for row in np.flatnonzero(codes >= len(roles.OPERATIONS))[:1]:
                found = shown(self.operations.labels[codes[row]])
                raise self.source.error(
                    f"an update starts with + or 1, or with - or 0, not {found}; "
                    "if the rows are edges, give --format edgelist",
                    rows.lines[row],
                )
            asks = np.array(list(roles.OPERATIONS.values()), np.uint8)[codes]
        if self.condition:
            values = rows.numbers[:, 0]
            asks[~self.condition[1].passed_by(values) & (asks == INSERT)] = MENTION
            if len(lines := rows.lines[np.isnan(values)]):
                self.unmeasured_line = self.unmeasured_line or int(lines[0])
                self.unmeasured_count += len(lines)
        return asks

    def times(self, rows: Scanned) -> NDArray[np.float64] | None:
        if self.time is None:
            return None
        times = np.ascontiguousarray(rows.numbers[:, -1])
        for row in np.flatnonzero(~np.isfinite(times))[:1]:
            raise self.source.error(f"there is no time in {self.layout.title(self.time)}", rows.lines[row])
        return times

    def note_doubts(self, total: int, counts: tuple[int, int] | None) -> None:
        layout = self.layout
        if self.condition and self.unmeasured_count:
            rows, column = counted(self.unmeasured_count, "row"), layout.title(self.condition[0])
            self.source.note(f"no value in {column}, so no edge ({rows} in all)", self.unmeasured_line)
        if counts and total < counts[1]:
            self.source.note(
                f"the header promises {counts[1]:,} updates, but there are {total:,}; is it cut off?"
            )
        first = layout.body[0].fields if layout.body and not layout.header else []
        if len(first) == 2 and first[0].isdigit() and total > 3 and first[1] == str(total - 1):
            self.source.note(
                "taken as an edge; if it gives the numbers of vertices and edges, put # before it",
                layout.body[0].line,
            )
